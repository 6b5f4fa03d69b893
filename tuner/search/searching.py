"""The search phase that tuning for one objective and for several have in common."""

import itertools
from collections.abc import Callable, Iterator

import numpy as np
from scipy.stats import qmc

from tuner.ledger.records import SEARCH
from tuner.search.design import Allowance
from tuner.search.evidence import Evidence
from tuner.search.history import History, Plan, config_key
from tuner.search.proposers import Replayed, tpe, uniform
from tuner.search.rotation import Rotation
from tuner.search.supply import Supply
from tuner.space.encoding import SpaceDomain
from tuner.space.parameter import Config
from tuner.study.study import Study

SPREAD_SHARE = 0.12
MOST_SPREAD = 1000
FREE_BUDGET = 150  # runs; with fewer, the opening keeps some parameters at their defaults
FEWEST_MOVED = 3  # parameters of an opening point, on average
TRIES_PER_RUN = 10

Points = Iterator[np.ndarray]


class Searching:
    def __init__(self, study: Study, evidence: Evidence) -> None:
        self._study, self._evidence = study, evidence
        self.domain = SpaceDomain(study.space)
        self._supply = Supply(study)
        self._replayed: Replayed | None = None

    def batch(
        self,
        history: History,
        allowance: Allowance,
        reserve: int,
        rng: np.random.Generator,
        from_model: Callable[[], Points] | None = None,
    ) -> Plan | None:
        """None when the search has had its share of the budget, or has nothing left to try."""
        study, budget = self._study, allowance.runs
        count = min(allowance.at_once or study.batch or 1, budget - reserve - history.spent)
        if count <= 0:
            return None
        given = {config_key(c): c for c in [study.defaults, *study.starts, *study.warm_configs]}
        untried = [c for c in given.values() if study.space.contains(c) and not history.runs_of(c)]
        sampled: list[Config | None] = []

        def configs() -> Iterator[Config | None]:
            yield from untried
            for point in itertools.islice(points, TRIES_PER_RUN * count):
                sampled.append(study.space.decode(point.tolist()))
                yield sampled[-1]

        points = self._points(history, budget, rng, from_model)
        rotation = Rotation(len(study.train), study.seed, history.state.get("rotation"))
        requests = self._supply.requests(configs(), count, history, rotation, budget, rng)
        while not requests and study.deterministic and rotation.widen():
            requests = self._supply.requests(configs(), count, history, rotation, budget, rng)
        if not requests:
            self._replayed = None  # this batch is not stored, so the sampler must forget it
            return None
        plan = Plan(SEARCH, requests, {"rotation": rotation.position})
        if self._replayed:
            runs = {id(each.params): len(history.runs) + at for at, each in enumerate(requests)}
            plan.state["replay"] = self._replayed.step([runs.get(id(each)) for each in sampled])
        return plan

    def _points(
        self,
        history: History,
        budget: int,
        rng: np.random.Generator,
        from_model: Callable[[], Points] | None,
    ) -> Points:
        study = self._study
        if study.sampler == "random":
            return uniform(self.domain, rng)
        if study.sampler not in ("model", "tpe"):
            sizes = len(study.space.free), len(study.objectives)
            self._replayed = self._replayed or Replayed(study.sampler, *sizes, study.seed)
            return self._replayed.points(history, self._evidence)
        if history.spent < min(SPREAD_SHARE * budget, MOST_SPREAD) or self._evidence.failed.all():
            return self._spread(budget, rng)
        if study.sampler == "model" and from_model:
            return from_model()
        return tpe(self.domain, self._evidence, rng)

    def _spread(self, budget: int, rng: np.random.Generator) -> Points:
        """Latin hypercubes, near the defaults if the budget could not find its way back there."""
        study, axes = self._study, len(self.domain.choices)
        design = qmc.LatinHypercube(axes, rng=rng)
        moved = max(budget / FREE_BUDGET, FEWEST_MOVED / max(axes, 1))
        stuck = self._evidence.total > 0 and self._evidence.failed.all()
        near = moved < 1 and study.space.contains(study.defaults) and not stuck
        while True:
            points = design.random(study.batch or 1)
            if near:
                defaults = np.array(study.space.encode(study.defaults))
                kept = (rng.random(points.shape) >= moved) & ~np.isnan(defaults)
                points = np.where(kept, defaults, points)
            yield from points
