"""Turns a study's ledger into a report and summaries.

`Conclusions` works out the facts. A design's `Presentation` puts them into the blocks of
`blocks.py`. `sections.py` and `summary.py` add what every study has, and `output/` writes the
result as text, HTML or files.
"""
