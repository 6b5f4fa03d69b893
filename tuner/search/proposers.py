"""The samplers that a study can name. Each gives an endless stream of points of the unit cube."""

from collections.abc import Iterator
from typing import Protocol

import numpy as np

from tuner.search.domain import SpaceDomain
from tuner.search.evidence import Evidence
from tuner.search.history import History
from tuner.search.optuna_studies import tpe_points

TPE_MEMORY = 600  # the latest runs that TPE is told


class Proposer(Protocol):
    def points(self, history: History, rng: np.random.Generator) -> Iterator[np.ndarray]: ...


class Tpe:
    def __init__(self, domain: SpaceDomain, evidence: Evidence) -> None:
        self._domain, self._evidence = domain, evidence

    def points(self, history: History, rng: np.random.Generator) -> Iterator[np.ndarray]:
        points, scores = self._evidence.points[-TPE_MEMORY:], self._evidence.scores[-TPE_MEMORY:]
        return tpe_points(self._domain.choices, points, scores, rng)
