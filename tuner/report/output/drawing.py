"""What the plots have in common."""

import contextlib
import math
import re
import warnings
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

from tuner.base.notes import Caution, some, tell

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

BLUE, ORANGE, GREY = "#1f77b4", "#e07b00", "#8a93a0"
LONGEST_LABEL = 32


def label(name: Any, longest: int = LONGEST_LABEL) -> str:
    text = " ".join(str(name).split())
    start = longest // 3
    return text if len(text) <= longest else f"{text[:start]}…{text[start + 1 - longest :]}"


def grid_size(count: int, columns: int = 3) -> tuple[float, float]:
    return min(8, 1 + 3.2 * count), 2.3 * math.ceil(count / columns)


def grid(figure: "Figure", count: int, columns: int = 3, share_y: bool = True) -> list["Axes"]:
    columns = min(columns, count)
    panels = list(
        figure.subplots(math.ceil(count / columns), columns, sharey=share_y, squeeze=False).flat
    )
    for spare in panels[count:]:
        spare.remove()
    return panels[:count]


def rows_size(count: int) -> tuple[float, float]:
    return 8, 1 + 0.26 * count


def name_rows(axes: "Axes", names: Sequence[Any]) -> None:
    """The first name is at the top."""
    axes.set_yticks(range(len(names)), [label(name) for name in names])
    axes.set_ylim(len(names) - 0.5, -0.5)


def name_columns(axes: "Axes", names: Sequence[Any]) -> None:
    labels = [label(name, LONGEST_LABEL // 2) for name in names]
    slant: dict[str, Any] = {"rotation": 30, "ha": "right"} if sum(map(len, labels)) > 26 else {}
    axes.set_xticks(range(len(names)), labels, **slant)
    axes.set_xlim(-0.5, len(names) - 0.5)


def legend(axes: "Axes", lines: Sequence[Any], names: Sequence[Any], **options: Any) -> None:
    """Matplotlib drops a label that starts with an underscore, so each gets a space first."""
    axes.legend(lines, [f" {label(name)}" for name in names], **options)


def plain_log_axis(axis: Any) -> None:
    """Matplotlib's own labels for a log axis need the maths that we turn off."""
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter("")


@contextlib.contextmanager
def noting_glyphs(matters: bool = True) -> Iterator[None]:
    """Turns Matplotlib's warnings about missing letters into one, and drops those about layout."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        yield
    codes = {int(code) for w in caught for code in re.findall(r"^Glyph (\d+)", str(w.message))}
    if codes and matters:
        letters = some(map(chr, sorted(codes)))
        tell(Caution(f"The figures' font lacks {letters}, so a PDF or PNG shows boxes for them."))
