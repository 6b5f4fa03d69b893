"""Computes quantiles and scores when some values are only lower bounds.

A run that was stopped at a time cap is *censored*: we know only that it would have taken longer.
Taking the cap as its time would make it look too good, so the distribution of the values is
estimated by the method of Kaplan and Meier (1958).
"""

import numpy as np
from scipy.special import ndtri

from tuner.statistics.scores import normal_scores


def _survival(
    values: np.ndarray, censored: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Estimates the share of runs that lie above each value, by Kaplan and Meier's method.

    Returns the distinct values in ascending order, the share above each, and each run's index in
    those two arrays. The share above v is the product, over the values u up to v, of 1 −
    (uncensored runs at u) / (all runs at u or above).
    """
    distinct, place = np.unique(values, return_inverse=True)
    at_risk = np.cumsum(np.bincount(place)[::-1])[::-1]
    return distinct, np.cumprod(1 - np.bincount(place, ~censored) / at_risk), place


def censored_quantile(values: np.ndarray, censored: np.ndarray, share: float) -> float:
    """Returns the lowest value that an estimated `share` of the runs do not exceed.

    If so many runs are censored that no value reaches that share, it returns the largest value.
    """
    distinct, above, _ = _survival(values, censored)
    reached = np.flatnonzero(above <= 1 - share + 1e-12)
    return float(distinct[reached[0] if len(reached) else -1])


def censored_scores(losses: np.ndarray, censored: np.ndarray, blocks: np.ndarray) -> np.ndarray:
    """Returns each run's normal score within its block, allowing for censored runs.

    A block without censored runs gets its `normal_scores`. In the other blocks, Kaplan and Meier's
    estimate takes the place of the ranks. An uncensored run gets the normal quantile at the middle
    of the step that the estimate takes at its loss. A censored run could lie anywhere above its
    bound, so it gets the mean score of that whole tail.
    """
    scores = normal_scores(losses, blocks)
    for block in np.unique(blocks[censored]):
        rows = blocks == block
        _, above, place = _survival(losses[rows], censored[rows])
        tail = np.maximum(above[place], 1e-9)
        middle = (np.r_[1, above][place] + above[place]) / 2
        # The mean of a standard normal variable above z is the density at z, divided by the
        # probability of that tail.
        tail_mean = np.exp(-(ndtri(tail) ** 2) / 2) / np.sqrt(2 * np.pi) / tail
        scores[rows] = np.where(censored[rows], tail_mean, -ndtri(np.clip(middle, 1e-9, 1 - 1e-9)))
    return scores
