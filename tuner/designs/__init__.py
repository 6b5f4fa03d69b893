"""The designs of experiment. Each is a folder with its keys, its plan, its conclusions and its
report sections, behind the class in design.py. registry.py lists them.
"""
