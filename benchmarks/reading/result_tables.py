"""Checks how `tuner analyze` reads public tables, against pandas, and as saved in other ways."""

import argparse
import csv
import functools
import io
import shlex
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from typer.main import get_command

from benchmarks.common import scratch_folder
from benchmarks.reading.public_tables import TABLES
from benchmarks.records import Record, Recorder
from tuner.base.errors import InputError
from tuner.cli import app
from tuner.operations.tables.layout import read_runs
from tuner.operations.tables.runs import Runs, Wanted
from tuner.operations.tables.suggestions import likely_readings

SAVED_AS = (("utf-16", "\t"), ("utf-8-sig", ";"), ("cp1252", "|"))


def _agrees(runs: Runs, truth: pd.DataFrame | None) -> bool:
    """Whether the runs fall into the same cells, with the same values. Labels may be shorter."""
    if truth is None:
        return False
    [entries] = runs.factors.values()
    own = pd.DataFrame({"entry": entries, "instance": runs.blocks, "value": runs.values})

    def groups(table: pd.DataFrame, by: str) -> list[list[float]]:
        values = table["value"].fillna(-np.inf).map(lambda value: float(f"{value:.9g}"))
        return sorted(sorted(each) for _, each in values.groupby(table[by]))

    return all(groups(own, by) == groups(truth, by) for by in ("entry", "instance"))


def _wanted_by(reading: str) -> Wanted:
    """Returns the options of a suggested command, as the command line parses them."""
    words = shlex.split(reading.splitlines()[-1])[2:]
    given = get_command(app).commands["analyze"].make_context("analyze", words).params  # type: ignore[attr-defined]
    lists = {name: given[name].split(",") if given[name] else [] for name in ("factors", "columns")}
    lists |= {name: given[name] or [] for name in ("rows", "failed")}
    return Wanted(**{name: given[name] for name in Wanted.options()} | lists)


def outcome(path: Path, truth: pd.DataFrame | None) -> str:
    try:
        return "read" if _agrees(read_runs(path, Wanted()), truth) else "read otherwise"
    except InputError as error:
        readings = likely_readings(path, Wanted(), error, functools.partial(read_runs, path))
    if any(_agrees(read_runs(path, _wanted_by(each)), truth) for each in readings):
        return "one command"
    return "refused" if truth is not None else "nothing to compare"


def _saved_otherwise(path: Path) -> Iterator[Path]:
    if path.suffix in (".xlsx", ".md"):
        return
    text = path.read_text("utf-8")
    rows = list(csv.reader(io.StringIO(text), delimiter=max(",;\t", key=text.count)))
    for encoding, separator in SAVED_AS:
        with (copy := Path(f"{encoding}.csv")).open("w", encoding=encoding, newline="") as file:
            csv.writer(file, delimiter=separator).writerows(rows)
        yield copy


def measure(path: Path, reading: Callable[[Path], pd.DataFrame] | None) -> Record:
    with warnings.catch_warnings(action="ignore"), scratch_folder():
        truth = reading(path) if reading else None
        found, others = outcome(path, truth), [outcome(p, truth) for p in _saved_otherwise(path)]
    return {"outcome": found, "copies": len(others), "copies alike": others.count(found)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="It has each repository as OWNER/NAME.")
    folder = parser.parse_args().folder.absolute()
    for repository, _, path, reading in TABLES:
        work = functools.partial(measure, folder / repository / path, reading)
        Recorder("reading/result_tables").once({"repository": repository}, work)


if __name__ == "__main__":
    main()
