"""Quantiles and scores of values of which some are only lower bounds (Kaplan and Meier 1958)."""

import numpy as np
from scipy.special import ndtri

from tuner.statistics.scores import normal_scores


def _survival(
    values: np.ndarray, censored: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The distinct values, the share of runs that is above each, and each run's place in them."""
    distinct, place = np.unique(values, return_inverse=True)
    at_risk = np.cumsum(np.bincount(place)[::-1])[::-1]
    return distinct, np.cumprod(1 - np.bincount(place, ~censored) / at_risk), place


def censored_quantile(values: np.ndarray, censored: np.ndarray, share: float) -> float:
    """The largest value, if too many are censored to tell."""
    distinct, above, _ = _survival(values, censored)
    reached = np.flatnonzero(above <= 1 - share + 1e-12)
    return float(distinct[reached[0] if len(reached) else -1])


def censored_scores(losses: np.ndarray, censored: np.ndarray, blocks: np.ndarray) -> np.ndarray:
    """Normal scores within blocks. A censored run gets the mean score of all that lies above it."""
    scores = normal_scores(losses, blocks)
    for block in np.unique(blocks[censored]):
        rows = blocks == block
        _, above, place = _survival(losses[rows], censored[rows])
        tail = np.maximum(above[place], 1e-9)
        middle = (np.r_[1, above][place] + above[place]) / 2
        beyond = np.exp(-(ndtri(tail) ** 2) / 2) / np.sqrt(2 * np.pi) / tail
        scores[rows] = np.where(censored[rows], beyond, -ndtri(np.clip(middle, 1e-9, 1 - 1e-9)))
    return scores
