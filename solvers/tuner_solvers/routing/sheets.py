"""A sheet of customers, in CSV or a workbook. docs/solvers/sheets.md describes it."""

import math
import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import numpy as np

from tuner.base.documents import LARGEST
from tuner.base.errors import InputError
from tuner.base.notes import Caution, some, tell
from tuner.base.plugin import Choice, Integer, Real
from tuner.base.plugin.family import Params
from tuner.base.sheets.grid import Grid, Row, delimited, is_workbook
from tuner.base.sheets.labels import statistic_of, words_of
from tuner.base.sheets.numbers import Cell, Marks, is_missing, read_numbers, sums_up, written
from tuner.base.sheets.table import Table, column_key, header_row, table_under
from tuner.base.text import as_text, read_bytes
from tuner_solvers.routing.distances import MAX_CUSTOMERS, Point, euclidean, great_circle, on_map
from tuner_solvers.routing.sheet_columns import (
    MINUTES_IN,
    is_clock,
    meaning_of,
    meanings_in,
    minutes_of,
    unit_of,
)
from tuner_solvers.routing.sheet_roles import COLUMNS, columns_of, given_roles
from tuner_solvers.routing.workbook import (
    SHEETS,
    VehicleKind,
    Workbook,
    fleet_of,
    matrix_of,
    minutes_in_unit,
    read_workbook,
)

SUFFIXES = (".csv", ".tsv", ".xlsx", ".ods")
CAPACITY = Real("capacity", 1e-9, LARGEST, default=None, help="For a sheet: what a vehicle holds.")
VEHICLES = Integer("vehicles", 1, MAX_CUSTOMERS, default=None, help="For a sheet: how many.")
SPEED = Real(
    "speed", 1e-6, 1e9, default=None, help="For a sheet: km, or units of x and y, an hour."
)
DECIMAL = Choice("decimal", ("point", "comma"), default=None, help="For a sheet: the decimal mark.")
OPTIONS = (CAPACITY, VEHICLES, DECIMAL, COLUMNS, SHEETS)
HEAD = 8000  # characters in which the header is sought
_OTHER_LAYOUT = re.compile(r"^[ \t]*(\{|number\s+capacity\s*$|\w+_section\b)", re.I | re.M)
_DEPOT = re.compile(
    r"\b(depots?|deposito|almacen|armazem|bodega|warehouse|cedis?|cd|dc|hub|base|planta?|fabrica"
    r"|centro de distribucion|distribution cent(er|re))\b"
)


