"""The blocks that a report is made of. They become HTML, terminal text and exported files."""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Text:
    """A paragraph. Its `kind` is `plain`, `answer`, `warning`, or `code` to keep its layout."""

    text: str
    kind: str = "plain"


@dataclass(frozen=True)
class Table:
    """A table. `name` is the name of its exported files, without the suffix."""

    name: str
    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[Any]]


@dataclass(frozen=True)
class Picture:
    """A plot. `draw` is called only when it is needed, on an empty figure of `size` inches."""

    name: str
    caption: str
    draw: Callable[["Figure"], None]
    size: tuple[float, float] = (8, 3.6)


Block = Text | Table | Picture


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]


class _Precise(float):
    """A number that is shown with more significant digits than usual."""

    digits: int


def told_apart(values: Sequence[float]) -> list[float]:
    """Returns the numbers, marked for `shown` to use as many digits as their differences need.

    Six digits would show 1e9 and 1e9 + 0.01 alike. Differences due to rounding stay hidden.
    """
    ordered = sorted(filter(math.isfinite, values))
    gaps = [
        (high - low) / max(abs(low), abs(high))
        for low, high in itertools.pairwise(ordered)
        if not math.isclose(low, high, rel_tol=1e-14) and shown(low) == shown(high)
    ]
    if not gaps:
        return list(values)
    marked = [_Precise(value) for value in values]
    for each in marked:
        each.digits = min(math.ceil(-math.log10(min(gaps))) + 2, 16)
    return [*marked]


def shown(value: Any) -> str:
    """Returns the text of a table's cell. A missing or infinite value is a dash, never NaN."""
    if value is None or (isinstance(value, float) and not math.isfinite(value)):
        return "–"
    digits = value.digits if isinstance(value, _Precise) else 6
    # Adding 0.0 turns -0.0 into 0.0.
    return f"{value + 0.0:.{digits}g}" if isinstance(value, float) else str(value)


def rounded(value: float | None, digits: int = 3) -> float | None:
    """Rounds a value to so many significant digits. None stays None."""
    return None if value is None else float(f"{value:.{digits}g}")


def p_text(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {p:.2g}"
