"""Reads the VRPLIB dialects of CVRPLIB, LKH-3 and PyVRP. What is not understood is refused."""

import re
from collections.abc import Collection
from pathlib import Path

import numpy as np

from tuner.base.documents import LARGEST
from tuner.base.errors import InputError, brief, unknown
from tuner.base.notes import Caution, tell
from tuner_solvers.routing.distances import (
    MAX_CUSTOMERS,
    Point,
    euclidean,
    rounded,
    tsplib_geographical,
    warn_if_erased,
)
from tuner_solvers.routing.words import Row, rows_of

MAX_VEHICLES = 100_000
COMMON_KEYS = (
    *("NAME", "COMMENT", "TYPE", "DIMENSION", "CAPACITY", "VEHICLES", "SCALE", "BEST_KNOWN"),
    *("EDGE_WEIGHT_TYPE", "EDGE_WEIGHT_FORMAT", "NODE_COORD_TYPE", "DISPLAY_DATA_TYPE"),
    *("NODE_COORD_SECTION", "DISPLAY_DATA_SECTION", "EDGE_WEIGHT_SECTION"),
    *("DEMAND_SECTION", "DEPOT_SECTION"),
)
# What a key or a TYPE stands for, by a part of its name.
CONSTRAINTS = {
    "BACKHAUL|LINEHAUL|VRPB|VRPMB": "backhauls",
    "PICKUP|PDP|SPD|MPD": "pickups",
    "^DISTANCE|MAX_DISTANCE|^DC?VRP": "a route-length limit",
    "DURATION": "a route-duration limit",
    "RELEASE": "release times",
    "PRIZE|^PC": "optional customers",
    "GROUP|^GVRP": "customer groups",
    "RELOAD|^MT": "several trips a vehicle",
    "ALLOWED|^SD": "site dependencies or split deliveries",
    "^OVRP": "open routes",
    "^MD|VEHICLES_DEPOT": "several depots",
    "TIME_WINDOW|TW$": "time windows",
    "SERVICE_TIME": "service times",
    "CAPACITY_SECTION|COST|^HF?VRP": "a mixed fleet",
}
ROUNDINGS = {"EUC_2D": "nearest", "FLOOR_2D": "down", "CEIL_2D": "up", "EXACT_2D": "none"}
ROUNDINGS |= {"ATT": "up", "GEO": "up"}
# A triangle read by columns is the opposite one read by rows.
TRIANGLES = {
    **dict.fromkeys(("LOWER_ROW", "UPPER_COL"), (np.tril_indices, -1)),
    **dict.fromkeys(("UPPER_ROW", "LOWER_COL"), (np.triu_indices, 1)),
    **dict.fromkeys(("LOWER_DIAG_ROW", "UPPER_DIAG_COL"), (np.tril_indices, 0)),
    **dict.fromkeys(("UPPER_DIAG_ROW", "LOWER_DIAG_COL"), (np.triu_indices, 0)),
}


def is_vrplib(text: str) -> bool:
    return bool(re.search(r"^[ \t]*(dimension\b|name[ \t]*:|\w{1,40}_section)", text, re.I | re.M))


