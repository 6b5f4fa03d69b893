"""Finds a workbook's sheets of customers, of vehicles, and of road distances or times."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from tuner.base.errors import InputError
from tuner.base.notes import some, tell
from tuner.base.plugin import Choice
from tuner.base.sheets.grid import HEADER_WITHIN, Grid, is_workbook, read_grid, visible_sheets
from tuner.base.sheets.labels import label_key, statistic_of, words_of
from tuner.base.sheets.numbers import Cell, is_missing
from tuner.base.sheets.table import header_row, table_under
from tuner.base.text import read_bytes
from tuner_solvers.routing.sheet_columns import meaning_of, meanings_in, unit_of

MOST_KINDS, MOST_VEHICLES = 100, 100_000  # rows of a sheet of vehicles, and vehicles in a row
_TIME = re.compile(
    r"\b(times?|tiempos?|tempos?|durations?|duracion(es)?|minut[eo]s|min|hours|horas)\b"
)
_DISTANCE = re.compile(r"\b(dist|distan\w+|km|kilomet\w+|miles|millas|metres|meters|metros)\b")
_VEHICLE = re.compile(r"\b(vehicles?|vehiculos?|veiculos?|fleet|flota|frota|trucks?|camion(es)?)\b")
_FLEET_HEADINGS = {
    "capacity": r"capaci(ty|dad|dade)( \w+)?",
    "count": r"count|quantity|qty|number|available|cantidad|quantidade|numero|disponibles|unidades",
    "rate": r"(cost|costo|coste|custo) ((per|por) )?km|(variable cost|costo variable)( \w+)*",
    "cost": r"(fixed )?cost|(costo|coste|custo)( fij?x?o)?",
}
Numbers = Callable[[Sequence[Cell], Grid], list[float]]  # reads cells that may not be negative


@dataclass(frozen=True)
class _Names(Choice):
    """An option that lists names, with commas between them."""

    def parse(self, value: Any) -> Any:
        return str(value)

    def describe(self) -> str:
        return "NAME,..."


SHEETS = _Names("sheets", (), default=None, help="For a workbook: the sheets to read.")


class VehicleKind(NamedTuple):
    """A row of a sheet of vehicles. `rate` is the cost of a unit of distance."""

    capacity: float
    vehicles: int
    cost: float
    rate: float


@dataclass(frozen=True)
class Workbook:
    """The sheets of a file, by what they hold. A text file has only customers."""

    customers: Grid
    vehicles: Grid | None = None
    distances: Grid | None = None
    times: Grid | None = None


def read_workbook(path: Path, chosen: str | None) -> Workbook:
    """Sorts a file's sheets, or only the `chosen` ones, by what they hold."""
    if not is_workbook(read_bytes(path)):
        if chosen:
            raise InputError("is not a workbook, so it has no sheets", path, key="sheets")
        return Workbook(read_grid(path))
    grids = (
        [read_grid(path, name) for name in chosen.split(",")] if chosen else visible_sheets(path)
    )
    if len(grids) < 2:
        return Workbook(grids[0] if chosen else read_grid(path))
    kinds = [_kind_of(grid) for grid in grids]
    if "located" in kinds:  # a sheet of customers without coordinates is then something else
        kinds = [{"located": "customers", "customers": None}.get(str(k), k) for k in kinds]
    found: dict[str, Grid] = {}
    for kind, grid in zip(kinds, grids, strict=True):
        if kind == "matrix":
            raise grid.error("is a matrix. Say in its name whether it has distances or times")
        if kind and found.setdefault(kind, grid) is not grid:
            raise InputError(
                f"has two sheets of {kind}: {found[kind].sheet}, {grid.sheet}. Name those to read "
                "with --problem sheets=NAME,NAME",
                path,
            )
    if "customers" not in found:
        raise InputError("has no sheet of customers, with coordinates or names and demands", path)
    read = some(f"{grid.sheet} as {kind}" for kind, grid in found.items())
    others = some(grid.sheet for kind, grid in zip(kinds, grids, strict=True) if not kind)
    tell(f"Sheets that are read: {read}." + (f" Left out: {others}." if others else ""))
    return Workbook(**found)


def _kind_of(grid: Grid) -> str | None:
    if meanings_in(grid):
        return "located"
    name, head = " ".join(words_of(grid.sheet or "")), grid.rows[:HEADER_WITHIN]
    if (at := _matrix_header(grid)) is not None:
        title = _title_of(grid, at)
        is_time, is_distance = bool(_TIME.search(title)), bool(_DISTANCE.search(title))
        return "matrix" if is_time == is_distance else "times" if is_time else "distances"
    for row in head:
        meanings = set(map(meaning_of, row.cells[:100]))
        words = " ".join([name, *words_of(" ".join(row.cells[:100]))])
        if "capacity" in map(_fleet_meaning, row.cells[:100]) and _VEHICLE.search(words):
            return "vehicles"
        if "demand" in meanings and meanings & {"name", "id"}:
            return "customers"
    return None


def _matrix_header(grid: Grid) -> int | None:
    """Returns the index of the row whose cells are also the labels of the rows below it."""
    for at, row in enumerate(grid.rows[:HEADER_WITHIN]):
        below = {label_key(each.text(each.filled[0])) for each in grid.rows[at + 1 :]}
        labels = [label_key(row.text(column)) for column in row.filled]
        is_square = abs(len(below) - len(labels)) <= 2  # a corner and a footer may be extra
        if is_square and len(set(labels) & below) >= max(len(labels) - 2, 3):
            return at
    return None


