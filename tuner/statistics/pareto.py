"""Pareto fronts of values to minimise, with a row for each candidate."""

import numpy as np


def non_dominated(values: np.ndarray) -> np.ndarray:
    """Whether no other row is as good in every column and better in one."""
    beaten = [((values <= row).all(axis=1) & (values < row).any(axis=1)).any() for row in values]
    return ~np.array(beaten, dtype=bool)


def spread_along(values: np.ndarray, count: int) -> list[int]:
    """Up to `count` rows of the front: its ends, then always the farthest from those chosen."""
    front = np.flatnonzero(non_dominated(values))
    if not len(front):
        return []
    points = values[front]
    chosen = list(dict.fromkeys(points.argmin(axis=0).tolist()))
    while len(chosen) < count:
        gaps = np.linalg.norm(points[:, None] - points[chosen], axis=2).min(axis=1)
        if not gaps.any():
            break
        chosen.append(int(gaps.argmax()))
    return front[chosen].tolist()
