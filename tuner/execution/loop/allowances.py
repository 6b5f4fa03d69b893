"""Turns a budget in runs, in time or in solver time into a number of runs."""

import math
import statistics
from collections import deque
from collections.abc import Callable, Sequence
from typing import Any

from tuner.execution.loop.pacing import Pace
from tuner.runs.history import History
from tuner.runs.planner import RunBudget, Running, TestSize, Urgency
from tuner.runs.records import TEST
from tuner.study.formats.keys import MAX_RUNS
from tuner.study.study import Study

UNTIMED_GUESS = 100  # runs, until some have shown how long they take
RECENT = 100  # runs; a search for speed, and capping, make them shorter as it goes
TEST_SHARE = 0.25  # the most of a time budget that the final test may take
CLOSING_SECONDS = 20  # for the report and MLflow; a short budget keeps CLOSING_SHARE instead
CLOSING_SHARE = 0.15
# Times that workers wait for the slowest run, in the race and the final test: by `repeatable`.
WAITS = {True: 7, False: 2}
EARLIEST_END = 0.4  # of a time budget, for the search
WAITING_SHARE = 0.25  # the most of a time budget that is kept for those, unless all runs are long


class BudgetEstimator:
    """`test_size` gives the design's size of the final test, for a budget of so many runs."""

    def __init__(self, study: Study, test_size: Callable[[int], TestSize]) -> None:
        self._study, self._test_size = study, test_size
        self._seen = self._timed_runs = 0
        self._solver_seconds = 0.0
        self._recent: deque[float] = deque(maxlen=RECENT)
        limit = study.budget.time
        # The elapsed times at which the runs must end, and at which the final test must begin.
        self.end = 0.99 * limit - min(CLOSING_SECONDS, CLOSING_SHARE * limit) if limit else math.inf
        self._test_due = self.end

    def urgency(self, elapsed: float) -> Urgency:
        if elapsed >= self.end:
            return Urgency.TIME_IS_UP
        return Urgency.TEST_IS_DUE if elapsed >= self._test_due else Urgency.NONE

    def at(self, history: History[Any], pace: Pace, running: Sequence[Running] = ()) -> RunBudget:
        budget = self._study.budget
        runs = budget.runs or MAX_RUNS
        if budget.solver_time:
            runs = min(runs, self._runs_in_solver_time(history, budget.solver_time, running))
        if not budget.time:
            return RunBudget(runs, self._test_size(runs))
        if pace.rate is None:
            runs = min(runs, history.spent + max(UNTIMED_GUESS, 2 * pace.workers))
            return RunBudget(runs, self._test_size(runs))

        waits = WAITS[self._study.repeatable]
        wait = max(pace.typical, min(pace.slowest, WAITING_SHARE * budget.time / waits))
        left = (self.end - waits * wait - pace.elapsed) * pace.rate - pace.unfinished
        affordable = int(history.spent + max(left, 0))
        usual = self._test_size(min(runs, affordable))
        pair = 1 + self._slowness_of_defaults(history, pace.workers / pace.rate)  # in usual runs
        room = max(2, int(TEST_SHARE * budget.time * pace.rate / pair))
        first = most = min(usual.first, room)
        while 0 < 2 * most <= min(usual.most, room):
            most *= 2
        self._test_due = max(self.end - pair * first / pace.rate - wait, self.end / 2)
        affordable -= math.ceil(pair * most)
        # One slow run among the first must not end the search while most of the time is left.
        backlog = pace.typical * (waits + pace.unfinished / pace.workers)
        if pace.elapsed + backlog < EARLIEST_END * self.end:
            affordable = max(affordable, math.ceil(1.5 * (history.spent + pace.workers)))
        runs = max(1, min(runs, affordable))
        return RunBudget(runs, TestSize(first, most))

    def _slowness_of_defaults(self, history: History[Any], usual: float) -> float:
        """Half the final test is theirs, and a search for speed may have left them far behind."""
        runs = history.runs_of(self._study.defaults)
        walls = [
            run.outcome.wall
            for run in runs
            if run.outcome and run.phase != TEST and not run.was_capped
        ]
        return max(statistics.fmean(walls) / usual, 1) if walls else 1

    def _runs_in_solver_time(
        self, history: History[Any], seconds: float, running: Sequence[Running]
    ) -> int:
        """The runs that fit. For a repeatable study it uses known results only."""
        for run in history.known_runs(self._seen):
            self._seen += 1
            if run.phase != TEST and run.outcome:
                self._timed_runs += 1
                self._solver_seconds += run.outcome.seconds
                self._recent.append(run.outcome.seconds)
        if not self._timed_runs:
            each = self._study.run.seconds
            return max(2, int(seconds / each)) if each else UNTIMED_GUESS
        going = sum(each.seconds for each in running if each.run.phase != TEST)
        each = max((sum(self._recent) + going) / len(self._recent), 1e-6)
        return max(1, self._timed_runs + int((seconds - self._solver_seconds) / each))
