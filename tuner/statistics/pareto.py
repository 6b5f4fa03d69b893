"""Finds the Pareto front: the candidates that no other candidate beats in every respect.

The arrays hold values to minimise, with a row for each candidate and a column for each objective.
"""

import numpy as np


def non_dominated(values: np.ndarray) -> np.ndarray:
    """Returns whether each row is on the front.

    It is, unless another row is at least as good in every column and better in one.
    """
    beaten = [((values <= row).all(axis=1) & (values < row).any(axis=1)).any() for row in values]
    return ~np.array(beaten, dtype=bool)


def spread_along(values: np.ndarray, count: int) -> list[int]:
    """Returns the indices of up to `count` rows that are spread evenly along the front.

    It starts with the ends of the front, which are the best rows in each column. These are all
    returned, even if there are more than `count`. Then it keeps adding the row that is farthest
    from those already chosen, in Euclidean distance.
    """
    front = np.flatnonzero(non_dominated(values))
    if not len(front):
        return []
    points = values[front]
    chosen = list(dict.fromkeys(points.argmin(axis=0).tolist()))
    while len(chosen) < count:
        distances = np.linalg.norm(points[:, None] - points[chosen], axis=2).min(axis=1)
        if not distances.any():
            break
        chosen.append(int(distances.argmax()))
    return front[chosen].tolist()
