"""Shares `budget.time` equally among a study's tunings, and keeps back time to judge them."""

import math
import statistics
from collections.abc import Callable, Sequence
from dataclasses import replace

from tuner.runs.allowance import Allowance, Pace, Purse, TestSize
from tuner.runs.history import History, full_runs
from tuner.runs.records import Run
from tuner.study.study import Study
from tuner.tuning.evidence import Evidence
from tuner.tuning.phases import SEARCH, TEST
from tuner.tuning.time_budget import TimeBudget

RECENT_RUNS = 100  # of a tuning say what its next will take
LARGEST_LEAD = 0.15  # of its share: how far a tuning may run ahead of the others
NEARLY_ALL = 0.7  # of a budget in runs: a race that is soon decided leaves the rest unspent
JUDGING_MARGIN = 1.2  # times the time that the judging runs are expected to take is kept for them,
LARGEST_JUDGING_SHARE = 0.5  # but no more than this share of the budget


class Shares:
    """Works out how many seconds of the workers each tuning gets.

    Args:
        histories: Those of the tunings.
        judging_runs: Returns how many runs it will take to judge one tuning, given its history.
        least_share: The least share of the time that is kept for those.
    """

    def __init__(
        self,
        study: Study,
        histories: Sequence[History],
        judging_runs: Callable[[History], float],
        least_share: float = 0,
    ) -> None:
        self._study, self._histories = study, histories
        self._judging_runs, self._least_share = judging_runs, least_share
        # The time up to here is gone: with a budget that has since been raised, or in starting up.
        ended = [b.budget for each in histories for b in each.batches if b.phase == TEST]
        times = {each.time for each in ended if each and each.time} - {study.budget.time}
        self._gone = max(times, default=0.0)
        self._sums: dict[int, tuple[int, float]] = {}  # by search: its known runs, and their time

    def due(self, end: float, pace: Pace) -> float:
        """Returns the elapsed seconds at which the judging must begin, to be over at `end`."""
        work = sum(
            self._judging_runs(each) * (mean_wall(each) or pace.mean) for each in self._histories
        )
        needed = JUDGING_MARGIN * work / _busy_workers(pace) + 2 * pace.slowest
        if not any(each.batches for each in self._histories):
            self._gone = pace.elapsed
        whole = max(end - self._gone, 0)
        return end - min(needed + self._least_share * whole, LARGEST_JUDGING_SHARE * whole)

    def share(self, own: History, due: float, pace: Pace) -> float:
        """Returns the share of each tuning that goes on. One that has had more gets nothing."""
        going = [each for each in self._histories if each is own or not self._has_ended(each)]
        used = sorted(self.used(each, pace) for each in going)
        pending = sum(_pending(each, pace) for each in self._histories)
        left = max((due - pace.elapsed) * _busy_workers(pace) - pending, 0)
        share = min((left + sum(used[:count])) / count for count in range(1, len(used) + 1))
        # When the judging turns out to need less, the last to end must not get all that is spare.
        ended = [each for each in self._histories if each not in going and self._lacked_time(each)]
        had = [self.used(each, pace) for each in ended]
        return min(share, (1 + LARGEST_LEAD) * statistics.median(had)) if had else share

    def least_used(self, pace: Pace) -> float:
        """Returns the seconds of the searching tuning that has had the fewest."""
        searching = [h for h in self._histories if not h.batches or h.batches[-1].phase == SEARCH]
        return min((self.used(each, pace) for each in searching), default=math.inf)

    def used(self, history: History, pace: Pace) -> float:
        """Returns the workers' seconds that its runs took, and its unfinished ones will take."""
        read, seconds = self._sums.get(history.search.id, (0, 0.0))
        seconds += _walls(new := history.known_runs(read))
        self._sums[history.search.id] = read + len(new), seconds
        return seconds + _walls(history.unknown_runs) + _pending(history, pace)

    def _lacked_time(self, history: History) -> bool:
        """Whether only its share can have ended this tuning."""
        budget = self._study.budget
        has_other_end = budget.solver_time or self._study.deterministic
        return not has_other_end and history.spent < NEARLY_ALL * (budget.runs or math.inf)

    def _has_ended(self, history: History) -> bool:
        last = history.batches[-1:]
        return bool(last) and last[0].phase == TEST and last[0].budget == self._study.budget


def _busy_workers(pace: Pace) -> float:
    """Returns how many workers are busy on average, which is fewer than all if runs are short."""
    return max(min(pace.workers, (pace.rate or 0) * pace.mean or pace.workers), 1e-3)


def mean_wall(history: History) -> float | None:
    """Returns the seconds for which its recent full runs held a worker, if it has had any."""
    recent = history.runs[-2 * RECENT_RUNS :]
    walls = [run.outcome.wall for run in recent if run.outcome and not run.is_cheap]
    return max(statistics.fmean(walls[-RECENT_RUNS:]), 1e-6) if walls else None


def _pending(history: History, pace: Pace) -> float:
    runs = sum(run.task.length for run in history.unknown_runs if not run.is_over)
    return runs * (mean_wall(history) or pace.mean)


def _walls(runs: Sequence[Run]) -> float:
    return sum(end.wall for run in runs if (end := run.outcome or run.left_out))


class SharedTime(TimeBudget):
    """The accounts of one tuning. Its budgets in runs and in solver time are its own."""

    def __init__(self, evidence: Evidence, shares: Shares) -> None:
        super().__init__(evidence.study, evidence.settings.time_budget, lambda runs: TestSize())
        self._shares = shares

    def _within_time(
        self, evidence: Evidence, allowance: Allowance, pace: Pace, is_test: bool
    ) -> Allowance:
        history, pace = evidence.history, allowance.pace or pace
        self._test_due = due = self._shares.due(self.end, pace)
        if (each := mean_wall(history) or self._study.run.seconds) is None:
            # It may be far slower than the others, so it starts with few runs.
            room = max(pace.workers // 4, 2) - full_runs(history.unknown_runs)
            allowance = replace(allowance, at_once=min(allowance.at_once, room))
            return super()._within_time(evidence, allowance, replace(pace, rate=None), is_test)
        share = self._shares.share(history, due, pace)
        used = self._shares.used(history, pace)
        left = share - used
        if allowance.workload:  # all keep in step, since a share is only known well near the end
            ahead = (self._shares.least_used(pace) + LARGEST_LEAD * share - used) / each
            at_once = math.ceil(max(min(ahead, allowance.at_once), 0))
            allowance = replace(allowance, at_once=at_once)
        more = int(left / each) if pace.elapsed + each < due else 0
        return replace(
            allowance,
            runs=min(allowance.runs, allowance.spent + max(more, 0 if allowance.spent else 1)),
            purses=(*allowance.purses, Purse("wall", share, left, each)),
            longest_run=due - pace.elapsed,
        )
