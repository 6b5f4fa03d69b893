"""Every random choice of a study follows from its seed, through these."""

import functools
import hashlib
import random

from tuner.runs.records import TEST


def derive_seed(*parts: object) -> int:
    """A number from 1 to 2³¹ − 1, which every language's generators accept."""
    digest = hashlib.sha256(repr(parts).encode()).digest()
    return int.from_bytes(digest[:8]) % (2**31 - 1) + 1


def run_seed(study_seed: int, phase: str, *parts: object) -> int:
    """A run's seed: odd in the final test and even before it, so that the test's are fresh."""
    half = derive_seed(study_seed, phase == TEST, *parts) // 2
    return 2 * half + 1 if phase == TEST else 2 * max(half, 1)


@functools.lru_cache(maxsize=8)
def shuffled(count: int, seed: int) -> list[int]:
    return random.Random(seed).sample(range(count), count)
