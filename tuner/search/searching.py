"""The search phase that tuning for one objective and for several have in common."""

import itertools
from collections.abc import Callable, Iterator

import numpy as np
from scipy.stats import qmc

from tuner.records import SEARCH
from tuner.search.domain import SpaceDomain
from tuner.search.evidence import Evidence
from tuner.search.history import History, Plan, config_key
from tuner.search.model.kernel import K
from tuner.search.proposers import Replayed, tpe
from tuner.search.rotation import Rotation
from tuner.search.supply import Supply
from tuner.study.model import Study
from tuner.study.parameter import Config

SPREAD_SHARE = K("SP", 0.12)
MOST_SPREAD = 1000
TRIES_PER_RUN = 10

Points = Iterator[np.ndarray]


class Searching:
    def __init__(self, study: Study, evidence: Evidence) -> None:
        self._study, self._evidence = study, evidence
        self.domain = SpaceDomain(study.space)
        self._supply = Supply(study)
        self._replayed = None
        if study.sampler not in ("model", "tpe"):
            sizes = len(study.space.free), len(study.objectives)
            self._replayed = Replayed(study.sampler, *sizes, study.seed)

    def batch(
        self,
        history: History,
        budget: int,
        reserve: int,
        rng: np.random.Generator,
        from_model: Callable[[], Points] | None = None,
    ) -> Plan | None:
        """None when the search has had its share of the budget, or has nothing left to try."""
        study = self._study
        count = min(study.batch or 1, budget - reserve - history.spent)
        if count <= 0:
            return None
        given = {
            config_key(config): config
            for config in [study.defaults, *study.starts, *study.warm_configs]
        }
        given_now = [
            c for c in given.values() if study.space.contains(c) and not history.runs_of(c)
        ]
        points = self._points(history, budget, rng, from_model)
        sampled = (
            study.space.decode(p.tolist()) for p in itertools.islice(points, TRIES_PER_RUN * count)
        )
        seen: list[Config | None] = []
        configs = itertools.chain(given_now, (seen.append(c) or c for c in sampled))  # type: ignore[func-returns-value]

        rotation = Rotation(len(study.train), study.seed, history.state.get("rotation"))
        requests = self._supply.requests(configs, count, history, rotation, budget, rng)
        plan = Plan(SEARCH, requests, {"rotation": rotation.position})
        if self._replayed and requests:
            runs = {id(each.params): len(history.runs) + at for at, each in enumerate(requests)}
            became = {at: runs[id(config)] for at, config in enumerate(seen) if id(config) in runs}
            plan.state["replay"] = self._replayed.step(became)
        elif self._replayed:  # this batch will not be stored, so the sampler must forget it
            self.__init__(study, self._evidence)  # type: ignore[misc]
        return plan if requests else None

    def _points(
        self,
        history: History,
        budget: int,
        rng: np.random.Generator,
        from_model: Callable[[], Points] | None,
    ) -> Points:
        if self._replayed:
            return self._replayed.points(history, self._evidence)
        if history.spent < min(SPREAD_SHARE * budget, MOST_SPREAD) or self._evidence.failed.all():
            return self._spread(rng)
        if self._study.sampler == "model" and from_model:
            return from_model()
        return tpe(self.domain, self._evidence, rng)

    def _spread(self, rng: np.random.Generator) -> Points:
        """Each batch is a Latin hypercube."""
        design = qmc.LatinHypercube(len(self.domain.choices), rng=rng)
        while True:
            yield from design.random(self._study.batch or 1)