@dataclass(frozen=True)
class Sheet:
    """Its rows are the depots, and then the customers."""

    table: Table
    columns: dict[str, int]  # by meaning
    depots: int
    options: Params
    book: Workbook

    @property
    def lines(self) -> list[int]:
        return [row.line for row in self.table.rows]

    @property
    def names(self) -> list[str]:
        at = self.columns.get("name", self.columns.get("id"))
        texts = [""] * len(self.lines) if at is None else self.table.texts(at)
        return [text or f"line {line}" for text, line in zip(texts, self.lines, strict=True)]

    @property
    def in_degrees(self) -> bool:
        return "latitude" in self.columns

    def given(self, option: str, meaning: str) -> float:
        if option not in self.options:
            raise self.table.grid.error(f"is a sheet, so give {meaning}: --problem {option}=NUMBER")
        return self.options[option]

    def fleet(self, usual: int | None) -> list[VehicleKind]:
        """Returns the vehicles of the options, or else of the workbook's sheet.

        `usual` is their number if the options have none. If it is None, they must have one.
        """
        if self.book.vehicles and "capacity" not in self.options:
            if "vehicles" in self.options:
                raise self.book.vehicles.error("counts the vehicles, so give no option `vehicles`")
            return fleet_of(self.book.vehicles, self._amounts_in, self.cells("demand")[0].column)
        if self.book.vehicles:
            tell(Caution(f"{self.book.vehicles.sheet} is left out, since `capacity` is given."))
        capacity = self.given("capacity", "what a vehicle holds")
        count = self.options.get("vehicles", usual) or self.given(
            "vehicles", "the number of vehicles"
        )
        return [VehicleKind(capacity, int(count), 0, 1)]

    def ignore_costs(self, family: str, fleet: list[VehicleKind]) -> None:
        if any(kind.cost or kind.rate != 1 for kind in fleet):
            tell(Caution(f"{family} does not model vehicles' costs, so its plans ignore them."))

    def with_one_matrix(self, family: str, kept: Literal["distances", "times"]) -> "Sheet":
        """Returns the sheet with only the matrix that the family goes by, if it has both."""
        if not (self.book.distances and self.book.times):
            return self
        other = "times" if kept == "distances" else "distances"
        tell(f"{family} goes by {kept} here, so {getattr(self.book, other).sheet} is left out.")
        book = (
            replace(self.book, times=None)
            if other == "times"
            else replace(self.book, distances=None)
        )
        return replace(self, book=book)

    def speed(self) -> float:
        if self.book.times:
            if "speed" in self.options:
                tell(Caution(f"`speed` is left out, since {self.book.times.sheet} has the times."))
            return 60
        return self.given("speed", f"the distance that a vehicle covers in an hour, in {self.unit}")

    def numbers(
        self,
        cells: Sequence[Cell],
        least: float = 0,
        most: float = LARGEST,
        grid: Grid | None = None,
    ) -> list[float]:
        grid = grid or self.table.grid
        mark = {"point": ".", "comma": ","}.get(self.options.get("decimal", ""))
        asking = "say which mark is the decimal one: --problem decimal=point, or comma"
        marks = Marks(mark, asking, any_scale=False, largest=most)
        values = read_numbers(cells, grid, marks)
        for cell, value in zip(cells, values, strict=True):
            if value < least or value > most:
                cause = f"should be from {least:g} to {most:g}, not {cell.text}"
                raise grid.error(cause, cell.line, cell.column)
        return values

    def _amounts_in(self, cells: Sequence[Cell], grid: Grid) -> list[float]:
        return self.numbers(cells, grid=grid)

    def cells(self, meaning: str) -> list[Cell]:
        if meaning not in self.columns:
            return [Cell(line, meaning, "") for line in self.lines]
        return self.table.cells(self.columns[meaning])

    def amounts(self, meaning: str, usual: float) -> list[float]:
        return [usual if math.isnan(n) else n for n in self.numbers(self.cells(meaning))]

    def _whole(self, cells: Sequence[Cell]) -> Sequence[Cell]:
        for cell in (cell for cell in cells if is_missing(cell.text)):
            raise self.table.grid.error("needs a value", cell.line, cell.column)
        return cells

    def demands(self) -> list[float]:
        if "demand" not in self.columns:
            raise self.table.grid.error("needs a column `demand`")
        cells = self.cells("demand")
        self._whole(cells[self.depots :])
        values = self.numbers(cells)
        if any(value > 0 for value in values[: self.depots]):
            tell("A depot's demand is left out.")
        return [0.0] * self.depots + values[self.depots :]

    def geometry(self) -> tuple[np.ndarray, list[Point] | None]:
        """Returns the distances, and any points to draw. Times count as distances, in minutes."""
        if (roads := self.book.distances or self.book.times) is None:
            return self._straight_lines()
        labels = [self.table.texts(self.columns[m]) for m in ("name", "id") if m in self.columns]
        if not labels:
            raise self.table.grid.error(f"needs a column `name`, with the names in {roads.sheet}")
        matrix = matrix_of(roads, labels, self._amounts_in)
        matrix *= minutes_in_unit(roads) if self.book.times else 1
        is_located = bool(self.columns.keys() & {"x", "latitude"})
        return matrix, self._straight_lines()[1] if is_located else None

    def _straight_lines(self) -> tuple[np.ndarray, list[Point]]:
        if self.in_degrees:
            latitudes = self.numbers(self._whole(self.cells("latitude")), -90, 90)
            longitudes = self.numbers(self._whole(self.cells("longitude")), -180, 360)
            places = list(zip(latitudes, longitudes, strict=True))
            return great_circle(places), on_map(places)
        axes = self.numbers(self._whole(self.cells("x") + self.cells("y")), -LARGEST)
        xs, ys = axes[: len(self.lines)], axes[len(self.lines) :]
        if max(np.ptp(xs), np.ptp(ys)) < 2 and 2 < max(map(abs, axes)) <= 180:
            tell(
                Caution("x and y look like degrees. If they are, name them longitude and latitude.")
            )
        points = list(zip(xs, ys, strict=True))
        return euclidean(points), points

    def windows(self) -> tuple[list[float], list[float], bool]:
        """Openings and closings, and whether they are minutes of the day, or plain numbers."""
        opens, closes = self.cells("open"), self.cells("close")
        if "window" in self.columns:
            opens, closes = map(list, zip(*map(self._halves, self.cells("window")), strict=True))
        cells = opens + closes
        by_clock = any(is_clock(cell.text) for cell in cells)
        if by_clock or self.in_degrees:
            grid = self.table.grid
            times = [math.nan if is_missing(c.text) else minutes_of(c, grid) for c in cells]
        else:
            times = self.numbers(cells)
        if all(map(math.isnan, times)):
            return [0.0] * len(opens), [math.inf] * len(opens), False
        ready, due = times[: len(opens)], times[len(opens) :]
        if unlimited := [
            n for n, *ends in zip(self.names, ready, due, strict=True) if np.isnan(ends).any()
        ]:
            tell(f"An empty opening or closing time sets no limit: {some(unlimited)}.")
        ready = [0.0 if math.isnan(time) else time for time in ready]
        return ready, [math.inf if math.isnan(time) else time for time in due], by_clock

    def _halves(self, cell: Cell) -> list[Cell]:
        parts = ["", ""] if is_missing(cell.text) else re.split(r" ?[-–—] ?| (?:a|to) ", cell.text)
        if len(parts) != 2:
            cause = f"should be one window such as 08:30-10:00, not {cell.text!r}"
            raise self.table.grid.error(cause, cell.line, cell.column)
        return [cell._replace(text=part.strip()) for part in parts]

    def service_minutes(self) -> list[float]:
        cells = self.cells("service")
        if any(is_clock(cell.text) for cell in cells):
            return [0 if is_missing(c.text) else minutes_of(c, self.table.grid) for c in cells]
        unit = unit_of(cells[0].column)
        if "service" in self.columns and not unit:
            tell(f"{cells[0].column} is read as minutes.")
        return [MINUTES_IN.get(unit[:1], 1) * each for each in self.amounts("service", 0)]

    def leave_out(self, family: str, *meanings: str) -> None:
        headings = [self.table.header[self.columns[m]] for m in meanings if m in self.columns]
        if headings:
            tell(Caution(f"{family} does not model {some(headings)}, so its plans ignore them."))

    @property
    def unit(self) -> str:
        if roads := self.book.distances or self.book.times:
            return f"the units of {roads.sheet}" if self.book.distances else "minutes of driving"
        return "km in a straight line" if self.in_degrees else "the units of x and y"

    def only_depot(self, family: str) -> None:
        if self.depots > 1:
            cause = f"is a second depot, but {family} has one; location takes several"
            raise self.table.grid.error(cause, self.lines[1])


