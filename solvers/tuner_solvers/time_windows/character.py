"""The thesis' characterisation of an instance, by its distances and its windows' widths."""

from typing import Any

import numpy as np

from tuner_solvers.time_windows.problem import Problem

BINS = 10
VARIABILITY = 0.1  # of the spanning tree's arcs, above which the thesis sees clusters
STEP = 0.2  # the share of the widths' range that one jump must span, in a stepped shape


def facts(problem: Problem) -> dict[str, Any]:
    between = problem.distances[1:, 1:][~np.eye(problem.customers, dtype=bool)]
    counts = np.histogram(between, BINS, (0, between.max(initial=0) or 1))[0]
    return {
        "customers": problem.customers,
        "vehicles": problem.vehicles,
        "capacity": problem.capacity,
        "convention": problem.convention,
        "distance_histogram": (counts / max(len(between), 1)).round(3).tolist(),
        "clusters": len(set(clusters_of(problem, VARIABILITY)[1:].tolist())),
        "windows": window_shape(problem),
        "short_windows": int(short_windows(problem).sum()),
    }


def _widths(problem: Problem) -> np.ndarray:
    widths = np.subtract(problem.due, problem.ready)[1:]
    return widths if np.isfinite(widths).all() else np.zeros_like(widths)


def window_shape(problem: Problem) -> str:
    """Of the sorted widths: linear if they are equal, stepped if they jump, and else curved."""
    widths = np.sort(_widths(problem))
    if np.isclose(widths[0], widths[-1]):
        return "linear"
    return "stepped" if np.diff(widths).max() > STEP * np.ptp(widths) else "curved"


def short_windows(problem: Problem) -> np.ndarray:
    """[node]: narrower than the mean, if the shape is stepped."""
    widths = _widths(problem)
    return np.r_[False, (widths < widths.mean()) & (window_shape(problem) == "stepped")]


def clusters_of(problem: Problem, threshold: float) -> np.ndarray:
    """[node]: its cluster. Average linkage, with a limit that grows while that joins any."""
    from scipy.cluster.hierarchy import fcluster, linkage
    from scipy.spatial.distance import squareform

    pairs = squareform((problem.distances + problem.distances.T) / 2, checks=False)
    tree = linkage(pairs, "single")[:, 2]  # the arcs of a minimum spanning tree
    variability = tree.std() / (2 * np.ptp(tree)) if np.ptp(tree) else 0
    if variability <= threshold:
        return np.ones(len(problem.demand), np.int64)
    # The thesis starts from the shortest arc, where one close pair ends the growth at once.
    joins, limit = linkage(pairs, "average"), 2 * tree.mean()
    while ((joins[:, 2] > limit) & (joins[:, 2] <= limit * (1 + variability))).any():
        limit *= 1 + variability
    return fcluster(joins, limit, "distance").astype(np.int64)
