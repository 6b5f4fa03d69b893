"""Picks the runs that are spared their usual cap, so that the search sees what capping hides."""

from tuner.runs.seeds import derive_seed


def is_spared(study_seed: int, run: int, share: float) -> bool:
    """Whether the run with this id is in a random sample that holds `share` of all runs."""
    return derive_seed(study_seed, "uncapped", run) % 1000 < 1000 * share