def _title_of(grid: Grid, header: int) -> str:
    """Returns the words of a matrix's name, of the rows above it, and of its corner."""
    corner = grid.rows[header].text(grid.rows[header + 1].filled[0])
    above = (cell for row in grid.rows[:header] for cell in row.cells)
    return " ".join(words_of(" ".join([grid.sheet or "", corner, *above])))


def minutes_in_unit(times: Grid) -> float:
    """Returns how many minutes a 1 stands for in a matrix of times."""
    words = set(_title_of(times, _matrix_header(times) or 0).split())
    for names, minutes in ("h hours horas", 60), ("s seconds segundos", 1 / 60):
        if words & set(names.split()):
            return minutes
    if not words & {"min", "minutes", "minutos"}:
        tell(f"The times in {times.sheet} are read as minutes.")
    return 1


def matrix_of(grid: Grid, labellings: list[list[str]], numbers: Numbers) -> np.ndarray:
    """Returns the matrix from each place, in a row, to each place, in a column.

    `labellings` are the ways to name the places, such as by name or by id. The best fit is used.
    """
    at = _matrix_header(grid) or 0
    header, body = grid.rows[at], grid.rows[at + 1 :]
    edge = body[0].filled[0]
    across = [label_key(header.text(c)) if c > edge else "" for c in range(len(header.cells))]
    down = [label_key(row.text(edge)) for row in body]
    labels = max(labellings, key=lambda own: len(set(map(label_key, own)) & set(down)))
    keys = list(map(label_key, labels))
    for label, key in zip(labels, keys, strict=True):
        if keys.count(key) > 1:
            raise grid.error(f"cannot tell apart the customers that are named {label!r}")
        if (down.count(key), across.count(key)) != (1, 1):
            raise grid.error(f"needs one row and one column for {label!r}")
    if spare := [row.text(edge) for row, key in zip(body, down, strict=True) if key not in keys]:
        tell(f"These rows of {grid.sheet} are no customers, and are left out: {some(spare)}.")
    rows, columns = [body[down.index(key)] for key in keys], list(map(across.index, keys))
    cells = [Cell(row.line, header.text(c), row.text(c)) for row in rows for c in columns]
    matrix = np.reshape(numbers(cells, grid), (len(keys), len(keys)))
    np.fill_diagonal(matrix, 0)
    empty = np.isnan(matrix)
    if empty.any() and not (empty == ~empty.T)[~np.eye(len(keys), dtype=bool)].all():
        cell = cells[int(empty.argmax())]
        raise grid.error("needs a value", cell.line, cell.column)
    if empty.any():
        tell(f"{grid.sheet} has each pair in one direction only, so both count as equal.")
    return np.where(empty, matrix.T, matrix)


def _fleet_meaning(heading: str) -> str | None:
    words = " ".join(words_of(heading))
    return next((key for key, own in _FLEET_HEADINGS.items() if re.fullmatch(own, words)), None)


def fleet_of(grid: Grid, numbers: Numbers, demand: str) -> list[VehicleKind]:
    """Returns the rows of a sheet of vehicles. `demand` is the heading of the customers' loads."""
    table = table_under(grid, header_row(grid, _fleet_meaning))
    totals = {row.line for row in table.rows if statistic_of(row.text(row.filled[0])) == "total"}
    table = table.without(totals, "totals").checked()
    if len(table.rows) > MOST_KINDS:
        raise grid.error(f"has more than the limit of {MOST_KINDS} rows")
    columns: dict[str, int] = {}
    for at, heading in enumerate(table.header):
        if (meaning := _fleet_meaning(heading)) and columns.setdefault(meaning, at) != at:
            raise grid.error(f"has two columns for {meaning}, of which one is {heading}")
    units = {unit_of(demand), unit_of(capacity := table.header[columns["capacity"]])}
    if units == {"kg", "t"}:
        raise grid.error(f"is not in the unit of {demand}", key=capacity)
    read = some(f"{table.header[at]} as {meaning}" for meaning, at in columns.items())
    others = some(h for at, h in enumerate(table.header) if h and at not in columns.values())
    tell(f"Of {grid.sheet}, these are read: {read}." + (f" Left out: {others}." if others else ""))
    if "count" not in columns:
        tell(f"{grid.sheet} has no column of counts, so each row is one vehicle.")

    def column(meaning: str, usual: float) -> list[float]:
        if meaning not in columns:
            return [usual] * len(table.rows)
        values = numbers(cells := table.cells(columns[meaning]), grid)
        for cell, value in zip(cells, values, strict=True):
            if is_missing(cell.text) or (meaning == "capacity" and not value):
                raise grid.error("needs a value" + " above 0" * (not value), cell.line, cell.column)
            if meaning == "count" and (value % 1 or value > MOST_VEHICLES):
                cause = f"should be a whole number up to {MOST_VEHICLES}, not {cell.text}"
                raise grid.error(cause, cell.line, cell.column)
        return values

    counts = map(int, column("count", 1))
    kinds = map(
        VehicleKind, column("capacity", math.nan), counts, column("cost", 0), column("rate", 1)
    )
    if not (fleet := [kind for kind in kinds if kind.vehicles]):
        raise grid.error("has no vehicles")
    return fleet
