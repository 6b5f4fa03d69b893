"""Gives each column of a sheet its role, and asks about a column that may matter but has none."""

import re
import shlex
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

from tuner.base.errors import brief, unknown
from tuner.base.notes import Caution, some, tell
from tuner.base.plugin import Choice
from tuner.base.sheets.labels import words_of
from tuner.base.sheets.numbers import is_missing, is_number
from tuner.base.sheets.table import Table, column_key
from tuner_solvers.routing.sheet_columns import MEANINGS, is_clock, meaning_of

# Each meaning, by the role that users write for it.
ROLES = {{"kind": "type", "opening cost": "cost"}.get(each, each): each for each in MEANINGS}
NONE = "none"
_ORDER = re.compile(r"order|pedido")  # an amount that was ordered, or the order's number
_LOAD = re.compile(
    r"\b(pallets?|palets?|estibas?|box(es)?|cajas?|caixas?|crates?|parcels?|packages?|paquetes?|bultos?"
    r"|units|unidades|volumen?|m3|kg|kilos|tons?|tonnes|toneladas|lit(er|re|ro)s|amount|demanda?"
    r"|load|carga|weight|peso|quantity|qty|cantidad)\b"
)
_DURATION = re.compile(
    r"\b(duration|duracion|duracao|time|tiempo|tempo|mins?|minutes|minutos|hours|horas|dwell)\b"
)


@dataclass(frozen=True)
class _Roles(Choice):
    """An option that gives columns their roles, as in `pallets:demand,order:none`."""

    def parse(self, value: Any) -> Any:
        for part in str(value).split(","):
            heading, _, role = part.rpartition(":")
            if not heading.strip():
                raise ValueError(f"should be like pallets:demand,order:none, not {brief(value)}")
            if role.strip().lower() not in self.options:
                raise ValueError(unknown("role", role.strip(), self.options))
        return str(value)

    def describe(self) -> str:
        return "HEADING:ROLE,..."


COLUMNS = _Roles(
    "columns", (*ROLES, NONE), default=None, help="For a sheet: columns' roles, or none."
)


def given_roles(option: str) -> dict[str, str]:
    """Returns the roles in the option `columns`, by their headings."""
    parts = (part.rpartition(":") for part in option.split(",") if part)
    return {heading.strip(): role.strip().lower() for heading, _, role in parts}


def columns_of(
    table: Table, option: str, ignored: Collection[str], has_matrix: bool
) -> dict[str, int]:
    """Returns the index of the column for each meaning, and tells the user of them.

    `ignored` are the meanings that the family does not model, and so does not ask about.
    """
    roles = given_roles(option)
    given = {_index(table, heading): ROLES.get(role) for heading, role in roles.items()}
    columns: dict[str, int] = {}
    others = []
    for at, heading in enumerate(table.header):
        meaning = given.get(at, meaning_of(heading))
        if at not in given and meaning in given.values():
            meaning = None
        if meaning in columns and meaning not in ("name", "id"):
            first = table.header[columns[meaning]]
            raise table.grid.error(
                f"has two columns for {meaning}: {first}, {heading}. Leave one out with "
                + _option(roles | {first: NONE})
            )
        if meaning and meaning not in columns:
            columns[meaning] = at
        elif any(table.texts(at)):
            others.append(at)
    pairs = [pair for pair in ({"latitude", "longitude"}, {"x", "y"}) if pair <= columns.keys()]
    if not (pairs or has_matrix):
        found = some(filter(None, table.header), 12)
        cause = f"needs the columns x and y, or latitude and longitude, but has {found}"
        raise table.grid.error(cause)
    if not columns.keys() & {"name", "id"} and 0 in others and 0 not in given:
        columns["name"] = others.pop(0)
    _ask_about(table, columns, [at for at in others if at not in given], roles, ignored)
    unused = {"latitude", "longitude", "x", "y"} - next(iter(pairs), set())
    unused |= {"window"} if {"open", "close"} & columns.keys() else set()
    others += [columns.pop(meaning) for meaning in sorted(unused & columns.keys())]
    role_of = {meaning: role for role, meaning in ROLES.items()}
    taken = (f"{table.header[at] or at + 1} as {role_of[own]}" for own, at in columns.items())
    tell(f"Columns that are read: {some(taken, len(ROLES))}.")
    if others:
        names = (table.header[at] or f"column {at + 1}" for at in others)
        tell(f"Columns that are left out: {some(names, 12)}.")
    return columns


def _index(table: Table, heading: str) -> int:
    """Returns the column with this heading. In the option, a space stands for a comma."""
    keys = [column_key(each.replace(",", " ")) for each in table.header]
    return keys.index(column_key(heading)) if column_key(heading) in keys else table.index(heading)


def _option(roles: dict[str, str]) -> str:
    pairs = (f"{heading.replace(',', ' ')}:{role}" for heading, role in roles.items())
    return f"--problem {shlex.quote('columns=' + ','.join(pairs))}"


def _ask_about(
    table: Table,
    columns: dict[str, int],
    unread: list[int],
    roles: dict[str, str],
    ignored: Collection[str],
) -> None:
    """Raises InputError if an unread column looks like a load, a time of day or a duration."""
    guesses: dict[str, str] = {}
    edges = [each for each in ("open", "close") if not {each, "window"} & columns.keys()]
    for at in (at for at in unread if table.header[at]):
        heading, texts = table.header[at], [t for t in table.texts(at) if not is_missing(t)]
        words = " ".join(words_of(heading))
        are_numbers = bool(texts) and all(map(is_number, texts))
        are_times = bool(texts) and all(is_clock(re.split(r" ?[-–—]", t)[0]) for t in texts)
        if are_numbers and _LOAD.search(words):
            guesses[heading] = "demand"
        elif are_times and "open" in ignored:
            tell(Caution(f"This family models no times of day, so its plans ignore {heading}."))
        elif are_times:
            is_window = bool(re.search(r"[-–—]", texts[0]))
            guesses[heading] = "window" if is_window else edges.pop(0) if edges else "service"
        elif are_numbers and _DURATION.search(words) and "service" not in ignored:
            is_edge = bool(edges and "open" not in ignored and re.search(r" (min|max)$", words))
            is_edge &= sum(words[:-3] == " ".join(words_of(h))[:-3] for h in table.header) > 1
            guesses[heading] = edges.pop(0) if is_edge else "service"
    if guesses:
        # Of several columns for one role, the first is offered.
        first = {role: heading for heading, role in reversed(guesses.items())}
        offered = {h: role if first[role] == h else NONE for h, role in guesses.items()}
        raise table.grid.error(
            f"has columns that may matter, but whose role is unclear: {some(guesses)}. Read them "
            f"with {_option(roles | offered)}, or leave them out with "
            + _option(roles | dict.fromkeys(guesses, NONE))
        )
    if "demand" in columns and "demand" not in roles.values():
        heading = table.header[columns["demand"]]
        texts = [text for text in table.texts(columns["demand"]) if text.isdecimal() and int(text)]
        is_serial = len(texts) > 2 and sorted(set(map(int, texts))) == list(map(int, texts))
        if is_serial and _ORDER.fullmatch(" ".join(words_of(heading))):
            raise table.grid.error(
                f"has rising numbers under {heading}, which may be no amounts. If they are, give "
                + _option(roles | {heading: "demand"})
            )
