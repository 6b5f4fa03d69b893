"""Finds the overdue runs, which have taken far longer than comparable runs and may be hung."""

import time
from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Sequence

from tuner.base.units import format_duration
from tuner.runs.allowance import Running
from tuner.runs.records import Fault, Outcome, Run
from tuner.study.study import Study

FACTOR = 10  # a run is overdue after this many times the duration of its slowest peer
LEAST_SECONDS = 10  # no run is overdue before it has taken this long
LEAST_SHARE = 0.05  # this share of a time budget replaces LEAST_SECONDS, if it is shorter
PEERS = 200  # how many of the latest successful runs are peers of every run
# Under a time budget, an overdue run is stopped once it has taken this share of the time left.
PATIENCE = 1 / 8
# The same for the defaults' first run. Nothing can be compared with them until one has finished.
PATIENCE_WITH_DEFAULTS = 1 / 2


class Peers:
    """Remembers how long finished runs took, to judge the runs in progress.

    A run's peers are the latest runs that succeeded, all that succeeded on its instance, and those
    of its own configuration, capped ones too. Only runs of the same group are peers.
    """

    def __init__(self, study: Study, runs: Iterable[Run], group_of: Callable[[Run], int]) -> None:
        self._group_of = group_of
        self._least = min(LEAST_SECONDS, LEAST_SHARE * (study.budget.time or float("inf")))
        self._recent: dict[int, deque[float]] = defaultdict(lambda: deque(maxlen=PEERS))
        self._longest_on: dict[tuple[int, int], float] = {}  # by group and instance
        self._longest_of: dict[tuple[int, int], float] = {}  # by search and trial
        for run in runs:
            self.note(run, run.outcome)

    def note(self, run: Run, outcome: Outcome | None) -> None:
        """Records a run's duration unless it failed. An infeasible solution is no failure here.

        A cheap run is no peer, since beside it every real run would look overdue.
        """
        if outcome is None or outcome.failure not in (None, "infeasible") or run.is_cheap:
            return
        own = run.search, run.trial
        self._longest_of[own] = max(self._longest_of.get(own, 0), outcome.wall)
        if outcome.capped is None:
            place = self._group_of(run), run.instance
            self._recent[place[0]].append(outcome.wall)
            self._longest_on[place] = max(self._longest_on.get(place, 0), outcome.wall)

    def judge(self, running: Iterable[tuple[Run, float]]) -> list[Running]:
        """Marks which of the runs in progress are overdue, and returns them all, the longest first.

        `running` has each run with its seconds so far. None is overdue until some run has
        succeeded.
        """
        longest = {group: max(walls) for group, walls in self._recent.items()}

        def limit(run: Run) -> float:
            own = self._longest_of.get((run.search, run.trial), 0)
            group = self._group_of(run)
            there = self._longest_on.get((group, run.instance), 0)
            slowest = max(longest.get(group, float("inf")), there, own)
            return max(FACTOR * slowest, self._least)

        judged = [Running(run, seconds, seconds > limit(run)) for run, seconds in running]
        return sorted(judged, key=lambda each: -each.seconds)


def runs_to_stop(
    running: Sequence[Running], of_defaults: Sequence[Run], seconds_left: float
) -> list[Running]:
    """Returns the overdue runs that a time budget cannot wait for.

    `running` has a search's runs in progress, the longest first, and `of_defaults` has all its runs
    of the defaults.
    """
    late = [each for each in running if each.overdue and each.seconds > PATIENCE * seconds_left]
    if not late or any(run.is_over and not run.was_capped for run in of_defaults):
        return late
    ids = {run.id for run in of_defaults}
    first = next((each for each in late if each.run.id in ids), None)
    if first and first.seconds <= PATIENCE_WITH_DEFAULTS * seconds_left:
        return [each for each in late if each.run.id not in ids]
    return late


def stopped_outcome(seconds: float) -> Outcome:
    """Returns the outcome of a run that we have stopped. It says nothing of its configuration."""
    cause = f"was stopped after {format_duration(seconds)}, to keep the time budget"
    outcome = Outcome(seconds=seconds, started=time.time() - seconds, wall=seconds)
    outcome.fault = Fault("tuner", cause, is_final=True)
    return outcome
