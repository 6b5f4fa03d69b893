"""What one search has planned, and which of the results its planner may look at."""

import copy
import json
import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from tuner.runs.plan import Plan, Request
from tuner.runs.records import Batch, Findings, Run, Search, Trial
from tuner.runs.serialization import to_json
from tuner.space.parameter import Config
from tuner.study.study import Study


def config_key(params: Config, entry: int = 0) -> str:
    """Returns a text that is equal for equal configurations.

    1 and 1.0 are equal, since a parameter that was fixed at 1 may later be tuned as a real.
    """
    whole = {k: int(v) for k, v in params.items() if isinstance(v, float) and v.is_integer()}
    return json.dumps([entry, params | whole], sort_keys=True)


def full_runs(runs: Iterable[Run]) -> int:
    """Returns how many full runs these count as, rounded up."""
    return math.ceil(round(math.fsum(run.task.length for run in runs), 6))


class History:
    """Every trial, batch and run that a search has planned.

    A planner steers by the known runs alone. A finished run becomes known when the study loop says
    so: a repeatable study holds results back, so that their timing cannot change a plan.

    Attributes:
        is_own: Whether a run is of the kind that `runs_of` and `count` are about. Those are the
            real runs, and not the cheap ones, unless the history comes from `of_runs`.
    """

    def __init__(
        self,
        search: Search,
        trials: Sequence[Trial] = (),
        batches: Sequence[Batch] = (),
        runs: Sequence[Run] = (),
    ) -> None:
        self.search = search
        self.trials, self.batches, self.runs = list(trials), list(batches), list(runs)
        self._known_runs: list[Run] = []
        self.unknown_runs = list(runs)
        self.learn_batches(batches[-1].known if batches else 0)
        self._spent = math.fsum(run.task.length for run in runs if run.phase.steers)
        self.is_own: Callable[[Run], bool] = lambda run: not run.is_cheap
        self._first_entry = search.entry or 0
        self._trial_ids = {config_key(trial.params, trial.entry): trial.id for trial in trials}
        self._runs_of: list[list[Run]] = [[] for _ in trials]
        for run in runs:
            self._runs_of[run.trial].append(run)

    @property
    def findings(self) -> Findings:
        return self.batches[-1].findings if self.batches else Findings()

    @property
    def spent(self) -> int:
        """The budget that the planned runs take, in full runs."""
        return math.ceil(round(self._spent, 6))

    @property
    def count(self) -> int:
        """How many of its own runs steer."""
        return sum(run.phase.steers and self.is_own(run) for run in self.runs)

    def of_runs(self, is_own: Callable[[Run], bool]) -> "History":
        """Returns the history as it is now, with other runs as its own. It must not be changed."""
        view = copy.copy(self)
        view.is_own = is_own
        return view

    @property
    def all_known(self) -> bool:
        return not self.unknown_runs

    @property
    def is_steering(self) -> bool:
        """Whether the search is still choosing its winner, and has not gone on to judge it."""
        return not self.batches or self.batches[-1].phase.steers

    def known_runs(self, start: int = 0) -> list[Run]:
        """Returns the known runs from `start` on, in the order in which they became known."""
        return self._known_runs[start:]

    def learn_batches(self, count: int) -> None:
        """Makes the runs of the first `count` batches known. They must all have finished."""
        self._learn(lambda run: run.batch < count)
        self.known = count  # the batches that are wholly known

    def learn_finished(self) -> None:
        """Makes every run that is over known."""
        self._learn(lambda run: run.is_over)
        self.known = self.unknown_runs[0].batch if self.unknown_runs else len(self.batches)

    def _learn(self, is_known: Callable[[Run], bool]) -> None:
        self._known_runs += filter(is_known, self.unknown_runs)
        self.unknown_runs = [run for run in self.unknown_runs if not is_known(run)]

    def runs_of(self, params: Config) -> list[Run]:
        """Returns its own runs, finished or not, of this configuration of the first entry."""
        trial = self._trial_ids.get(config_key(params, self._first_entry))
        return [] if trial is None else list(filter(self.is_own, self._runs_of[trial]))

    def add(self, plan: Plan[Any], study: Study) -> tuple[Batch, list[Trial], list[Run]]:
        """Appends a plan as the next batch. Returns that batch, and its new trials and runs."""
        first_trial = len(self.trials)
        batch = Batch(
            self.search.id,
            len(self.batches),
            plan.phase,
            self.known,
            len(self.runs),
            to_json(plan.state),
            plan.findings or self.findings,
            study.budget,
        )
        for request in plan.requests:
            trial, task = self._trial_for(request), request.task
            entry = study.entries[self.trials[trial].entry]
            limits = request.limits or study.limits_of(entry, task.instance).shortened(task.length)
            limits = study.limits_of(entry, task.instance) if limits.formulas else limits
            run = Run(batch.search, len(self.runs), batch.id, plan.phase, trial, task, limits)
            run.cap = request.cap
            self.runs.append(run)
            self.unknown_runs.append(run)
            self._runs_of[trial].append(run)
        self.batches.append(batch)
        if plan.phase.steers:
            self._spent += math.fsum(request.task.length for request in plan.requests)
        return batch, self.trials[first_trial:], self.runs[batch.first_run :]

    def _trial_for(self, request: Request) -> int:
        """Returns the number of the request's trial, which is added if it is new."""
        entry = self._first_entry + request.entry
        trial = self._trial_ids.setdefault(config_key(request.params, entry), len(self.trials))
        if trial == len(self.trials):
            self.trials.append(Trial(trial, entry, request.params))
            self._runs_of.append([])
        return trial
