"""Reads the progress that a command prints while it runs."""

import re

from tuner.targets.command.matched_numbers import matched_groups, matched_number
from tuner.targets.job import RunFailure
from tuner.targets.progress import RunProgress


class PrintedProgress:
    """Passes the lines that match the study's `progress_pattern` on to a run's progress curve.

    `warning` is the first doubt about how a number in them was read, if there is one.
    """

    def __init__(self, progress: RunProgress) -> None:
        self._progress = progress
        self.warning: str | None = None

    def note(self, match: re.Match[str]) -> None:
        """Records the cost in a line. A line without a readable number is ignored.

        The cost is the group named `cost`, or else the first unnamed group, or else the whole
        match. A group named `step` gives the solver's step.
        """
        named = match.re.groupindex
        cost = self._number(match, named.get("cost") or matched_groups(match).get("cost", 0))
        self._progress.note(cost, self._number(match, named["step"]) if "step" in named else None)

    def _number(self, match: re.Match[str], group: int) -> float:
        """Returns a group's number, or else NaN, which the curve ignores."""
        try:
            number, warning = matched_number(match, group, "progress_pattern")
        except RunFailure:
            number, warning = None, None
        self.warning = self.warning or warning
        return float("nan") if number is None else number
