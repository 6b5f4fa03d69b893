"""What has been planned, and which results a design may look at."""

import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Generic

from tuner.base.caps import Cap
from tuner.runs.records import TEST, Batch, Run, State, Trial
from tuner.space.parameter import Config


@dataclass(frozen=True)
class Request:
    """A run that a design asks for."""

    params: Config
    instance: int
    seed: int
    entry: int = 0
    cap: Cap | None = None


@dataclass(frozen=True)
class Plan(Generic[State]):
    """The next batch, with the state that the design carries on from it."""

    phase: str
    requests: list[Request]
    state: State


def config_key(params: Config, entry: int = 0) -> str:
    """A parameter that was fixed at 1 may since have become a real."""
    whole = {k: int(v) for k, v in params.items() if isinstance(v, float) and v.is_integer()}
    return json.dumps([entry, params | whole], sort_keys=True)


class History(Generic[State]):
    """Every trial, batch and run that has been planned.

    A design steers by the known runs alone. The study's schedule says when a run becomes known.
    """

    def __init__(
        self,
        state_type: type[State],
        trials: Sequence[Trial] = (),
        batches: Sequence[Batch[State]] = (),
        runs: Sequence[Run] = (),
    ) -> None:
        self._state_type = state_type
        self.trials, self.batches, self.runs = list(trials), list(batches), list(runs)
        self._known_runs: list[Run] = []
        self.unknown_runs = list(runs)
        self.learn_batches(batches[-1].known if batches else 0)
        self.spent = sum(run.phase != TEST for run in runs)
        self._trial_ids = {config_key(trial.params, trial.entry): trial.id for trial in trials}
        self._runs_of: list[list[Run]] = [[] for _ in trials]
        for run in runs:
            self._runs_of[run.trial].append(run)

    @property
    def state(self) -> State:
        return self.batches[-1].state if self.batches else self._state_type()

    @property
    def all_known(self) -> bool:
        return not self.unknown_runs

    def first_run_of(self, batch: int) -> int:
        return self.batches[batch].first_run if batch < len(self.batches) else len(self.runs)

    def known_runs(self, start: int = 0) -> list[Run]:
        """In the order in which they became known."""
        return self._known_runs[start:]

    def learn_batches(self, count: int) -> None:
        self._learn(lambda run: run.batch < count)
        self.known = count  # batches

    def learn_finished(self) -> None:
        self._learn(lambda run: run.outcome is not None)
        self.known = self.unknown_runs[0].batch if self.unknown_runs else len(self.batches)

    def _learn(self, is_known: Callable[[Run], bool]) -> None:
        self._known_runs += filter(is_known, self.unknown_runs)
        self.unknown_runs = [run for run in self.unknown_runs if not is_known(run)]

    def runs_of(self, params: Config, entry: int = 0) -> list[Run]:
        trial = self._trial_ids.get(config_key(params, entry))
        return [] if trial is None else self._runs_of[trial]

    def add(self, plan: Plan[State]) -> tuple[Batch[State], list[Trial], list[Run]]:
        """Returns the batch, and the trials and runs that it adds."""
        first_trial = len(self.trials)
        batch = Batch(len(self.batches), plan.phase, self.known, len(self.runs), plan.state)
        for request in plan.requests:
            key = config_key(request.params, request.entry)
            trial = self._trial_ids.setdefault(key, len(self.trials))
            if trial == len(self.trials):
                self.trials.append(Trial(trial, request.entry, request.params))
                self._runs_of.append([])
            run = Run(len(self.runs), batch.id, plan.phase, trial, request.instance, request.seed)
            run.cap = request.cap
            self.runs.append(run)
            self.unknown_runs.append(run)
            self._runs_of[trial].append(run)
        self.batches.append(batch)
        self.spent += len(plan.requests) * (plan.phase != TEST)
        return batch, self.trials[first_trial:], self.runs[batch.first_run :]
