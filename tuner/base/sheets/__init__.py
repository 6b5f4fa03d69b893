"""Reads tables that people made by hand, from delimited text or from workbooks.

`grid` reads a file into rows of cells, and `table` finds the header and the columns. `numbers`,
`labels` and `headings` interpret the text of the cells.
"""
