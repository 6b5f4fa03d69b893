"""The columns of a sheet of customers, and its times of day."""

import re

from tuner.base.sheets.grid import Grid, Stored
from tuner.base.sheets.labels import words_of
from tuner.base.sheets.numbers import Cell

_EDGE = r"((de )?(la )?(time )?(window|ventana|tw|janela)( \w+)?|time|hora)"
_HEADINGS = {
    "name": r"name|nombre|nome|(customer|client)( name)?|(nombre (del? )?)?cliente|tienda|store",
    "id": r"id|no|n|num|numero|number|code|codigo|node|nodo|(cust|customer|cliente) (no|id)",
    "kind": r"type|kind|role|tipo",
    "x": r"x|x ?coord\w*|coord\w* x|easting|este",
    "y": r"y|y ?coord\w*|coord\w* y|northing|norte",
    "latitude": r"lat|latitude?",
    "longitude": r"lon|lng|long|longitude?",
    "demand": r"demanda?|quantity|qty|cantidad|quantidade|load|carga|pedido|order|weight|peso",
    "open": (
        rf"({_EDGE} (de )?)?(opens?|opening|ready|earliest|start|from|abre|apertura|abertura|inicio"
        rf"|desde)( {_EDGE})?"
    ),
    "close": (
        rf"({_EDGE} (de )?)?(closes?|closing|due|latest|end|to|until|cierra|cierre|fechamento|fin"
        rf"|fim|hasta)( {_EDGE}| date)?"
    ),
    "window": r"(time )?window|ventana( de tiempo| horaria)?|horario|janela|opening hours",
    "service": r"(tiempo de |tempo de )?(service|servicio|servico|descarga|unloading)( time)?",
    "capacity": r"capacity|capacidad|capacidade",
    "opening cost": r"(opening |fixed )?cost|costo( fijo| de apertura)?|coste",
}
MEANINGS = tuple(_HEADINGS)
_UNIT = re.compile(
    r"( (in|en))? (?P<unit>km|m|kg|t|units|unidades|min|mins|minutes|minutos|h|hours|horas|s"
    r"|seconds|segundos|hh mm|deg|degrees|grados)$"
)
MINUTES_IN = {"m": 1, "h": 60, "s": 1 / 60}  # by a unit's first letter
_CLOCK = re.compile(r"(\d{1,2})(?:[:h](\d\d)(?::(\d\d))?|h)? ?(?:([ap])\.? ?m\.?|h|hrs?\.?)?", re.I)


def meaning_of(heading: str) -> str | None:
    """Returns what a column holds, if its heading shows it."""
    whole = " ".join(words_of(heading))
    bracketed = " ".join(words_of(re.sub(r"[(\[].*", "", heading[:200])))
    for words in whole, _UNIT.sub("", whole), bracketed:
        for meaning, pattern in _HEADINGS.items():
            if re.fullmatch(pattern, words):
                return meaning
    return None


def unit_of(heading: str) -> str:
    """Returns the unit with which a heading ends, or an empty string."""
    unit = _UNIT.search(" ".join(words_of(heading)))
    return unit["unit"] if unit else ""


def meanings_in(grid: Grid) -> set[str]:
    """Those of the row that is most like a sheet's header, if it has coordinates."""
    rows = ({meaning_of(cell) or "" for cell in row.cells[:100]} for row in grid.rows[:50])
    located = (row for row in rows if {"x", "y"} <= row or {"latitude", "longitude"} <= row)
    return max(located, key=len, default=set())


def is_clock(text: str) -> bool:
    return not isinstance(text, Stored) and not text.isdigit() and bool(_CLOCK.fullmatch(text))


def minutes_of(cell: Cell, grid: Grid) -> float:
    """Since midnight."""
    match = _CLOCK.fullmatch(cell.text)
    if match and is_clock(cell.text):
        hours, minutes, seconds = (int(part or 0) for part in match.groups()[:3])
        if minutes < 60 and seconds < 60 and hours <= (12 if match[4] else 48):
            hours = hours % 12 + 12 * (match[4].lower() == "p") if match[4] else hours
            return 60 * hours + minutes + seconds / 60
    raise grid.error(f"should be a time such as 08:30, not {cell.text!r}", cell.line, cell.column)


def clock(minutes: float) -> str:
    return "{:02}:{:02}".format(*divmod(round(minutes), 60))
