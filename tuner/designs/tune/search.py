"""The search phase that tuning for one objective and for several have in common."""

import itertools
import math
from collections.abc import Callable, Iterator

import numpy as np

from tuner.designs.tune.assignment import RunAssigner
from tuner.designs.tune.initial_design import initial_points, initial_runs, points_after_growth
from tuner.designs.tune.observations import Observations
from tuner.designs.tune.rotation import InstanceRotation
from tuner.designs.tune.samplers import ReplayedSampler, tpe, uniform
from tuner.designs.tune.state import TuneState
from tuner.designs.tune.study import TuneStudy
from tuner.runs.history import History, Plan, config_key
from tuner.runs.planner import RunBudget
from tuner.runs.records import SEARCH
from tuner.space.encoding import SpaceDomain
from tuner.space.parameter import Config

TRIES_PER_RUN = 10
MOST_GIVEN_RUNS = 12  # of the defaults and of each start, in the search
GIVEN_SHARE = 0.15  # of the budget, for all of those together
GROWN_SHARE = 2  # times an initial design's share of what is left, to look at a changed space
MOST_MISSING = 0.2  # of the initial design's runs, when the model takes over

Points = Iterator[np.ndarray]


class SearchPhase:
    def __init__(self, study: TuneStudy, observations: Observations) -> None:
        self._study, self._observations = study, observations
        self.domain = SpaceDomain(study.space)
        self._assigner = RunAssigner(study)
        self._replayed: ReplayedSampler | None = None

    def batch(
        self,
        history: History[TuneState],
        run_budget: RunBudget,
        reserve: int,
        rng: np.random.Generator,
        from_model: Callable[[], Points] | None = None,
    ) -> Plan[TuneState] | None:
        """The next batch of the search. None once it has had its share, or has tried everything."""
        study, budget = self._study, run_budget.runs
        if self.is_exhaustive(budget):
            reserve = 0
        count = min(run_budget.at_once, budget - reserve - history.spent)
        if count <= 0:
            return None
        given = self._given(history, budget, count)
        sampled: list[Config | None] = []

        def configs() -> Iterator[Config | None]:
            yield from given
            for point in itertools.islice(points, TRIES_PER_RUN * count):
                sampled.append(study.space.decode(point.tolist()))
                yield sampled[-1]

        points = self._points(history, run_budget, rng, from_model)
        rotation = InstanceRotation(len(study.train), study.seed, history.state.rotation)
        requests = self._assigner.requests(configs(), count, history, rotation, budget, rng)
        while not requests and study.deterministic and rotation.widen():
            requests = self._assigner.requests(configs(), count, history, rotation, budget, rng)
        if not requests:
            self._replayed = None  # this batch is not stored, so the sampler must forget it
            return None
        step = None
        if self._replayed:
            runs = {id(each.params): len(history.runs) + at for at, each in enumerate(requests)}
            step = self._replayed.step([runs.get(id(each)) for each in sampled])
        return Plan(SEARCH, requests, TuneState(rotation=rotation.position, replay=step))

    def is_exhaustive(self, budget: int) -> bool:
        return self._assigner.can_try_everything(budget)

    def _given(self, history: History[TuneState], budget: int, count: int) -> list[Config]:
        """The defaults and the starts: each once, and then again until they can be judged."""
        study = self._study
        known = {config_key(c): c for c in [study.defaults, *study.starts, *study.warm_configs]}
        configs = [config for config in known.values() if study.space.contains(config)]
        runs = [history.runs_of(config) for config in configs]
        if untried := [config for config, own in zip(configs, runs, strict=True) if not own]:
            return untried
        wanted = min(
            max(budget // 30, 2), MOST_GIVEN_RUNS, int(GIVEN_SHARE * budget / max(len(configs), 1))
        )
        again = [
            (len(own) + more, at)
            for at, own in enumerate(runs)
            for more in range(wanted - len(own))
        ]
        # A few in each batch, so that they meet the same company as other runs.
        return [configs[at] for _, at in sorted(again)[: math.ceil(count / 8)]]

    def _points(
        self,
        history: History[TuneState],
        budget: RunBudget,
        rng: np.random.Generator,
        from_model: Callable[[], Points] | None,
    ) -> Points:
        study = self._study
        if study.sampler == "random":
            return uniform(self.domain, rng)
        if study.sampler not in ("model", "tpe"):
            sizes = len(study.space.free), len(study.objectives)
            start = study.growth[-1].batch if study.growth else 0
            self._replayed = self._replayed or ReplayedSampler(
                study.sampler, *sizes, study.seed, start
            )
            return self._replayed.points(history, self._observations)
        if not self._knows_enough(history, budget):
            return initial_points(study, self._observations, budget.runs, budget.at_once, rng)
        for grown in (each for each in study.growth[-1:] if each.parameters):
            if history.spent < grown.spent + GROWN_SHARE * initial_runs(budget.runs - grown.spent):
                return points_after_growth(
                    study, grown.parameters, self._observations, budget.at_once, rng
                )
        if study.sampler == "model" and from_model:
            return from_model()
        return tpe(self.domain, self._observations, rng)

    def _knows_enough(self, history: History[TuneState], budget: RunBudget) -> bool:
        """Whether the initial design has told enough to steer by."""
        seen, size = self._observations, initial_runs(budget.runs)
        if history.spent < size or seen.total < size / 2 or seen.failed.all():
            return False
        if budget.workload is None:
            return True
        # Its quick runs come back first, and alone would draw the search to themselves.
        missing = [r for r in history.unknown_runs if r.id < size and r.id not in seen.provisional]
        return len(missing) <= MOST_MISSING * size
