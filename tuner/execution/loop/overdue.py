"""Finds the runs that are far beyond what their peers took, and may be hung."""

from collections import deque
from collections.abc import Iterable

from tuner.runs.allowance import Running
from tuner.runs.records import Outcome, Run
from tuner.study.study import Study

FACTOR = 10  # times the longest of its peers
LEAST_SECONDS = 10
LEAST_SHARE = 0.05  # of a time budget, if that is less
PEERS = 200  # the latest successful runs


class Peers:
    """A run's peers are the latest that succeeded, and all that did on its instance."""

    def __init__(self, study: Study, runs: Iterable[Run]) -> None:
        self._least = min(LEAST_SECONDS, LEAST_SHARE * (study.budget.time or float("inf")))
        self._recent: deque[float] = deque(maxlen=PEERS)
        self._longest_on: dict[int, float] = {}
        for run in runs:
            self.note(run, run.outcome)

    def note(self, run: Run, outcome: Outcome | None) -> None:
        if outcome and outcome.failure in (None, "infeasible") and outcome.capped is None:
            self._recent.append(outcome.wall)
            longest = self._longest_on.get(run.instance, 0)
            self._longest_on[run.instance] = max(longest, outcome.wall)

    def judge(self, running: Iterable[tuple[Run, float]]) -> list[Running]:
        """The runs in progress, the longest first."""
        longest = max(self._recent, default=float("inf"))

        def limit(run: Run) -> float:
            return max(FACTOR * max(longest, self._longest_on.get(run.instance, 0)), self._least)

        judged = [Running(run, seconds, seconds > limit(run)) for run, seconds in running]
        return sorted(judged, key=lambda each: -each.seconds)
