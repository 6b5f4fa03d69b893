"""Derives seeds, so that every random choice of a study follows from the study's own seed."""

import functools
import hashlib
import random

from tuner.runs.records import Phase, Task
from tuner.study.study import Study


def derive_seed(*parts: object) -> int:
    """Hashes the parts to a number from 1 to 2³¹ − 1, which every language's generators accept."""
    digest = hashlib.sha256(repr(parts).encode()).digest()
    return int.from_bytes(digest[:8]) % (2**31 - 1) + 1


def run_seed(study_seed: int, steers: bool, *parts: object) -> int:
    """Returns a seed for a run: even if the run steers the choice of a winner, and otherwise odd.

    So a winner is never judged on a seed that helped to choose it.
    """
    half = derive_seed(study_seed, not steers, *parts) // 2
    return 2 * max(half, 1) if steers else 2 * half + 1


def task_for(study: Study, phase: Phase, instance: int, *parts: object) -> Task:
    """Returns a task on this instance, with a seed that differs whenever `parts` do.

    A deterministic solver has one seed for each instance, so that no run of it is made twice.
    """
    if study.deterministic:
        return Task(instance, run_seed(study.seed, True, instance))
    return Task(instance, run_seed(study.seed, phase.steers, instance, *parts))


@functools.lru_cache(maxsize=8)
def shuffled(count: int, seed: int) -> list[int]:
    """Returns the numbers below `count` in a random order. The list is shared: do not change it."""
    return random.Random(seed).sample(range(count), count)
