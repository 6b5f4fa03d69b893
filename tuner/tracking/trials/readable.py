"""Names and rounds the metrics that are meant for the eye, beside the exact ones for scripts.

MLflow shows every digit of a number, and allows no % in a name.
"""

from collections.abc import Sequence

from tuner.report.blocks import rounded
from tuner.report.wording import percent_cell

TESTED, ESTIMATED = "tested ", "estimated "  # by the final test, and from the runs before it
MEAN = "mean "
MEAN_DIGITS = 5


def gain_name(kind: str, objectives: Sequence[str], unit: str) -> str:
    """Returns a name such as "tested gain percent", which names the objective if it has to."""
    if unit == "percent" and len(objectives) == 1:
        return f"{kind}gain percent"
    return f"{kind}gain in {objectives[0]}{' percent' * (unit == 'percent')}"


def gain_value(value: float, unit: str) -> float:
    """Returns the gain as the terminal gives it."""
    if unit != "percent":
        return rounded(value, 4) or 0.0
    return round(value, 1) if abs(value) >= 1 else rounded(percent_cell(value), 2) or 0.0


def mean_value(value: float) -> float:
    return (
        float(round(value)) if abs(value) >= 10**MEAN_DIGITS else rounded(value, MEAN_DIGITS) or 0.0
    )
