"""Hypothesis tests as a table of the report."""

from collections.abc import Sequence

from tuner.report.blocks import Table, rounded
from tuner.statistics.hypotheses import TestResult


def tests_table(name: str, caption: str, tests: Sequence[TestResult]) -> Table:
    """Returns a row for each test. There is a column of notes only if some test has one."""
    rows = [(t.name, rounded(t.statistic, 5), rounded(t.p), t.note or "") for t in tests]
    width = 4 if any(test.note for test in tests) else 3
    return Table(
        name, caption, ["test", "statistic", "p", "note"][:width], [row[:width] for row in rows]
    )
