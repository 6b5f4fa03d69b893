"""Gives each configuration that the search wants to try an instance and a seed."""

from collections.abc import Iterable, Iterator

import numpy as np

from tuner.runs.allowance import Allowance
from tuner.runs.history import config_key
from tuner.runs.plan import Request
from tuner.runs.records import Task
from tuner.runs.seeds import task_for
from tuner.space.parameter import Config
from tuner.tuning.crashes import hard_instances
from tuner.tuning.evidence import Evidence
from tuner.tuning.phases import SEARCH
from tuner.tuning.proposers.proposer import Proposal
from tuner.tuning.rotation import InstanceRotation
from tuner.tuning.surrogate.optuna_studies import with_random_inactive
from tuner.tuning.surrogate.run_times import run_times


class Assignment:
    """A batch of the search while it is being filled, up to `size` runs."""

    def __init__(
        self, evidence: Evidence, allowance: Allowance, rotation: InstanceRotation, size: int
    ) -> None:
        self._study, self._history = evidence.study, evidence.history
        self._rotation, self._size = rotation, size
        # Hard instances get extra runs, since only they show which configurations crash.
        table, settings = evidence.table, evidence.settings.crashes
        self._hard = hard_instances(settings, table.instances, table.failed)
        self._hard_every = settings.runs_per_hard_run
        self._longest, self._rng = allowance.longest_run, evidence.rng
        is_late = self._longest < evidence.settings.time_budget.most_extrapolation * np.nanmax(
            table.walls, initial=0
        )
        self._times = run_times(evidence, "wall") if is_late else None
        self.is_out_of_time = False  # whether a proposal could not have ended in time
        self._heavy_share = evidence.settings.rotation.heavy_share
        self._sizes = _sizes_of_instances(evidence)
        self.requests: list[Request] = []
        self._tasks_of: dict[str, set[Task]] = {}  # what this batch has for each configuration
        self._next_instance: int | None = None  # it waits for a configuration that can use it
        # Where every run has failed, the defaults show whether anything can work there.
        defaults = self._study.defaults
        met = {run.instance for run in self._history.runs_of(defaults)}
        hopeless = hard_instances(settings, table.instances, table.failed, solved=False)
        unmet = [instance for instance in hopeless if instance not in met]
        if unmet and self._study.allows_defaults:
            self._next_instance = unmet[0]
            self._add(Proposal(defaults))

    def take(self, proposals: Iterable[Proposal | None]) -> list[int | None]:
        """Turns proposals into runs until the batch is full, and draws no more than it needs.

        Returns, for each proposal that was drawn, the id of its run, or None if it got none.
        """
        runs: list[int | None] = []
        if len(self.requests) < self._size:
            for proposal in proposals:
                runs.append(self._add(proposal) if proposal else None)
                if len(self.requests) == self._size:
                    break
        return runs

    def next_instance(self) -> int:
        """Returns the instance that the next proposal will get."""
        if self._next_instance is None:
            turn, place = divmod(len(self._history.runs) + len(self.requests), self._hard_every)
            is_hard = self._hard and not place
            self._next_instance = self._hard[turn % len(self._hard)] if is_hard else self._in_turn()
        return self._next_instance

    def _add(self, proposal: Proposal) -> int | None:
        """Adds a run, unless the solver is deterministic and has run this on every instance."""
        params, number = proposal.params, len(self._history.runs) + len(self.requests)
        in_batch = self._tasks_of.setdefault(config_key(params), set())
        had = in_batch | {run.task._replace(length=1) for run in self._history.runs_of(params)}
        instance = self.next_instance()
        if self._study.deterministic:
            tried = {task.instance for task in had}
            untried = [each for each in [instance, *self._rotation.in_use] if each not in tried]
            if not untried:
                return None
            instance = untried[0]
        if self._times and self._times.typical(params, instance) > self._longest:
            self.is_out_of_time, self._next_instance = True, None
            return None
        task = task_for(self._study, SEARCH, instance, "common", self._rotation.seed_number)
        if task in had:  # the same run again would tell nothing
            task = task_for(self._study, SEARCH, instance, number)
        in_batch.add(task)
        self.requests.append(Request(params, task))
        self._next_instance = None
        return number

    def _in_turn(self) -> int:
        """Returns the rotation's next instance, or now and then one in proportion to its size."""
        if len(self._sizes) > 1 and self._rng.random() < self._heavy_share:
            sizes = np.array(list(self._sizes.values()))
            return int(self._rng.choice(list(self._sizes), p=sizes / sizes.sum()))
        return self._rotation.next()


def _sizes_of_instances(evidence: Evidence) -> dict[int, float]:
    """Returns what each instance adds to a total: the median of its runs. Other aims have none."""
    table, study = evidence.table, evidence.study
    if study.aim != "total" or len(study.objectives) > 1:
        return {}
    sizes = np.abs(table.losses[:, 0])
    usable = ~table.failed & (sizes > 0) & (sizes < (study.longest_run or np.inf))
    instances = set(table.instances[usable].tolist()) & set(study.train_ids)
    return {at: np.median(sizes[usable & (table.instances == at)]) for at in sorted(instances)}


def last_resorts(evidence: Evidence) -> Iterator[Proposal | None]:
    """Yields random configurations, for when a proposer's are all forbidden or used up."""
    for config in _random_configs(evidence):
        yield None if config is None else Proposal(config)


def _random_configs(evidence: Evidence) -> Iterator[Config | None]:
    study, settings, rng = evidence.study, evidence.settings.search, evidence.rng
    if evidence.all_configs is not None:
        order = rng.permutation(len(evidence.all_configs)).tolist()
        rounds = len(study.train) if study.deterministic else settings.random_tries
        for _ in range(min(rounds, study.batch or 1)):
            yield from (evidence.all_configs[at] for at in order)
        return
    yield from study.space.samples(rng.random, settings.random_tries)
    # Nearly all of the space is forbidden, so change one parameter of an allowed configuration.
    latest = (trial.params for trial in evidence.history.trials[-settings.latest_trials :])
    allowed = list(filter(study.space.contains, latest)) or [study.defaults]
    for _ in range(settings.random_tries):
        point = np.array(study.space.encode(allowed[rng.integers(len(allowed))]))
        point[rng.integers(len(point))] = np.nan
        yield study.space.decode(with_random_inactive(point, rng).tolist())
