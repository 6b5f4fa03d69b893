"""Checks that the last match of `cost_pattern` is the solver's last word on its cost.

A pattern such as `cost = ([0-9.]+)` does not match `cost = nan`, so its last match may be an
earlier line. To find such a line for any pattern, a number is put in the place of the `nan`, and
the pattern is tried again.
"""

import itertools
import math
import re
from collections.abc import Iterator, Sequence

from tuner.base.errors import brief
from tuner.targets.command.matched_numbers import matched_groups
from tuner.targets.command.printed_numbers import NOT_FINITE, plain_number
from tuner.targets.job import RunFailure
from tuner.targets.process.output import Output

# A NaN or an infinity, or the asterisks that Fortran prints for a number that is too wide. Those
# that open a heading, as in `*** done ***`, or that mark a number, are left out.
NO_NUMBER = re.compile(
    rf"(?P<sign>[-+\u2212]?)(?P<word>(?<![^\W\d]){NOT_FINITE}(?!-?\w|\.[a-z])"
    r"|(?<!\*)\*{2,}(?![*\w]| ?\d[\d.]*\s*$| [A-Za-z ]+ \*))"
)
WORD = re.compile(r"(?P<sign>)(?P<word>[^\s=:,;()]+)")
MOST_WORDS = 30  # how many of a line's words are tried in the number's place
MOST_LINES = 10  # how many of the last lines are searched for such words
STAND_INS = ("1", "1.0")  # numbers to try, besides those of the last match


def check_last_word(output: Output, metric: str, group: int, needed: Sequence[str]) -> str | None:
    """Raises RunFailure if the solver's last word on a `needed` metric is not finite.

    Returns a warning if any other line after the last match nearly matches, and otherwise None.
    """
    pattern, match, warning = output.pattern, output.match(group), None
    assert pattern is not None
    own = [match[group] or "" for group in matched_groups(match).values()] if match else []
    numbers = list(dict.fromkeys([*(text.strip() for text in own if _is_finite(text)), *STAND_INS]))
    has_words = not any(pattern.search(text) for each in numbers for text in (each, f" {each} "))
    for stream, matched in output.matched[group].items():
        # A cost on standard output wins, since nothing says which stream was written first.
        counts = stream == "stdout" or output.matched[group]["stdout"].match is None
        lines = [matched.match.string] if matched.match and counts else []
        for line in reversed(lines + matched.later):
            for name, word in _in_place_of_numbers(pattern, line, _no_numbers(line), numbers):
                is_clear = has_words or _is_like_a_result(line, word, match)
                if name != metric:
                    continue
                if counts and is_clear and name in ("cost", *needed):
                    raise _failure(name, word, line)
                if word not in own:
                    warning = warning or _warning(line, match)
        if match and has_words and counts:
            for line in reversed(matched.later[-MOST_LINES:]):
                if warning is None and _nearly_matches(match, metric, line, numbers):
                    warning = _warning(line, match)
    return warning


def _is_finite(text: str) -> bool:
    return bool(re.search(r"\d", text)) and math.isfinite(plain_number(text.strip()) or 0)


def _is_like_a_result(line: str, word: str, match: re.Match[str] | None) -> bool:
    """Returns whether a line states a result, for a pattern that has no words to go by.

    It does if it is only the word, or has the same words as the line of the last match. An `inf` in
    another sentence, or a row of asterisks, may mean anything.
    """
    if line.strip() == word:
        return "*" not in word
    own, other = (
        re.findall(r"[^\W\d]{2,}", NO_NUMBER.sub("", text))
        for text in (line, match.string if match else "")
    )
    return bool(own) and own == other


def _no_numbers(line: str) -> list[re.Match[str]]:
    return list(NO_NUMBER.finditer(line))


def _in_place_of_numbers(
    pattern: re.Pattern[str], line: str, words: Sequence[re.Match[str]], numbers: Sequence[str]
) -> Iterator[tuple[str, str]]:
    """Yields each metric in whose place the line has one of these words, with that word."""
    if not words:
        return
    # A word may be padded to the width of a number, and the pattern may spell out the sign.
    for number, padding, signed in itertools.product(numbers, (None, " ", ""), (False, True)):
        mended, done, places = "", 0, {}
        for word in words:
            before = line[done : word.start()]
            if padding is not None and before.endswith(" "):
                before = before.rstrip(" ") + padding
            mended += before + (word["sign"] if signed else "") + number
            done, places[len(mended)] = word.end(), word[0]
        if matches := list(pattern.finditer(mended + line[done:])):
            spans = {n: each.span(at) for each in matches for n, at in matched_groups(each).items()}
            for name, (start, end) in spans.items():
                if start <= end - len(number) and end in places:
                    yield name, places[end]
            return


def _nearly_matches(match: re.Match[str], metric: str, line: str, numbers: Sequence[str]) -> bool:
    """Returns whether a line would match with a number for one word, or another end after a NaN."""
    if match.re.search(line):  # it is the line of another group
        return False
    for word in itertools.islice(WORD.finditer(line), MOST_WORDS):
        if metric in dict(_in_place_of_numbers(match.re, line, [word], numbers)):
            return True
    rest = match.string[min(map(match.start, matched_groups(match).values()), default=0) :]
    if match.re.search(rest):  # no word of the pattern comes before its numbers
        return False
    return any(match.re.search(line[: word.start()] + rest) for word in _no_numbers(line))


def _failure(name: str, word: str, line: str) -> RunFailure:
    """Returns the failure of a run whose last word on this metric is not a finite number."""
    shown, number = brief(line.strip()), plain_number(word.replace("\u2212", "-"))
    if number is None:
        return RunFailure("no-cost", f"its {name} is too wide for the solver's format, in {shown}")
    if math.isnan(number):
        return RunFailure("nan", f"its {name} is NaN, in {shown}")
    return RunFailure("infeasible", f"its {name} is infinite, in {shown}")


def _warning(line: str, match: re.Match[str] | None) -> str | None:
    if match is None:
        return None
    return (
        "cost_pattern may have missed the solver's last word, so the results may be wrong: it "
        f"reads {brief(match[0].strip())}, and nearly matches {brief(line.strip())}."
    )
