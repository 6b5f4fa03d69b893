"""Colours, sizes and labels that the plots share. Sizes are in inches."""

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
    """Returns a name on one line, with its middle cut out if it is too long."""
    text = " ".join(str(name).split())
    start = longest // 3
    return text if len(text) <= longest else f"{text[:start]}…{text[start + 1 - longest :]}"


def grid_size(count: int, columns: int = 3) -> tuple[float, float]:
    """Returns the size of a figure with so many panels."""
    return min(8, 1 + 3.2 * count), 2.3 * math.ceil(count / columns)


def grid(figure: "Figure", count: int, columns: int = 3, share_y: bool = True) -> list["Axes"]:
    """Divides a figure into so many panels, and returns them row by row."""
    columns = min(columns, count)
    panels = list(
        figure.subplots(math.ceil(count / columns), columns, sharey=share_y, squeeze=False).flat
    )
    for spare in panels[count:]:
        spare.remove()
    return panels[:count]


def rows_size(count: int) -> tuple[float, float]:
    """Returns the size of a figure with so many rows, such as horizontal bars."""
    return 8, 1 + 0.26 * count


def name_rows(axes: "Axes", names: Sequence[Any]) -> None:
    """Labels the rows of a plot, with the first name at the top."""
    axes.set_yticks(range(len(names)), [label(name) for name in names])
    axes.set_ylim(len(names) - 0.5, -0.5)


def name_columns(axes: "Axes", names: Sequence[Any]) -> None:
    """Labels the columns of a plot, at a slant if the names are long."""
    labels = [label(name, LONGEST_LABEL // 2) for name in names]
    slant: dict[str, Any] = {"rotation": 30, "ha": "right"} if sum(map(len, labels)) > 26 else {}
    axes.set_xticks(range(len(names)), labels, **slant)
    axes.set_xlim(-0.5, len(names) - 0.5)


def legend(axes: "Axes", lines: Sequence[Any], names: Sequence[Any], **options: Any) -> None:
    """Adds a legend.

    Matplotlib drops a label that starts with an underscore, so each label starts with a space.
    """
    axes.legend(lines, [f" {label(name)}" for name in names], **options)


def plain_log_axis(axis: Any) -> None:
    """Labels a log axis with plain numbers.

    Matplotlib's own labels are formulas, and we turn formulas off so that a $ stays a dollar sign.
    """
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter("")


@contextlib.contextmanager
def noting_glyphs(matters: bool = True) -> Iterator[None]:
    """Replaces Matplotlib's warnings about letters that its font lacks by one note to the user.

    Its other warnings, such as those about layout, are dropped. If `matters` is false, there is no
    note either.
    """
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        yield
    codes = {int(code) for w in caught for code in re.findall(r"^Glyph (\d+)", str(w.message))}
    if codes and matters:
        letters = some(map(chr, sorted(codes)))
        tell(Caution(f"The figures' font lacks {letters}, so a PDF or PNG shows boxes for them."))
