"""The designs of experiment: the kinds of study that the tuner can run.

Each is a folder with its keys, its planner, its conclusions and their presentation. It ties them
together in a subclass of `Design`, from `design.py`, which `registry.py` lists.
"""