class Vrplib:
    """Values by node come with the depot first, and then the customers in file order."""

    def __init__(
        self, text: str, path: Path, family: str, types: Collection[str], keys: Collection[str]
    ) -> None:
        self.path, self._family = path, family
        self._heads: dict[str, Row] = {}  # each key's line, with its value as the text
        self._bodies: dict[str, list[Row]] = {}
        self._split(rows_of(text, path, most=2_000_000), [*COMMON_KEYS, *keys])
        for key in (key for key in self._heads if f"{key}_SECTION" in self):
            lines = [self._heads[each].line for each in (key, f"{key}_SECTION")]
            tell(
                Caution(
                    f"{path.name} gives both {key} on line {lines[0]} and {key}_SECTION on line "
                    f"{lines[1]}. The section is used."
                )
            )
        self.type = (self.text("TYPE").upper().split() or ["CVRP"])[0]
        if self.type not in types:
            raise self._refusal(self._heads["TYPE"], self.type, "TYPE", types)
        self.name = self.text("NAME").strip('"') or path.stem
        self.nodes = self.whole("DIMENSION", 2, MAX_CUSTOMERS + 1)
        depot = self._depot()
        self._order = [depot, *(node for node in range(self.nodes) if node != depot)]

    def _split(self, rows: list[Row], known: list[str]) -> None:
        key = ""
        for row in rows:
            if row.numeric and key in self._bodies:
                self._bodies[key].append(row)
                continue
            name, value = re.split(r"\s*:\s*|\s+|$", row.text, maxsplit=1)
            if (key := name.upper()) == "EOF":
                return
            if key not in known:
                raise self._refusal(row, key, "key", known)
            if key in self._heads and key != "COMMENT":
                raise row.error("is given twice", key)
            self._heads[key] = row._replace(text=value)
            if key.endswith("_SECTION"):
                self._bodies[key] = [self._heads[key]] if value else []
        if key != "DEPOT_SECTION" or not self._bodies[key]:
            raise rows[-1].error("the file ends early, without EOF; if it is whole, add that line")

    def _refusal(self, row: Row, name: str, what: str, known: Collection[str]) -> InputError:
        for pattern, constraint in CONSTRAINTS.items():
            if re.search(pattern, name):
                return row.error(
                    f"asks for {constraint}, which {self._family} does not model", name
                )
        return row.error(unknown(what, name, known))

    def _depot(self) -> int:
        entries = [
            (row, word)
            for row in self._bodies.get("DEPOT_SECTION", ())
            for word in row.words
            if word != "-1"
        ]
        if len(entries) > 1:
            cause = "lists several depots, but a VRPLIB file may have only one here"
            raise entries[1][0].error(cause, "DEPOT_SECTION")
        return entries[0][0].whole(entries[0][1], "depot", 1, self.nodes) - 1 if entries else 0

    def __contains__(self, key: str) -> bool:
        return key in self._heads

    def head(self, key: str) -> Row:
        if key not in self._heads:
            raise InputError("is missing", self.path, key=key)
        return self._heads[key]

    def text(self, key: str) -> str:
        return self._heads[key].text if key in self else ""

    def number(self, key: str, least: float = 0) -> float:
        return self.head(key).number(self.text(key), key, least)

    def whole(self, key: str, least: int, most: int) -> int:
        return self.head(key).whole(self.text(key), key, least, most)

    def table(self, key: str, count: int, width: int, least: float = 0) -> list[list[float]]:
        """A section whose rows start with their number, from 1."""
        head, rows = self.head(key), self._bodies[key]
        if len(rows) != count:
            raise head.error(f"has {len(rows)} rows, but needs {count}", key)
        table: dict[int, list[float]] = {}
        for row in rows:
            if len(words := row.words) != 1 + width:
                raise row.error(f"has {len(words)} numbers, but needs {1 + width}", key)
            if (index := row.whole(words[0], f"{key} row", 1, count)) in table:
                raise row.error(f"row {index} is given twice", key)
            table[index] = [row.number(word, key, least) for word in words[1:]]
        return [table[index] for index in range(1, count + 1)]

    def by_node(self, key: str, width: int = 1, least: float = 0) -> list[list[float]]:
        """Each of the section's columns."""
        table = self.table(key, self.nodes, width, least)
        return [[table[node][column] for node in self._order] for column in range(width)]

    def lines(self, key: str) -> list[int]:
        """Where each node stands in a section that has been read."""
        lines = {int(float(row.words[0])) - 1: row.line for row in self._bodies[key]}
        return [lines[node] for node in self._order]

    def coordinates(self) -> list[Point] | None:
        for key in "NODE_COORD_SECTION", "DISPLAY_DATA_SECTION":
            if key in self:
                xs, ys = self.by_node(key, 2, -LARGEST)
                on_globe = self.text("EDGE_WEIGHT_TYPE").upper() == "GEO"  # latitude comes first
                return list(zip(*((ys, xs) if on_globe else (xs, ys)), strict=True))
        return None

    def distances(self, rounding: str) -> tuple[np.ndarray, str]:
        head = self.head("EDGE_WEIGHT_TYPE")
        if (kind := head.text.upper()) == "EXPLICIT":
            matrix, convention = rounded(self._matrix(), rounding)
            return matrix, "distances from its matrix" if rounding == "file" else convention
        if kind not in ROUNDINGS:
            raise head.error(unknown("value", kind, [*ROUNDINGS, "EXPLICIT"]), "EDGE_WEIGHT_TYPE")
        self.head("NODE_COORD_SECTION")
        scale = self.number("SCALE", 1) if "SCALE" in self else 1
        points = self.coordinates() or []
        if kind == "GEO":
            return self._geographical([(y, x) for x, y in points], rounding)
        lengths = euclidean(points) / (10**0.5 if kind == "ATT" else 1)
        matrix, convention = rounded(
            lengths, ROUNDINGS[kind] if rounding == "file" else rounding, scale
        )
        return matrix, "TSPLIB's ATT " * (kind == "ATT") + convention

    def _geographical(self, places: list[Point], rounding: str) -> tuple[np.ndarray, str]:
        for line, (latitude, longitude) in zip(
            self.lines("NODE_COORD_SECTION"), places, strict=True
        ):
            if abs(latitude) > 90 or abs(longitude) > 360:
                raise InputError("GEO needs a latitude, and then a longitude", self.path, line)
        exact = tsplib_geographical(places)
        if rounding != "file":
            matrix, convention = rounded(exact, rounding)
            return matrix, f"TSPLIB's GEO {convention}"
        matrix = np.floor(exact + 1) * (1 - np.eye(self.nodes))
        warn_if_erased(exact, matrix, convention := "TSPLIB's GEO distances, up to a whole km")
        return matrix, convention

    def _matrix(self) -> np.ndarray:
        key, layout = "EDGE_WEIGHT_SECTION", self.head("EDGE_WEIGHT_FORMAT")
        matrix = np.zeros((self.nodes, self.nodes))
        if full := (name := layout.text.upper()) == "FULL_MATRIX":
            cells = tuple(np.indices(matrix.shape).reshape(2, -1))
        elif name in TRIANGLES:
            cells = TRIANGLES[name][0](self.nodes, TRIANGLES[name][1])
        else:
            cause = unknown("value", name, ["FULL_MATRIX", *TRIANGLES])
            raise layout.error(cause, "EDGE_WEIGHT_FORMAT")
        head = self.head(key)
        values = np.concatenate([[], *(_weights(row) for row in self._bodies[key])])
        if len(values) != len(cells[0]):
            cause = f"has {len(values)} numbers, but {brief(name)} needs {len(cells[0])}"
            raise head.error(cause, key)
        matrix[cells] = values
        matrix = matrix if full else matrix + matrix.T
        np.fill_diagonal(matrix, 0)
        return matrix[np.ix_(self._order, self._order)]


def _weights(row: Row) -> np.ndarray:
    """Whole numbers go the quick way, since a matrix may have millions."""
    if re.fullmatch(r"[0-9 \t]+", row.text):
        values = np.array(row.words, dtype=float)
        if values.max() <= LARGEST:
            return values
    return np.array([row.number(word, "EDGE_WEIGHT_SECTION") for word in row.words])