def is_sheet(path: Path) -> bool:
    if is_workbook(data := read_bytes(path)):
        return True
    text = as_text(data, path)[:HEAD]
    by_name = path.suffix.lower() in SUFFIXES and not _OTHER_LAYOUT.search(text)
    return by_name or bool(header_meanings(text))


def header_meanings(text: str) -> set[str]:
    """Those of a sheet's columns, or none if the text is not a sheet."""
    try:
        return (
            set()
            if _OTHER_LAYOUT.search(text[:HEAD])
            else meanings_in(delimited(text[:HEAD], Path()))
        )
    except InputError:
        return set()


def unused_options(options: Params) -> None:
    names = (
        "capacity",
        "vehicles",
        "speed",
        "decimal",
        "columns",
        "sheets",
        "time_loss",
        "door_loss",
    )
    if given := [name for name in names if name in options]:
        tell(Caution(f"Only a sheet takes {some(given)}; this file states its own problem."))


def read_sheet(path: Path, options: Params, ignored: Collection[str] = ()) -> Sheet:
    """Reads a sheet. `ignored` are the meanings of columns that the family does not model."""
    named = set(map(column_key, given_roles(options.get("columns", ""))))
    book = read_workbook(path, options.get("sheets"))
    grid, has_matrix = book.customers, bool(book.distances or book.times)
    table = table_under(grid, header_row(grid, lambda c: meaning_of(c) or column_key(c) in named))
    columns = columns_of(table, options.get("columns", ""), ignored, has_matrix)
    table = table.without(_totals(table, columns), "totals").checked()
    depots = _depot_rows(Sheet(table, columns, 0, options, book))
    customers = [at for at in range(len(table.rows)) if at not in depots]
    if not 0 < len(customers) <= MAX_CUSTOMERS:
        raise grid.error(f"has {len(customers)} customers, but may have 1 to {MAX_CUSTOMERS}")
    rows = [table.rows[at] for at in [*depots, *customers]]
    sheet = Sheet(Table(grid, table.header, rows), columns, len(depots), options, book)
    if repeats := [name for name, uses in Counter(sheet.names).items() if uses > 1]:
        tell(f"Each row is a place of its own, though some names repeat: {some(repeats)}.")
    return sheet


def _totals(table: Table, columns: dict[str, int]) -> set[int]:
    """A customer may be called Total, so the row must lack a place, or sum up the demands."""
    place, demand = columns.get("x", columns.get("latitude", 0)), columns.get("demand", 0)
    labels = {row.line: statistic_of(row.text(row.filled[0])) for row in table.rows}
    others = [written(row.text(demand)).readings for row in table.rows if not labels[row.line]]

    def is_total(row: Row, statistic: str) -> bool:
        adds_up = statistic in ("total", "mean") and sums_up(statistic, row.text(demand), others)
        return adds_up or not row.text(place)

    return {row.line for row in table.rows if (own := labels[row.line]) and is_total(row, own)}


def _depot_rows(sheet: Sheet) -> list[int]:
    """Those marked as depots. A shop may be called Bodega too, so by name they have no demand."""

    def says_depot(text: str) -> bool:
        return bool(_DEPOT.search(" ".join(words_of(text))))

    if marked := [at for at, cell in enumerate(sheet.cells("kind")) if says_depot(cell.text)]:
        return marked
    idle = [at for at, demand in enumerate(sheet.amounts("demand", 0)) if not demand]
    if named := [at for at in idle if says_depot(sheet.names[at])]:
        return named
    if not idle or (idle[0] and len(idle) > 1):
        raise sheet.table.grid.error(
            "needs a depot: a first row with no demand, or one named Depot"
        )
    tell(f"{sheet.names[idle[0]]} is taken as the depot, since it has no demand.")
    return idle[:1]
