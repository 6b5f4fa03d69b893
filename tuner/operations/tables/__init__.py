"""Reads a user's table of results into a list of runs, for `tuner analyze`.

A long table has a row for each run. A wide table has several results in a row, with a column for
each algorithm, replicate or instance. The entry point is `layout.read_runs`.

The response is the measured value, the factors are what is compared, and the block is usually the
instance.
"""
