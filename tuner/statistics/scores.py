"""A score that is comparable across instances."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

# A trial's score is its runs' mean as if it also had this many average runs, so that one lucky
# run does not put it first.
SHRINKAGE = 1


def normal_scores(losses: ArrayLike, instances: ArrayLike) -> np.ndarray:
    """The normal score of each run's rank among the runs on its instance. Lower is better.

    Ties share their mean rank. A failed run has an infinite loss, and so ranks last.
    """
    values, groups = np.asarray(losses, dtype=float), np.asarray(instances)
    if not len(values):
        return np.zeros(0)
    order = np.lexsort((values, groups))
    values, groups = values[order], groups[order]
    new_group = np.r_[True, groups[1:] != groups[:-1]]
    group_start, group_size = _stretches(new_group)
    tie_start, tie_size = _stretches(new_group | np.r_[True, values[1:] != values[:-1]])
    scores = np.empty(len(order))
    scores[order] = ndtri((tie_start - group_start + tie_size / 2) / group_size)
    return scores


def _stretches(starts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each element, where its stretch starts and how long it is."""
    first = np.flatnonzero(starts)
    sizes = np.diff(first, append=len(starts))
    return np.repeat(first, sizes), np.repeat(sizes, sizes)


def trial_scores(scores: np.ndarray, trials: ArrayLike) -> dict[int, float]:
    ids, index, counts = np.unique(np.asarray(trials, int), return_inverse=True, return_counts=True)
    shrunk = np.bincount(index, scores, len(ids)) / (counts + SHRINKAGE)
    return dict(zip(ids.tolist(), shrunk.tolist(), strict=True))
