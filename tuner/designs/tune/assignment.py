"""Turns a sampler's points into runs that are allowed and, for a deterministic solver, new."""

import functools
import itertools
from collections.abc import Iterable, Iterator

import numpy as np

from tuner.designs.common.pairs import seed_for
from tuner.designs.tune.rotation import InstanceRotation
from tuner.designs.tune.state import TuneState
from tuner.runs.history import History, Request, config_key
from tuner.runs.records import SEARCH
from tuner.space.parameter import Config
from tuner.study.study import Study
from tuner.tuning.surrogate.optuna_studies import with_random_inactive

SMALL_SPACE = 20_000  # configurations that may be listed, to find the last untried ones
RANDOM_TRIES = 3000


class RunAssigner:
    def __init__(self, study: Study) -> None:
        self._study = study

    def requests(
        self,
        configs: Iterable[Config | None],
        count: int,
        history: History[TuneState],
        rotation: InstanceRotation,
        budget: int,
        rng: np.random.Generator,
    ) -> list[Request]:
        """`count` runs, or fewer when a deterministic solver has nothing left to run."""
        study = self._study
        requests: list[Request] = []
        taken: dict[tuple[str, int], set[int]] = {}  # the seeds, by configuration and instance
        instance = None
        for config in itertools.chain(configs, self._last_resorts(history, rng)):
            if config is None:
                continue
            instance = rotation.next(budget) if instance is None else instance
            chosen: int | None = instance
            key = config_key(config)
            if study.deterministic:
                done = {run.instance for run in history.runs_of(config)}
                untried = (each for each in [instance, *rotation.in_use] if each not in done)
                if (chosen := next((i for i in untried if (key, i) not in taken), None)) is None:
                    continue
            assert chosen is not None
            seed = seed_for(study, SEARCH, chosen, "common", rotation.seed_number(budget))
            met = {(run.instance, run.seed) for run in history.runs_of(config)}
            seeds = taken.setdefault((key, chosen), set())
            if (chosen, seed) in met or seed in seeds:  # a repeat would tell nothing new
                seed = seed_for(study, SEARCH, chosen, len(history.runs) + len(requests))
            seeds.add(seed)
            requests.append(Request(config, chosen, seed))
            instance = None
            if len(requests) == count:
                break
        return requests

    def can_try_everything(self, budget: int) -> bool:
        """Whether a deterministic solver can run every configuration on every instance."""
        everything = self._everything if self._study.deterministic else None
        return everything is not None and len(everything) * len(self._study.train) <= budget

    def _last_resorts(
        self, history: History[TuneState], rng: np.random.Generator
    ) -> Iterator[Config | None]:
        """Configurations for when the sampler's points are forbidden or used up."""
        space = self._study.space
        if self._everything is not None:
            order = rng.permutation(len(self._everything)).tolist()
            rounds = len(self._study.train) if self._study.deterministic else RANDOM_TRIES
            for _ in range(min(rounds, self._study.batch or 1)):
                yield from (self._everything[index] for index in order)
            return
        yield from space.samples(rng.random, RANDOM_TRIES)
        latest = (trial.params for trial in history.trials[-100:])
        known = list(filter(space.contains, latest)) or [self._study.defaults]
        for _ in range(RANDOM_TRIES):
            point = np.array(space.encode(known[rng.integers(len(known))]))
            point[rng.integers(len(point))] = np.nan
            yield space.decode(with_random_inactive(point, rng).tolist())

    @functools.cached_property
    def _everything(self) -> list[Config] | None:
        return self._study.space.all_configs(SMALL_SPACE)
