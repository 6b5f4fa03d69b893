"""Turns a budget in runs, in time or in solver time into a number of runs."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from tuner.execution.history import History
from tuner.execution.planner import RunBudget, TestSize
from tuner.ledger.records import TEST
from tuner.study.formats.keys import MAX_RUNS
from tuner.study.study import Study

UNTIMED_GUESS = 100  # runs, until some have shown how long they take
TEST_SHARE = 0.25  # the most of a time budget that the final test may take
CLOSING_SECONDS = 20  # for the report and MLflow; a short budget keeps CLOSING_SHARE instead
CLOSING_SHARE = 0.15
BARRIERS = 7  # times that workers wait for the slowest run, in the race and the final test


@dataclass(frozen=True)
class Pace:
    """How the study is going. `rate` is runs a second, and None until it is known."""

    elapsed: float
    unfinished: int
    workers: int
    rate: float | None
    slowest: float


class BudgetEstimator:
    """`test_size` gives the design's size of the final test, for a budget of so many runs."""

    def __init__(self, study: Study, test_size: Callable[[int], TestSize]) -> None:
        self._study, self._test_size = study, test_size
        self._seen = self._timed_runs = 0
        self._solver_seconds = 0.0

    def at(self, history: History[Any], pace: Pace) -> RunBudget:
        budget = self._study.budget
        runs = budget.runs or MAX_RUNS
        if budget.solver_time:
            runs = min(runs, self._runs_in_solver_time(history, budget.solver_time))
        if not budget.time:
            return RunBudget(runs, self._test_size(runs))
        if pace.rate is None:
            runs = min(runs, history.spent + UNTIMED_GUESS)
            return RunBudget(runs, self._test_size(runs), pace.workers)

        reserve = min(CLOSING_SECONDS, CLOSING_SHARE * budget.time) + BARRIERS * pace.slowest
        left = (0.99 * budget.time - reserve - pace.elapsed) * pace.rate - pace.unfinished
        affordable = int(history.spent + max(left, 0))
        usual = self._test_size(min(runs, affordable))
        room = max(2, int(TEST_SHARE * budget.time * pace.rate / 2))
        first = most = min(usual.first, room)
        while 0 < 2 * most <= min(usual.most, room):
            most *= 2
        return RunBudget(max(1, min(runs, affordable - 2 * most)), TestSize(first, most))

    def _runs_in_solver_time(self, history: History[Any], seconds: float) -> int:
        """The runs that fit. It uses known results only, so that timing cannot change a plan."""
        for run in history.known_runs(self._seen):
            self._seen += 1
            if run.phase != TEST and run.outcome:
                self._timed_runs += 1
                self._solver_seconds += run.outcome.seconds
        if not self._timed_runs:
            each = self._study.run.seconds
            return max(2, int(seconds / each)) if each else UNTIMED_GUESS
        return max(1, int(seconds / max(self._solver_seconds / self._timed_runs, 1e-6)))
