"""Stops a study in which no run succeeds, before it uses up its budget."""

from collections.abc import Sequence

from tuner.base.errors import StudyFailed
from tuner.runs.records import Outcome, Run

FIRST_RUNS = 10  # that may all fail; doubled each time that a study stops for it


class FailureCount:
    def __init__(self, runs: Sequence[Run], false_starts: int) -> None:
        self._runs, self._first = runs, FIRST_RUNS * 2 ** min(false_starts, 10)
        self.done = self.failures = 0
        for run in runs:
            if run.outcome:
                self.note(run.outcome)

    def note(self, outcome: Outcome) -> None:
        self.done += 1
        self.failures += outcome.failure is not None

    def require_a_success(self) -> None:
        if not self.failures == self.done >= self._first:
            return
        first = self._runs[: self._first]
        # An infeasible run is a working solver's answer, so the search goes on to the budget's end.
        if all(run.outcome for run in first) and not _any_infeasible(first):
            raise StudyFailed(f"the first {self.done} runs all failed")

    def require_a_result(self) -> None:
        if not self.failures == self.done > 0:
            return
        if _any_infeasible(self._runs):
            raise StudyFailed(
                f"none of its {self.done} runs was feasible. Give a feasible `start`, narrower "
                "ranges or a larger budget"
            )
        raise StudyFailed(f"the first {self.done} runs all failed")


def _any_infeasible(runs: Sequence[Run]) -> bool:
    return any(run.outcome and run.outcome.failure == "infeasible" for run in runs)
