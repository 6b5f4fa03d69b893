"""Spends a budget in time or in solver time: says how many runs still fit, and how large a test."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from tuner.runs.allowance import Allowance, Pace, Purse, TestSize, Urgency
from tuner.runs.history import History, full_runs
from tuner.space.parameter import Config
from tuner.study.formats.keys import MAX_RUNS
from tuner.study.study import Budget, Study
from tuner.tuning.evidence import Evidence
from tuner.tuning.phases import SEARCHING
from tuner.tuning.settings import TimeBudgetSettings
from tuner.tuning.surrogate.run_times import run_times


class TimeBudget:
    """Keeps the accounts of one search's budget, and keeps back the time for its final test.

    `test_size` gives the size of the final test after so many runs.
    """

    def __init__(
        self, study: Study, settings: TimeBudgetSettings, test_size: Callable[[int], TestSize]
    ) -> None:
        self._study, self._settings, self._test_size = study, settings, test_size
        self._read, self._solver_seconds = 0, 0.0  # of the history's known runs, and their sum
        self.is_finishing = False
        self.end = math.inf  # the elapsed seconds at which all runs must have ended
        if limit := study.budget.time:
            closing = min(settings.closing_seconds, settings.closing_share * limit)
            self.end = settings.usable_share * limit - closing
        self._test_due = self.end  # and at which the final test must begin
        self.expected_runs = study.budget.runs or 0

    def urgency(self, elapsed: float) -> Urgency:
        """Returns how near the end of the time budget is."""
        if elapsed >= self.end:
            return Urgency.TIME_IS_UP
        return Urgency.TEST_IS_DUE if elapsed >= self._test_due else Urgency.NONE

    def allowance(self, history: History, pace: Pace) -> Allowance:
        """Returns what the budget in runs allows. `priced` adds the budgets in time."""
        runs, settings = self._study.budget.runs or MAX_RUNS, self._settings
        if self.is_finishing:
            last = max((run.id for run in history.runs if run.phase in SEARCHING), default=0)
            searched = [run for run in history.runs[: last + 1] if run.phase.steers]
            made = full_runs(run for run in searched if not run.left_out)
            more = min(int(settings.finishing_share * made), settings.most_finishing_runs)
            runs = min(runs, full_runs(searched) + more)
        test = self._test_size(runs)
        return Allowance(runs, history.spent, test, pace=pace, is_finishing=self.is_finishing)

    def limit_to_runs(self, runs: int) -> None:
        """Makes the budget so many runs, with no limit in time."""
        self._study = replace(self._study, budget=Budget(runs))
        self.end = self._test_due = math.inf

    def priced(self, evidence: Evidence, allowance: Allowance, is_test: bool) -> Allowance:
        """Returns the allowance with no more runs than fit into the time that is left.

        `is_test` says that the final test is about to begin, and so may use all of that time.
        """
        budget, pace = self._study.budget, allowance.pace
        if pace and budget.solver_time:
            allowance = self._within_solver_time(evidence, allowance, budget.solver_time)
        if pace and budget.time:
            pace = self._of_full_runs(evidence, pace)
            allowance = self._within_time(evidence, allowance, pace, is_test)
        self.expected_runs = allowance.runs + 2 * allowance.test.first
        return allowance

    def _within_solver_time(
        self, evidence: Evidence, allowance: Allowance, limit: float
    ) -> Allowance:
        """Runs may take far longer than expected, so ever fewer start at once as the end nears."""
        settings, history = self._settings, evidence.history
        for run in history.known_runs(self._read):
            self._read += 1
            if run.phase.steers and run.outcome:
                self._solver_seconds += run.outcome.seconds
        left, pending = limit - self._solver_seconds, full_runs(history.unknown_runs)
        each = self._recent_mean(evidence.table.seconds) or self._study.run.seconds
        if each and allowance.workload and (wall := self._recent_mean(evidence.table.walls)):
            # A run that has been going for longer than usual has already spent that much more.
            so_far = np.array([run.seconds for run in allowance.workload.running])
            so_far = so_far / max(wall, settings.shortest_telling_wall)
            if each * so_far.sum() - left > settings.most_overspent * limit:
                allowance = replace(allowance, urgency=max(allowance.urgency, Urgency.TEST_IS_DUE))
            left -= each * np.maximum(so_far - 1, 0).sum()
        if each is None:
            longest = self._study.longest_run or self._study.run.timeout or math.inf
            room = max(int(settings.pending_share * left / longest), settings.untimed_at_once)
            more = max(room, settings.untimed_runs)
        else:
            # One very slow run can make up most of the mean, so the time may still hold usual ones.
            recent = self._recent(evidence.table.seconds)
            usual = np.median(recent) if len(recent) else each
            more = max(round(left / each), int(left > usual or not history.spent))
            room = max(int(settings.pending_share * left / each), 1)
            if not self._study.run.seconds:  # the first few times may be far from the mean
                room = min(room, settings.untimed_at_once * max(self._read, 1))
        runs = min(allowance.runs, history.spent - pending + more)
        purse = Purse("seconds", limit, left - pending * (each or 0), each)
        return replace(
            allowance,
            runs=runs,
            test=self._test_size(runs),
            at_once=min(allowance.at_once, room - pending),
            purses=(*allowance.purses, purse),
        )

    def _of_full_runs(self, evidence: Evidence, pace: Pace) -> Pace:
        """Returns the pace that the study would have without its cheap runs."""
        if not any(source.kind != "earlier" for source in evidence.sources):
            return pace
        walls = self._recent(evidence.table.walls)
        if not len(walls) and self._study.run.seconds:
            walls = np.array([self._study.run.seconds])
        if not (len(walls) and pace.rate):
            return replace(pace, rate=None)
        mean, overhead = float(walls.mean()), max(pace.workers / pace.rate - pace.mean, 0)
        rate = pace.workers / max(mean + overhead, 1e-6)
        unfinished = full_runs(run for run in evidence.history.unknown_runs if not run.is_over)
        sizes = float(np.median(walls)), mean, float(walls.max())
        return Pace(pace.elapsed, unfinished, pace.workers, rate, *sizes)

    def _within_time(
        self, evidence: Evidence, allowance: Allowance, pace: Pace, is_test: bool
    ) -> Allowance:
        whole = self.end * pace.workers
        if pace.rate is None:
            runs = allowance.spent + max(self._settings.untimed_runs, 2 * pace.workers)
            runs, purses = min(allowance.runs, runs), (Purse("wall", whole, whole, None),)
            test = self._test_size(runs)
            return replace(allowance, runs=runs, test=test, purses=allowance.purses + purses)

        each = pace.workers / pace.rate  # with the driver's own time, which limits very short runs
        running = allowance.workload.running if allowance.workload else ()
        # A run that has taken long is likely to take longer still, if runs are uneven.
        pending = sum(
            max(each * own.run.task.length - own.seconds, own.seconds / 2)
            for own in running
            if not own.overdue
        )
        pending += each * max(pace.unfinished - full_runs(own.run for own in running), 0)
        overhead = max(each - pace.mean, 0)

        def runs_until(due: float) -> int:
            more = ((due - pace.elapsed) * pace.workers - pending) / each
            if pace.elapsed + pace.typical > due and allowance.spent:
                more = 0
            elif more < allowance.idle_workers:
                more = allowance.idle_workers
            return min(
                allowance.runs, allowance.spent + max(int(more), 0 if allowance.spent else 1)
            )

        usual = self._test_size(allowance.spent if is_test else runs_until(self.end))
        test, seconds = self._fitted_test(evidence, pace, usual, overhead, is_test)
        self._test_due = self.end - seconds
        left = (self._test_due - pace.elapsed) * pace.workers - pending
        purse = Purse("wall", whole, left, each, overhead)
        return replace(
            allowance,
            runs=runs_until(self._test_due),
            test=test,
            purses=(*allowance.purses, purse),
            longest_run=self._test_due - pace.elapsed,
        )

    def _fitted_test(
        self, evidence: Evidence, pace: Pace, usual: TestSize, overhead: float, is_test: bool
    ) -> tuple[TestSize, float]:
        """Returns the size of the final test, and the seconds on the clock that it needs.

        It has a single look, since time that is kept for later looks would mostly go unused.
        """
        settings, findings, workers = self._settings, evidence.findings, pace.workers
        best = findings.front or [findings.best or self._study.defaults]
        tested, times = [*best, self._study.defaults], run_times(evidence, "wall")
        tested += tested[:1] if self._study.seeks_a_rule else []  # it stands in for the rule
        each = overhead + times.mean(tested) if times else workers / (pace.rate or 1)
        # At its end, workers wait for its slowest run.
        wait = min(max(pace.slowest - each, 0), settings.waiting_share * self.end)
        wait *= 1 - 1 / workers

        def pairs_in(seconds: float) -> int:
            return int(max(seconds - wait, 0) // each * workers / len(tested))

        if is_test:
            pairs = max(pairs_in(self.end - pace.elapsed), int(pace.elapsed + each < self.end))
            if pairs >= 2 * usual.most:
                return usual, 0
        else:
            pairs = min(usual.first, pairs_in(settings.largest_test_share * self.end))
            pairs = max(pairs, pairs_in(settings.test_share * self.end))
            pairs = pairs if pairs >= min(settings.fewest_pairs, usual.first) else 0
        pairs = min(pairs, usual.most)
        waves = math.ceil(pairs * len(tested) / workers)
        return TestSize(pairs, pairs), waves * each + wait if pairs else 0

    def _recent(self, times: np.ndarray) -> np.ndarray:
        return times[~np.isnan(times)][-self._settings.recent_runs :]

    def _recent_mean(self, times: np.ndarray) -> float | None:
        recent = self._recent(times)
        return max(float(recent.mean()), 1e-6) if len(recent) else None


def affordable(evidence: Evidence, allowance: Allowance, configs: Sequence[Config]) -> int:
    """Returns how many runs the present stage can still make, of these configurations in turn."""
    runs = max(allowance.runs_left, 0)
    if not runs or not allowance.purses or not configs or allowance.is_finishing:
        return runs
    runs = (evidence.study.budget.runs or MAX_RUNS) - allowance.spent
    for purse in allowance.purses:
        if times := run_times(evidence, purse.measure):
            runs = min(runs, round(purse.left / (purse.overhead + times.mean(configs))))
        else:
            runs = min(runs, allowance.runs_left)
    return max(runs, 0)
