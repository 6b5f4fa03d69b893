"""The domain of a plain Optuna study, whose conditions are known only from its trials."""

from collections.abc import Callable

import numpy as np

from tuner.space.encoding import SpaceDomain

Rule = Callable[[np.ndarray], np.ndarray]  # from a parent's values, whether a child is inactive


class ObservedDomain:
    """A domain with conditions inferred from trials, so that inactive parameters go unexplored."""

    def __init__(self, domain: SpaceDomain, seen: np.ndarray) -> None:
        self._domain, self.choices = domain, domain.choices
        self._rules: list[tuple[int, int, Rule]] = []
        for child in np.flatnonzero(np.isnan(seen).any(axis=0)).tolist():
            inactive = np.isnan(seen[:, child])
            for parent in range(child):  # a trial suggests a parent before its children
                if rule := _rule(seen[:, parent], inactive, bool(self.choices[parent])):
                    self._rules.append((child, parent, rule))
                    break

    def snap(self, points: np.ndarray) -> np.ndarray:
        points = self._domain.snap(points)
        for child, parent, rule in self._rules:
            points[rule(np.nan_to_num(points[:, parent], nan=-1)), child] = np.nan
        return points


def _rule(parent: np.ndarray, inactive: np.ndarray, is_choice: bool) -> Rule | None:
    """Returns the child's condition, if this parent's value explains when it was inactive."""
    parent = np.nan_to_num(parent, nan=-1)
    off, on = parent[inactive], parent[~inactive]
    if is_choice:
        return None if np.isin(on, off).any() else lambda values: np.isin(values, off)
    if off.max() < on.min():
        return lambda values: values <= off.max()
    return (lambda values: values >= off.min()) if off.min() > on.max() else None
