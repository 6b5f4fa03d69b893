"""Reads the progress that a command prints while it runs."""

import contextlib
import re

from tuner.targets.command.printed_costs import printed_number, unnamed_group
from tuner.targets.job import RunFailure
from tuner.targets.progress import RunProgress


def note_progress_line(progress: RunProgress, match: re.Match[str]) -> None:
    """Records the cost in a line that matched the study's `progress_pattern`.

    The cost is the group named `cost`, or else the first unnamed group, or else the whole match. A
    group named `step` gives the solver's step. A line without a readable number is ignored.
    """
    named = match.re.groupindex
    cost = match["cost" if "cost" in named else unnamed_group(match.re) or 0]
    step = (match["step"] or "") if "step" in named else None
    with contextlib.suppress(RunFailure):
        progress.note(printed_number(cost or ""), step)
