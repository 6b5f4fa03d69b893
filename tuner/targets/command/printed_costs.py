"""Reads a cost and further metrics from what a command printed."""

import contextlib
import json
import re
from collections.abc import Sequence

from tuner.base.errors import brief
from tuner.study.study import Target
from tuner.targets.command.last_word import check_last_word
from tuner.targets.command.matched_numbers import matched_number
from tuner.targets.command.printed_numbers import comma_warning, plain_number, printed_number
from tuner.targets.job import Job, RunFailure
from tuner.targets.process.output import TAIL_BYTES, Output, metric_groups
from tuner.targets.process.terminal import without_codes
from tuner.targets.replies import metrics_of

MetricsAndWarning = tuple[dict[str, float], str | None]


def printed_metrics(output: Output, target: Target, job: Job) -> MetricsAndWarning:
    """Reads a run's metrics from its output, and returns them with a warning if there is one.

    The output of an irace target runner is read as irace reads it. Otherwise the metrics come from
    the last match of `cost_pattern`, or from the last line if there is no pattern. Raises
    RunFailure if no cost is found, except that a run whose objectives are all times needs none on
    its last line.
    """
    if target.is_irace_runner:
        return _read_as_irace(output), None
    if target.cost_pattern:
        return _read_pattern(output, job.needed)
    try:
        return _read_line(output.last_line)
    except RunFailure:
        if job.is_only_timed and not target.cost_file:
            return {}, None
        raise


def has_a_result(text: str, target: Target) -> bool:
    """Whether some line of a run's output reads as its result."""
    for line in text.splitlines():
        with contextlib.suppress(RunFailure):
            if (
                re.search(target.cost_pattern, line)
                if target.cost_pattern
                else _read_line(line.strip())
            ):
                return True
    return False


def _read_line(line: str) -> MetricsAndWarning:
    """Reads the metrics from a line that is either one number or a JSON object."""
    if not line:
        raise RunFailure("no-cost", "printed nothing")
    # A line with a plain space is not read as grouped digits, since `100 250` may be two numbers.
    if " " not in line and (number := printed_number(line)) is not None:
        return {"cost": number}, comma_warning(line, number)
    try:
        reply = json.loads(line)
    except (ValueError, RecursionError):
        reply = None
    if not isinstance(reply, dict):
        cause = f"its last line is neither a number nor JSON with a cost: {brief(line)}"
        raise RunFailure("no-cost", cause)
    return metrics_of(reply), None


def _read_pattern(output: Output, objectives: Sequence[str]) -> MetricsAndWarning:
    """Reads the metrics from each group's last match, if that is the solver's last word.

    Each named group is a metric. If no group is named `cost`, the first unnamed group is the cost.
    """
    assert output.pattern is not None
    groups = metric_groups(output.pattern)
    near_misses = [check_last_word(output, name, at, objectives) for name, at in groups.items()]
    matches = {name: match for name, at in groups.items() if (match := output.match(at))}
    if not matches:
        raise RunFailure("no-cost", "nothing in its output matches cost_pattern")
    metrics, warning = {}, next(filter(None, near_misses), None)
    for name, match in matches.items():
        group = groups[name]
        number, doubt = matched_number(match, group, "cost_pattern")
        if number is not None:
            metrics[name], warning = number, warning or doubt
        elif name == "cost":
            raise RunFailure("no-cost", f"cost_pattern matched {brief(match[group])}, not a number")
    return metrics, warning


def _read_as_irace(output: Output) -> dict[str, float]:
    """Reads the output of an irace target runner, which is `cost` or `cost time`.

    irace requires that to be the whole output. This also accepts other text around it, provided
    that only one line has that form.
    """
    streams = [without_codes(head.decode(errors="replace")) for head in output.heads.values()]
    is_whole = all(len(head) < TAIL_BYTES for head in output.heads.values())
    if is_whole and (metrics := _cost_and_time(" ".join(streams)) or _cost_and_time(streams[0])):
        return metrics
    match = output.match(1)
    if match is None or not (metrics := _cost_and_time(match[0])):
        raise RunFailure("no-cost", "its output is not `cost` or `cost time`")
    lines = (streams[0] if is_whole else without_codes(output.tail)).splitlines()
    matching = [line for line in lines if match.re.search(line)]
    # The pattern, which studies store, does not know every way to print a number.
    if len(matching) > 1 or any(_cost_and_time(line) for line in lines if line not in matching):
        raise RunFailure("no-cost", "its output has more numbers than `cost time`")
    return metrics


def _cost_and_time(text: str) -> dict[str, float]:
    """Returns the metrics in a text that is one number or two, and none for any other text."""
    words = text.split()
    numbers = [number for number in map(plain_number, words[:2]) if number is not None]
    if len(numbers) != len(words):
        return {}
    return dict(zip(("cost", "seconds"), numbers, strict=False))
