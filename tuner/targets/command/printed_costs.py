"""Reads a cost and further metrics from what a command printed."""

import json
import re

from tuner.base.errors import brief
from tuner.study.study import Target
from tuner.targets.job import RunFailure
from tuner.targets.process.output import TAIL_BYTES, Output
from tuner.targets.replies import metrics_of

MetricsAndWarning = tuple[dict[str, float], str | None]

# The spaces and apostrophes with which some locales group digits. The plain space must be first.
GROUP_MARKS = " \xa0\u202f\u2009'’"
# A number such as 1,234, whose comma could be a decimal mark or a thousands separator.
AMBIGUOUS_COMMA = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
# A number with a decimal comma, such as 12,5.
DECIMAL_COMMA = re.compile(r"[-+]?\d*,\d+(?:[eE][-+]?\d+)?")
# A number with grouped digits, such as 1,234,567.8 or 1.234,5.
GROUPED = re.compile(
    rf"(?P<whole>[-+]?[1-9]\d{{0,2}}(?P<mark>[,.{GROUP_MARKS}])(?:\d{{2,3}}(?P=mark))*\d{{3}})"
    r"(?:(?!(?P=mark))[.,](?P<fraction>\d+))?"
)
# Text just before a matched number which shows that the match missed the number's start.
CUT_BEFORE = re.compile(r"(?:\d[.,]?|(?<![\w.-])[-.]|\d[eE][-+]?)$")
# Text just after a matched number which shows that the match missed the number's end.
CUT_AFTER = re.compile(rf"[.,{GROUP_MARKS[1:]}]?\d|[eE][-+]?\d| \d{{3}},\d")


def printed_number(text: str) -> float | None:
    """Parses a number that may have a decimal comma or grouped digits, or returns None.

    Raises RunFailure for a text such as `1,234`, which could be read in either way.
    """
    text = text.strip().replace("\u2212", "-")
    try:
        return float(text)
    except ValueError:
        pass
    if AMBIGUOUS_COMMA.fullmatch(text):
        raise RunFailure(
            "no-cost",
            f"{brief(text)} may have a decimal comma or grouped digits. Make the solver print a "
            "plain number (`env: {LC_ALL: C}` often does that), or more or fewer than three "
            "decimals",
        )
    if DECIMAL_COMMA.fullmatch(text):
        return float(text.replace(",", "."))
    if grouped := GROUPED.fullmatch(text):
        return float(f"{grouped['whole'].replace(grouped['mark'], '')}.{grouped['fraction'] or 0}")
    return None


def printed_metrics(output: Output, target: Target, is_only_timed: bool) -> MetricsAndWarning:
    """Reads a run's metrics from its output, and returns them with a warning if there is one.

    The output of an irace target runner is read as irace reads it. Otherwise the metrics come from
    the last match of `cost_pattern`, or from the last line if there is no pattern. Raises
    RunFailure if no cost is found, except that a run whose objectives are all times needs none on
    its last line.
    """
    if target.is_irace_runner:
        return _read_as_irace(output), None
    if target.cost_pattern:
        return _read_match(output.match)
    try:
        return _read_line(output.last_line)
    except RunFailure:
        if is_only_timed and not target.cost_file:
            return {}, None
        raise


def _read_line(line: str) -> MetricsAndWarning:
    """Reads the metrics from a line that is either one number or a JSON object."""
    if not line:
        raise RunFailure("no-cost", "printed nothing")
    # A line with a plain space is not read as grouped digits, since `100 250` may be two numbers.
    if " " not in line and (number := printed_number(line)) is not None:
        return {"cost": number}, _comma_warning(line, number)
    try:
        reply = json.loads(line)
    except (ValueError, RecursionError):
        reply = None
    if not isinstance(reply, dict):
        cause = f"its last line is neither a number nor JSON with a cost: {brief(line)}"
        raise RunFailure("no-cost", cause)
    return metrics_of(reply), None


def unnamed_group(pattern: re.Pattern[str]) -> int | None:
    """Returns the number of the pattern's first group that has no name.

    Returns 0, the whole match, if the pattern has no groups, and None if all its groups have names.
    """
    named = pattern.groupindex.values()
    others = (group for group in range(1, pattern.groups + 1) if group not in named)
    return next(others, None if named else 0)


def _read_match(match: re.Match[str] | None) -> MetricsAndWarning:
    """Reads the metrics from a match of `cost_pattern`.

    Each named group is a metric. If no group is named `cost`, the first unnamed group is the cost.
    """
    if match is None:
        raise RunFailure("no-cost", "nothing in its output matches cost_pattern")
    groups = {name: at for name, at in match.re.groupindex.items() if match[at] is not None}
    if "cost" not in match.re.groupindex and (group := unnamed_group(match.re)) is not None:
        groups["cost"] = group
    metrics, warning = {}, None
    for name, group in groups.items():
        if (number := printed_number(match[group] or "")) is not None:
            metrics[name] = number
            warning = _cut_warning(match, group) or warning or _comma_warning(match[group], number)
        elif name == "cost":
            raise RunFailure("no-cost", f"cost_pattern matched {brief(match[group])}, not a number")
    return metrics, warning


def _comma_warning(text: str, number: float) -> str | None:
    """Returns a warning if a comma in `text` was read as a decimal mark."""
    if text.count(",") != 1 or "." in text:
        return None
    return (
        f"A comma in the solver's output is taken as a decimal mark: {brief(text)} is {number!r}."
    )


def _cut_warning(match: re.Match[str], group: int) -> str | None:
    """Returns a warning if the group matched only part of a number, such as the 12 of 12.5.

    There is no warning for a single character between two groups, since the pattern then means that
    character as a separator.
    """
    line, (start, end) = match.string, match.span(group)
    if not re.search(r"\d", match[group]):
        return None
    group_follows = any(match.start(other) == end + 1 for other in range(1, match.re.groups + 1))
    group_precedes = any(match.end(other) == start - 1 for other in range(1, match.re.groups + 1))
    after = CUT_AFTER.match(line, end) and not group_follows
    before = CUT_BEFORE.search(line[max(start - 4, 0) : start]) and not group_precedes
    if not (after or before):
        return None
    around = line[max(start - 20, 0) : end + 20].strip()
    return (
        f"cost_pattern cuts a number in two, so the results may be wrong: it takes "
        f"{brief(match[group])} from {brief(around)}. Use (\\S+) to match a whole word."
    )


def _read_as_irace(output: Output) -> dict[str, float]:
    """Reads the output of an irace target runner, which is `cost` or `cost time`.

    irace requires that to be the whole output. This also accepts other text around it, provided
    that only one line has that form.
    """
    streams = [head.decode(errors="replace") for head in output.heads.values()]
    is_whole = all(len(head) < TAIL_BYTES for head in output.heads.values())
    if is_whole:
        for words in (" ".join(streams).split(), streams[0].split()):
            if len(words) <= 2 and words and all(map(_is_number, words)):
                return dict(zip(("cost", "seconds"), map(float, words), strict=False))
    match = output.match
    if match is None or not _is_number(match["seconds"] or "0"):
        raise RunFailure("no-cost", "its output is not `cost` or `cost time`")
    lines = (streams[0] if is_whole else output.tail).splitlines()
    if sum(bool(match.re.search(line)) for line in lines) > 1:
        raise RunFailure("no-cost", "its output has more numbers than `cost time`")
    return {name: float(text) for name, text in match.groupdict().items() if text is not None}


def _is_number(word: str) -> bool:
    try:
        float(word)
    except ValueError:
        return False
    return True
