"""Turns a budget in runs, in time or in solver time into an allowance."""

import math
import statistics
from collections import deque
from collections.abc import Callable, Sequence

from tuner.runs.allowance import Allowance, Pace, Running, TestSize, Urgency
from tuner.runs.history import History
from tuner.study.formats.keys import MAX_RUNS
from tuner.study.study import Study
from tuner.tuning.phases import SEARCH
from tuner.tuning.settings import TimeBudgetSettings


class TimeBudget:
    """Estimates how many runs a search can afford, and keeps back the time for its final test.

    `test_size` gives the size of the final test after a budget of so many runs.
    """

    def __init__(
        self, study: Study, settings: TimeBudgetSettings, test_size: Callable[[int], TestSize]
    ) -> None:
        self._study, self._settings, self._test_size = study, settings, test_size
        self._read = self._timed_runs = 0  # of the history's known runs
        self._solver_seconds = 0.0
        self._recent_seconds: deque[float] = deque(maxlen=settings.recent_runs)
        self.end = math.inf  # the elapsed seconds at which all runs must have ended
        if limit := study.budget.time:
            closing = min(settings.closing_seconds, settings.closing_share * limit)
            self.end = settings.usable_share * limit - closing
        self.is_finishing = False
        self._test_due = self.end  # and at which the final test must begin

    def urgency(self, elapsed: float) -> Urgency:
        """Returns how near the end of the time budget is."""
        if elapsed >= self.end:
            return Urgency.TIME_IS_UP
        return Urgency.TEST_IS_DUE if elapsed >= self._test_due else Urgency.NONE

    def allowance(self, history: History, pace: Pace, running: Sequence[Running] = ()) -> Allowance:
        """Returns what the search may spend: the least that any part of its budget allows."""
        budget, seconds_left = self._study.budget, []
        runs, each = budget.runs or MAX_RUNS, None
        if self.is_finishing:
            searched = max((run.id for run in history.runs if run.phase == SEARCH), default=0)
            runs = min(
                runs, int(1.25 * sum(run.phase.steers for run in history.runs[: searched + 1]))
            )
        if budget.solver_time:
            each = self._solver_seconds_per_run(history, running)
            runs = min(runs, self._runs_in_solver_time(budget.solver_time, each))
            seconds_left.append(budget.solver_time - self._solver_seconds)
        if budget.time:
            runs, test = self._fitted_into_time(history, pace, runs, budget.time)
            each = pace.workers / pace.rate if pace.rate else each
            seconds_left.append((self.end - pace.elapsed) * pace.workers)
        else:
            test = self._test_size(runs)
        left = min(seconds_left, default=None)
        return Allowance(runs, history.spent, test, left, each, is_finishing=self.is_finishing)

    def _fitted_into_time(
        self, history: History, pace: Pace, runs: int, limit: float
    ) -> tuple[int, TestSize]:
        """Returns as many of the runs as fit into the time that is left, and the test's size."""
        settings = self._settings
        if pace.rate is None:
            runs = min(runs, history.spent + max(settings.untimed_runs, 2 * pace.workers))
            return runs, self._test_size(runs)

        repeatable = self._study.repeatable
        waits = settings.waits_if_repeatable if repeatable else settings.waits_otherwise
        wait = max(pace.typical, min(pace.slowest, settings.waiting_share * limit / waits))
        left = (self.end - waits * wait - pace.elapsed) * pace.rate - pace.unfinished
        affordable = int(history.spent + max(left, 0))

        usual = self._test_size(min(runs, affordable))
        runs_per_pair = 1 + self._slowness_of_defaults(history, pace.workers / pace.rate)
        room = max(2, int(settings.test_share * limit * pace.rate / runs_per_pair))
        first = most = min(usual.first, room)
        while 0 < 2 * most <= min(usual.most, room):
            most *= 2
        self._test_due = max(self.end - runs_per_pair * first / pace.rate - wait, self.end / 2)
        affordable -= math.ceil(runs_per_pair * most)

        # One slow run among the first must not end the search while most of the time is left.
        backlog = pace.typical * (waits + pace.unfinished / pace.workers)
        if pace.elapsed + backlog < settings.earliest_end * self.end:
            grown = math.ceil(settings.early_growth * (history.spent + pace.workers))
            affordable = max(affordable, grown)
        return max(1, min(runs, affordable)), TestSize(first, most)

    def _slowness_of_defaults(self, history: History, usual_seconds: float) -> float:
        """Returns how many usual runs one run of the defaults takes, and at least 1.

        Half the final test's runs are theirs, and a search for speed may have left them far behind.
        """
        walls = [
            run.outcome.wall
            for run in history.runs_of(self._study.defaults)
            if run.outcome and run.phase.steers and not run.was_capped
        ]
        return max(statistics.fmean(walls) / usual_seconds, 1) if walls else 1

    def _solver_seconds_per_run(self, history: History, running: Sequence[Running]) -> float | None:
        """Adds up the solver's time in newly known runs, and returns what a recent run took."""
        for run in history.known_runs(self._read):
            self._read += 1
            if run.phase.steers and run.outcome:
                self._timed_runs += 1
                self._solver_seconds += run.outcome.seconds
                self._recent_seconds.append(run.outcome.seconds)
        if not self._timed_runs:
            return self._study.run.seconds
        in_progress = sum(each.seconds for each in running if each.run.phase.steers)
        return max((sum(self._recent_seconds) + in_progress) / len(self._recent_seconds), 1e-6)

    def _runs_in_solver_time(self, limit: float, seconds_per_run: float | None) -> int:
        if not seconds_per_run:
            return self._settings.untimed_runs
        more = int((limit - self._solver_seconds) / seconds_per_run)
        return max(self._timed_runs + more, 1 if self._timed_runs else 2)
