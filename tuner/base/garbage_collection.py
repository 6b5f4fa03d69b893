"""Sets up the garbage collector in the tuner's processes, but never in a user's program."""

import atexit
import gc


def collect_less() -> None:
    """Makes the garbage collector run less often, and skip the existing objects at exit.

    MLflow and SciPy create many long-lived objects, and scanning them slows both import and exit.
    """
    gc.set_threshold(20_000)
    atexit.register(gc.freeze)
