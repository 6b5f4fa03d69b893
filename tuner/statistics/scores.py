"""Turns losses into scores, which can be compared and averaged across instances."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

# A trial's score is computed as if it had this many extra runs of score 0, which is average. This
# keeps one lucky run from putting the trial first.
SHRINKAGE = 1


def normal_scores(losses: ArrayLike, instances: ArrayLike) -> np.ndarray:
    """Returns how well each run did among the runs on its instance. Lower is better.

    The median run scores 0. To be exact, the run with rank r out of n gets the quantile (r − 1/2) /
    n of the standard normal distribution. Ties share their mean rank. A failed run has an infinite
    loss, and so ranks last.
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
    """Returns, for each element, the index at which its stretch starts and the stretch's length.

    A stretch is a series of consecutive elements, and `starts` is true at the first of each.
    """
    first = np.flatnonzero(starts)
    sizes = np.diff(first, append=len(starts))
    return np.repeat(first, sizes), np.repeat(sizes, sizes)


def trial_scores(scores: np.ndarray, trials: ArrayLike) -> dict[int, float]:
    """Maps each trial to the mean score of its runs, pulled towards 0 if it has few.

    Both arguments have an item for each run. A trial's score is the sum of its runs' scores,
    divided by their number plus SHRINKAGE.
    """
    ids, index, counts = np.unique(np.asarray(trials, int), return_inverse=True, return_counts=True)
    shrunk = np.bincount(index, scores, len(ids)) / (counts + SHRINKAGE)
    return dict(zip(ids.tolist(), shrunk.tolist(), strict=True))
