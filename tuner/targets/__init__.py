"""What a run calls: a built-in solver, a Python function or a command, in a watched process."""
