"""Runs targets: commands, Python functions and built-in solvers, each in a watched process.

`runner.py` is the entry point. `command/` and `python/` each run one kind of target, and `process/`
starts and watches the processes for both. The other files here are shared by those folders, and
import none of them.
"""
