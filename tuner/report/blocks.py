"""What a report is made of. The same blocks become HTML, terminal text and exported files."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Text:
    text: str
    kind: str = "plain"  # or answer, warning, code


@dataclass(frozen=True)
class Table:
    name: str  # of its exported files
    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[Any]]


@dataclass(frozen=True)
class Picture:
    name: str
    caption: str
    draw: Callable[["Figure"], None]
    size: tuple[float, float] = (8, 3.6)


Block = Text | Table | Picture


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]


def shown(value: Any) -> str:
    """A table's cell. What is not known is a dash, never NaN."""
    if value is None or (isinstance(value, float) and not math.isfinite(value)):
        return "–"
    return f"{value + 0.0:.6g}" if isinstance(value, float) else str(value)


def rounded(value: float | None, digits: int = 3) -> float | None:
    return None if value is None else float(f"{value:.{digits}g}")


def p_text(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {p:.2g}"
