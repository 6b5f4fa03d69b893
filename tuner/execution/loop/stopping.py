"""Stops a study in which no run succeeds, before it uses up its budget."""

from collections.abc import Iterable, Sequence

from tuner.base.errors import StudyFailed
from tuner.runs.records import Run

FIRST_RUNS = 10  # that may all fail. It doubles each time that a study has stopped for this reason


class FailureCount:
    """Counts a study's runs: how many have finished, and how many of those failed."""

    def __init__(self, runs: Sequence[Run], false_starts: int) -> None:
        self._runs, self._may_fail = list(runs), FIRST_RUNS * 2 ** min(false_starts, 10)
        self.done = self.failures = self.withdrawn = 0
        for run in runs:
            if run.is_over:
                self.note_over(run)

    @property
    def unfinished(self) -> int:
        return len(self._runs) - self.done - self.withdrawn

    def note_planned(self, runs: Iterable[Run]) -> None:
        self._runs += runs

    def note_over(self, run: Run) -> None:
        if run.was_withdrawn:
            self.withdrawn += 1
            return
        self.done += 1
        if run.outcome and run.outcome.failure:
            self.failures += 1

    def require_a_success(self) -> None:
        """Raises StudyFailed if the study's first runs, and all others so far, have failed."""
        if self.failures < self.done or self.done < self._may_fail:
            return
        first = self._runs[: self._may_fail]
        # An infeasible run is a working solver's answer, so the search goes on to the budget's end.
        if all(run.outcome for run in first) and not _any_infeasible(first):
            raise StudyFailed(f"the first {self.done} runs all failed")

    def require_a_result(self) -> None:
        """Raises StudyFailed if a study has come to its end with nothing but failed runs."""
        if self.failures < self.done or not self.done:
            return
        if _any_infeasible(self._runs):
            raise StudyFailed(
                f"none of its {self.done} runs was feasible. Give a feasible `start`, narrower "
                "ranges or a larger budget"
            )
        raise StudyFailed(f"the first {self.done} runs all failed")


def _any_infeasible(runs: Sequence[Run]) -> bool:
    return any(run.outcome and run.outcome.failure == "infeasible" for run in runs)
