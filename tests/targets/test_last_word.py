"""A cost is the solver's last word, read whole."""

import math
import re
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.targets.test_capped_runs import run, shell
from tuner.study.study import IRACE_OUTPUT, Target
from tuner.targets.command.printed_costs import printed_metrics
from tuner.targets.job import Job, RunFailure
from tuner.targets.process.output import Output
from tuner.targets.replies import checked

JOB = Job(0, {}, "", (), 1, 1, 1)
DIGITS = "cost = ([0-9.]+)"


def read(text, pattern=None, errors="", chunk=2**16):
    """Returns the cost or the kind of failure, and the warning."""
    output = Output(re.compile(pattern) if pattern else None)
    for stream, data in (("stderr", errors.encode()), ("stdout", text.encode())):
        for start in range(0, len(data), chunk):
            output.add(stream, data[start : start + chunk])
    output.close()
    try:
        metrics, warning = printed_metrics(output, Target("command", "", cost_pattern=pattern), JOB)
        return checked(metrics, ("cost",))["cost"], warning
    except RunFailure as failure:
        return failure.kind, None


def fortran(cost, letter, shift):
    """Prints as Fortran's E and D do with a shift of 1, and as its ES does with 0."""
    exponent = cost.adjusted() + shift
    return f"{cost.scaleb(-exponent):.6f}{letter if abs(exponent) < 100 else ''}{exponent:+03}"


def java(cost):
    if -3 <= cost.adjusted() < 7:
        return repr(float(cost))
    return f"{cost.scaleb(-cost.adjusted()):.5f}E{cost.adjusted()}"


PRINTERS = {
    "C %e": lambda cost: f"{float(cost):e}",
    "C %G": lambda cost: f"{float(cost):G}",
    "C %f": lambda cost: f"{cost:f}",
    "C %a": lambda cost: float(cost).hex(),
    "Fortran D": lambda cost: fortran(cost, "D", 1),
    "Fortran E": lambda cost: fortran(cost, "E", 1),
    "Fortran ES": lambda cost: fortran(cost, "E", 0),
    "Fortran without the zero": lambda cost: fortran(cost, "D", 1).replace("0.", ".", 1),
    "Fortran list": lambda cost: f"{cost.scaleb(-cost.adjusted()):.15f}E{cost.adjusted():+04}",
    "Java": java,
    "R": lambda cost: min(f"{cost:f}", re.sub(r"\.?0*e", "e", f"{float(cost):e}"), key=len),
    "Python": lambda cost: repr(float(cost)),
}
COSTS = st.builds(
    lambda digits, exponent: Decimal(digits).scaleb(exponent),
    st.integers(-999_999, 999_999).filter(bool),
    st.integers(-8, 8) | st.integers(-290, 290),
)
COLOURS = ["{}", "   {}", "\x1b[1;32m{}\x1b[0m", "\x1b[38:5:2m{}\x1b(B\x1b[m\x1b[?25h\r\n\x1b[0m"]
PATTERNS = [
    r"cost = *(\S+)",
    r"cost = *([-+0-9.eE]+)",
    r"cost = *(?P<cost>-?[\d.]+)",
    r"cost\D*(\d+)",
    r"(?i)COST\s*=\s*(-?\d*\.?\d+(?:e[-+]?\d+)?)",
]
NOT_FINITE = {
    "nan": "nan -nan NaN NAN -nan(ind) 1.#QNAN0 -1.#IND00 NaNQ",
    "infeasible": "inf -inf Inf INF Infinity +Infinity -Infinity 1.#INF00 ∞",
    "no-cost": "**********",
}


@settings(max_examples=400, deadline=None)
@given(
    COSTS,
    st.sampled_from(list(PRINTERS)),
    st.sampled_from(COLOURS),
    st.sampled_from([*PATTERNS, None, IRACE_OUTPUT]),
    st.sampled_from([3, 2**16]),
)
def test_a_known_cost_is_read_however_it_is_printed(cost, printer, colour, pattern, chunk):
    text = colour.format(PRINTERS[printer](cost))
    if pattern in PATTERNS:
        text = f"start, cost = 77.5\ndone, cost = {text}\nbye\n"
    assert math.isclose(read(text, pattern, chunk=chunk)[0], cost, rel_tol=1e-12)


@pytest.mark.parametrize("kind", NOT_FINITE)
def test_a_last_word_that_is_not_finite_fails_the_run(kind):
    for word in NOT_FINITE[kind].split():
        for text in (colour.format(word) for colour in COLOURS):
            assert read(f"5\n{text}")[0] == read(text, IRACE_OUTPUT)[0] == kind, text
            for pattern in [*PATTERNS, DIGITS, r"cost = (\d+\.\d{2})$", r"(\d+\.\d+)"]:
                assert read(f"cost = 7.25\ncost = {text}\nbye", pattern)[0] == kind, (text, pattern)


