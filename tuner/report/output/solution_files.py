"""Saves a picture of a solution to a file, for the option `--plot`."""

from pathlib import Path
from typing import Any

from tuner.base.errors import InputError
from tuner.base.plugin.family import Family, Solution
from tuner.report.output.drawing import noting_glyphs

SUFFIXES = (".png", ".svg", ".pdf")


def check_picture(family: Family, path: Path | None) -> None:
    """Raises InputError if a picture is wanted at `path` but cannot be made."""
    if path is not None and family.draw is None:
        raise InputError(f"{family.name} cannot draw its solutions", key="--plot")
    if path is not None and path.suffix.lower() not in SUFFIXES:
        raise InputError(f"a plot's name should end in {', '.join(SUFFIXES)}", path)


def save_picture(family: Family, problem: Any, solution: Solution, title: str, path: Path) -> None:
    """Draws a solution, and saves it in the format that the suffix of `path` names."""
    from matplotlib.figure import Figure

    assert family.draw is not None
    figure = Figure(figsize=(9, 6), layout="constrained")
    family.draw(problem, solution, figure)
    figure.suptitle(title, parse_math=False)
    with noting_glyphs():
        figure.savefig(path, dpi=130)
