"""Asks Optuna's samplers for points of the unit cube, in studies that live in memory only."""

import copy
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import optuna
from optuna.distributions import BaseDistribution, CategoricalDistribution, FloatDistribution
from optuna.trial import FrozenTrial, TrialState

UNIT = FloatDistribution(0, 1)


@contextmanager
def quietly() -> Iterator[None]:
    """Silences Optuna's log, and its warnings about experimental features."""
    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", optuna.exceptions.ExperimentalWarning)
            yield
    finally:
        optuna.logging.set_verbosity(verbosity)


class _SharedTrial(FrozenTrial):
    """A trial that escapes Optuna's deep copy, which costs more than sampling from it does."""

    def __deepcopy__(self, memo: Any) -> FrozenTrial:
        return copy.copy(self)


class CubeStudy:
    """An Optuna study over the unit cube.

    `choices` has, for each axis, its number of unordered options, or 0 if it is ordered.
    """

    def __init__(
        self, sampler: optuna.samplers.BaseSampler, choices: Sequence[int], objectives: int = 1
    ) -> None:
        self.study = optuna.create_study(sampler=sampler, directions=["minimize"] * objectives)
        self._choices = choices
        self._axes: dict[str, BaseDistribution] = {
            str(axis): CategoricalDistribution(range(count)) if count else UNIT
            for axis, count in enumerate(choices)
        }

    def add(self, points: np.ndarray, values: np.ndarray) -> None:
        """Tells the sampler the values at points that it did not ask for."""
        counts = np.array(self._choices)
        points = np.clip(points, 0, 1)
        slots = np.where(counts > 0, np.minimum(points * counts, counts - 1) // 1, points)
        for row, value in zip(slots.tolist(), values.tolist(), strict=True):
            params = {
                name: int(x) if count else x
                for name, x, count in zip(self._axes, row, self._choices, strict=True)
            }
            trial = optuna.trial.create_trial(
                values=value if isinstance(value, list) else [value], state=TrialState.COMPLETE
            )
            trial.params, trial.distributions = params, self._axes
            trial.__class__ = _SharedTrial
            self.study.add_trial(trial)

    def ask(self) -> tuple[int, np.ndarray]:
        """Starts a trial, and returns its number and its point."""
        with quietly():
            trial = self.study.ask(self._axes)
        params = trial.params
        slots = zip((params[name] for name in self._axes), self._choices, strict=True)
        return trial.number, np.array([(x + 0.5) / count if count else x for x, count in slots])


def tpe_points(
    choices: Sequence[int], points: np.ndarray, values: np.ndarray, rng: np.random.Generator
) -> Iterator[np.ndarray]:
    """Yields the proposals of a TPE that has been told these values.

    Its study is new each time, because scores change as runs accrue and a told value cannot.
    """
    with quietly():
        sampler = optuna.samplers.TPESampler(
            seed=int(rng.integers(2**32)),
            n_startup_trials=0,
            multivariate=True,
            constant_liar=False,
        )
        cube = CubeStudy(sampler, choices, values.shape[1] if values.ndim > 1 else 1)
        cube.add(with_random_inactive(points, rng), values)
    while True:
        yield cube.ask()[1]


def with_random_inactive(points: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Returns the points with a random position for each inactive parameter."""
    return np.where(np.isnan(points), rng.random(points.shape), points)