@pytest.mark.parametrize(
    ("text", "pattern"),
    [
        ("cost = 5 cost = nan", DIGITS),
        ("cost = 5\x1b[1Gcost = nan", DIGITS),
        ("cost = 5\ncost = nan\n" + "cost of arc 3 is nan\n" * 9000, DIGITS),
        ("cost = nan after 12 steps", r"cost.*?(\d+)"),
        ("cost 1.5 gap 2.5\ncost nan gap nan", r"cost ([\d.]+) gap (?P<gap>[\d.]+)"),
        ("z=5\nz=NaN.", r"(?<=z=)\d+"),
        ("o 5\no nan", r"^o (\d+|inf)"),
        ("5\nnan", r"^([\d.]+)$"),
    ],
    ids=range(8),
)
def test_a_nan_is_found_wherever_it_stands(text, pattern):
    assert read(text, pattern)[0] == "nan"


@pytest.mark.parametrize(
    ("text", "pattern", "cost", "is_warned"),
    [
        ("cost = 12,345", DIGITS, 12, True),
        ("12,345", r",(\d+)", 345, True),
        ("cost = 3-4", DIGITS, 3, False),
        ("3-4", r"(\d+)$", 4, False),
        ("cost = 2.5-100", DIGITS, 2.5, True),
        ("cost = 12.5+100", DIGITS, 12.5, True),
        ("cost = 12.5.", r"cost = (\d+\.\d+)", 12.5, False),
        ("cost = 12.5ms", DIGITS, 12.5, False),
        ("cost = 1.5d", DIGITS, 1.5, False),
        ("cost = 5eV", DIGITS, 5, False),
        ("cost = 12.75", r"cost = (\d+)\.\d+", 12, True),
        ("cost = -12", r"cost = -(\d+)", 12, True),
        ("cost = 5\ncost = unknown", DIGITS, 5, True),
        ("cost = 5\ncost = -3", DIGITS, 5, True),
        ("cost = 5\ncost = information", DIGITS, 5, True),
        ("cost = 5\ncost = *** see above ***", DIGITS, 5, True),
        ("cost = 5 (final)\ncost = inf (bound)", rf"{DIGITS} \(final", 5, True),
        ("cost = 5\nmore information: gap = inf\n********", DIGITS, 5, False),
        ("cost = inf\ncost = nan\ncost = 5, bound inf", DIGITS, 5, False),
        ("cost 4 gap inf", r"cost (\S+) gap (?P<gap>\S+)", 4, False),
        ("5.5\nthe limit was inf\n*******", r"(\d+\.\d+)", 5.5, True),
        ("cost = \x1b[32m5\x1b[0m", r"\[32m(\d+)", 5, False),
        ("5\n\x1b[32mdone\x1b[0m", r"(\d+)", 5, False),
        ("cost = 10\b\b9", DIGITS, 9, False),
        ("10\x1b[2K\x1b[1G9", None, 9, False),
    ],
)
def test_what_is_meant_is_still_read(text, pattern, cost, is_warned):
    found, warning = read(text, pattern)
    assert (found, warning is not None) == (cost, is_warned)


def test_standard_output_has_the_last_word():
    assert read("cost = nan", DIGITS, errors="cost = 5")[0] == "nan"
    assert read("", DIGITS, errors="cost = 5\ncost = nan")[0] == "nan"
    cost, warning = read("cost = 5", DIGITS, errors="cost = inf")
    assert cost == 5 and "'cost = inf'" in warning


def test_an_irace_runner_has_no_second_result():
    assert read("solving\n100\n0.28D+03\n", IRACE_OUTPUT)[0] == "no-cost"


def test_a_cost_file_and_progress_lines_are_read_in_the_same_way():
    keys = {"cost_file": "out", "cost_pattern": DIGITS}
    assert run(command=shell("echo cost = 0.28D+03 > out"), **keys).cost == 280
    assert run(command=shell("(echo cost = 3; echo cost = NaN) > out"), **keys).failure == "nan"
    script = r"printf 'step 1e+02 best \033[1m0.28D+03\033[0m\n7\n'"
    pattern = r"step (?P<step>\d+)\S* best ([\d.]+)"
    outcome = run(capping=True, command=shell(script), progress_pattern=pattern)
    assert outcome.curve[-1] == (100, 280) and "progress_pattern cuts" in outcome.warning
