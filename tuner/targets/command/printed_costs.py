"""Reads a cost and further metrics from what a command printed."""

import json
import re

from tuner.base.errors import brief
from tuner.study.study import Target
from tuner.targets.job import RunFailure
from tuner.targets.process.output import TAIL_BYTES, Output
from tuner.targets.replies import metrics_of

Read = tuple[dict[str, float], str | None]  # with a warning

SPACES = " \xa0\u202f\u2009'’"
EITHER = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
DECIMAL_COMMA = re.compile(r"[-+]?\d*,\d+(?:[eE][-+]?\d+)?")
GROUPED = re.compile(
    rf"(?P<whole>[-+]?[1-9]\d{{0,2}}(?P<mark>[,.{SPACES}])(?:\d{{2,3}}(?P=mark))*\d{{3}})"
    r"(?:(?!(?P=mark))[.,](?P<fraction>\d+))?"
)
CUT_BEFORE = re.compile(r"(?:\d[.,]?|(?<![\w.-])[-.]|\d[eE][-+]?)$")
CUT_AFTER = re.compile(rf"[.,{SPACES[1:]}]?\d|[eE][-+]?\d| \d{{3}},\d")


def printed_number(text: str) -> float | None:
    """Also with a decimal comma, or grouped digits. Raises RunFailure if it could be either."""
    text = text.strip().replace("\u2212", "-")
    try:
        return float(text)
    except ValueError:
        pass
    if EITHER.fullmatch(text):
        raise RunFailure(
            "no-cost",
            f"{brief(text)} may have a decimal comma or grouped digits. Have it print a plain "
            "number, as `env: {LC_ALL: C}` often does, or other than three decimals",
        )
    if DECIMAL_COMMA.fullmatch(text):
        return float(text.replace(",", "."))
    if grouped := GROUPED.fullmatch(text):
        return float(f"{grouped['whole'].replace(grouped['mark'], '')}.{grouped['fraction'] or 0}")
    return None


def printed_metrics(output: Output, target: Target, is_only_timed: bool) -> Read:
    if target.is_irace_runner:
        return _as_irace(output), None
    if target.cost_pattern:
        return _in_match(output.match)
    try:
        return _in_line(output.last_line)
    except RunFailure:
        if is_only_timed and not target.cost_file:
            return {}, None
        raise


def _in_line(line: str) -> Read:
    if not line:
        raise RunFailure("no-cost", "printed nothing")
    # With plain spaces, `100 250` may be two numbers.
    if " " not in line and (number := printed_number(line)) is not None:
        return {"cost": number}, _on_marks(line, number)
    try:
        reply = json.loads(line)
    except (ValueError, RecursionError):
        reply = None
    if not isinstance(reply, dict):
        cause = f"its last line is neither a number nor JSON with a cost: {brief(line)}"
        raise RunFailure("no-cost", cause)
    return metrics_of(reply), None


def unnamed_group(pattern: re.Pattern[str]) -> int | None:
    """The first group without a name, or the whole match if the pattern has no groups."""
    named = pattern.groupindex.values()
    others = (group for group in range(1, pattern.groups + 1) if group not in named)
    return next(others, None if named else 0)


def _in_match(match: re.Match[str] | None) -> Read:
    """Named groups are metrics. Without one named cost, the first other group is the cost."""
    if match is None:
        raise RunFailure("no-cost", "nothing in its output matches cost_pattern")
    groups = {name: at for name, at in match.re.groupindex.items() if match[at] is not None}
    if "cost" not in match.re.groupindex and (group := unnamed_group(match.re)) is not None:
        groups["cost"] = group
    metrics, warning = {}, None
    for name, group in groups.items():
        if (number := printed_number(match[group] or "")) is not None:
            metrics[name] = number
            warning = _on_a_cut(match, group) or warning or _on_marks(match[group], number)
        elif name == "cost":
            raise RunFailure("no-cost", f"cost_pattern matched {brief(match[group])}, not a number")
    return metrics, warning


def _on_marks(text: str, number: float) -> str | None:
    if text.count(",") != 1 or "." in text:
        return None
    return (
        f"A comma in the solver's output is taken as a decimal mark: {brief(text)} is {number!r}."
    )


def _on_a_cut(match: re.Match[str], group: int) -> str | None:
    """A mark that the pattern itself names, as between two groups, is no cut."""
    line, (start, end) = match.string, match.span(group)
    if not re.search(r"\d", match[group]):
        return None
    begins_one = any(match.start(other) == end + 1 for other in range(1, match.re.groups + 1))
    ends_one = any(match.end(other) == start - 1 for other in range(1, match.re.groups + 1))
    after = CUT_AFTER.match(line, end) and not begins_one
    before = CUT_BEFORE.search(line[max(start - 4, 0) : start]) and not ends_one
    if not (after or before):
        return None
    around = line[max(start - 20, 0) : end + 20].strip()
    return (
        f"cost_pattern cuts a number in two, so the results may be wrong: it takes "
        f"{brief(match[group])} from {brief(around)}. (\\S+) takes a whole word."
    )


def _as_irace(output: Output) -> dict[str, float]:
    """irace takes the whole output as `cost [time]`. Among other text, one such line will do."""
    streams = [head.decode(errors="replace") for head in output.heads.values()]
    is_whole = all(len(head) < TAIL_BYTES for head in output.heads.values())
    for words in (" ".join(streams).split(), streams[0].split()) if is_whole else ():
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
