"""Writes what a study plans and finds to its ledger, and keeps count of it."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from tuner.execution.loop.outages import OUTAGE
from tuner.execution.loop.overdue import Peers
from tuner.execution.loop.pacing import Pacer
from tuner.execution.loop.stopping import FailureCount
from tuner.ledger.ledger import Ledger
from tuner.runs.history import History
from tuner.runs.plan import Plan
from tuner.runs.records import WITHDRAWN, Outcome, Run
from tuner.study.study import Study

MOST_ATTEMPTS = 5  # a run that is disturbed so often, other than by an outage, is left out


class Recorder:
    """Stores each batch before it is run, and each outcome before anything else learns of it.

    Attributes:
        count: How many runs were planned, have finished and have failed.
        peers: How long finished runs took, by which one in progress is judged overdue.
    """

    def __init__(
        self,
        study: Study,
        ledger: Ledger,
        pacer: Pacer,
        runs: Sequence[Run],
        group_of: Callable[[Run], int],
    ) -> None:
        self._study, self._ledger, self._pacer = study, ledger, pacer
        self.count = FailureCount(runs, ledger.metadata().false_starts)
        self.peers = Peers(study, runs, group_of)

    def add_batch(self, history: History, plan: Plan[Any]) -> list[Run]:
        """Appends a plan to its search's history and to the ledger. Returns its runs."""
        batch, trials, runs = history.add(plan, self._study)
        self._ledger.add_batch(batch, trials, runs)
        self.count.note_planned(runs)
        return runs

    def end_early(self, withdrawn: Sequence[Run]) -> None:
        """Stores that the search was ended on request, and that these runs will never start."""
        self._ledger.save(replace(self._ledger.metadata(), was_ended_early=True))
        self.withdraw(withdrawn)

    def withdraw(self, runs: Sequence[Run]) -> None:
        """Stores that these runs will never start."""
        self.add_outcomes([(run, Outcome(fault=WITHDRAWN)) for run in runs], workers=0)

    def add_outcomes(self, finished: Sequence[tuple[Run, Outcome]], workers: int) -> None:
        """Stores how these runs ended, and only then gives each run its outcome."""
        for run, outcome in finished:
            if outcome.fault and outcome.fault != OUTAGE and len(run.excused) + 1 >= MOST_ATTEMPTS:
                outcome.fault = replace(outcome.fault, is_final=True)
        self._ledger.add_outcomes(finished, elapsed=self._pacer.elapsed)
        for run, outcome in finished:
            outcome.detail = None
            run.note(outcome)
            if run.is_over and not run.was_withdrawn:
                self._pacer.note(outcome, workers)
                self.peers.note(run, run.outcome)
            if run.is_over:
                self.count.note_over(run)
