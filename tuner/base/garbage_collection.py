"""The garbage collector's settings for our own processes. A user's program keeps its own."""

import atexit
import gc


def collect_less() -> None:
    """MLflow and SciPy load many lasting objects, which are slow to scan at import and at exit."""
    gc.set_threshold(20_000)
    atexit.register(gc.freeze)
