"""Reads a PCS (parameter configuration space) file.

Both dialects are accepted: that of ParamILS and SMAC 2.08, and that of later versions of SMAC.
Categorical values stay text, as they do in ConfigSpace.
"""

import re
from pathlib import Path
from typing import Any

from tuner.base.errors import InputError, brief
from tuner.base.text import MEGABYTE, read_text
from tuner.study.formats.space_files.translation import Translation, number

MAX_BYTES = MEGABYTE
NAME = r"[^\s{}\[\]|,=<>!&()]+"
LISTED = re.compile(
    rf"({NAME})\s*(?:\s(categorical|ordinal|c|o)\s*)?\{{([^{{}}]*)\}}\s*\[([^\]]*)\]", re.I
)
RANGE = re.compile(
    rf"({NAME})\s*(?:\s(real|integer|r|i)\s*)?\[([^\],]*),([^\],]*)\]\s*\[([^\]]*)\]"
    r"\s*(log|il|li|i|l)?",
    re.I,
)
CONDITION = re.compile(rf"({NAME})\s*\|(?!\|)(.+)")
MEMBERSHIP = re.compile(rf"({NAME})\s+in\s*\{{([^{{}}]*)\}}")
COMPARISON = re.compile(rf"({NAME})\s*(==|!=|<=|>=|<|>|=)\s*([^=<>]+)")
HEADING = re.compile(r"(conditionals|conditions|forbidden)\s*:?", re.I)


def read_pcs(path: Path) -> Translation:
    """Returns the parameters, conditions and forbidden clauses of a PCS file."""
    space = Translation()
    texts = (line.partition("#")[0].strip() for line in read_text(path, MAX_BYTES).split("\n"))
    lines = [(at, text) for at, text in enumerate(texts, 1) if text and not HEADING.fullmatch(text)]
    # Parameters are read first, since a condition or a forbidden clause may come before them.
    for line, text in sorted(lines, key=lambda each: "|" in each[1] or each[1][0] == "{"):
        try:
            if text.startswith("{") and text.endswith("}"):
                space.rules.append((_forbidden(text[1:-1], space), line))
            elif condition := CONDITION.fullmatch(text):
                space.require(condition[1], _logic(condition[2], space))
            else:
                name, keys = _parameter(text)
                space.declare(name, keys)
                space.lines[name] = line
        except ValueError as error:
            raise InputError(str(error), path, line) from None
    if not space.parameters:
        raise InputError("holds no parameters", path)
    return space


def _items(text: str) -> list[str]:
    return [_unquoted(item) for item in text.split(",")]


def _unquoted(text: str) -> str:
    return text.replace('"', "").replace("'", "").strip()


def _parameter(text: str) -> tuple[str, dict[str, Any]]:
    """Returns the name of the parameter that a line declares, and its keys in a study file."""
    if listed := LISTED.fullmatch(text):
        name, kind, values, default = listed.groups("c")
        key = "ordinal" if kind[0].lower() == "o" else "choice"
        return name, {key: _items(values), "default": _unquoted(default)}
    if ranged := RANGE.fullmatch(text):
        name, kind, low, high, default, marks = ranged.groups("")
        key = "int" if "i" in (kind[:1] + marks).lower() else "float"
        keys = {key: [number(low), number(high)], "default": number(default)}
        return name, keys | ({"log": True} if "l" in marks.lower() else {})
    raise ValueError(
        f"{brief(text)} is not a parameter such as `x [0, 1] [0.5]` or `y {{a, b}} [a]`, "
        "a condition such as `x | y in {a}`, or a forbidden {x=1, y=a}"
    )


def _forbidden(text: str, space: Translation) -> str:
    """Converts the text inside a forbidden clause's braces to an expression.

    In the classic form, `a=1, b=2`, a comma means "and". The later form has operators such as `&&`.
    """
    is_classic = not re.search(r"&&|\|\||==|[<>!]", text)
    return _logic(
        text.replace(",", "&&") if is_classic else text, space, allow_parameter=not is_classic
    )


def _logic(text: str, space: Translation, allow_parameter: bool = False) -> str:
    """Converts comparisons joined by `&&`, `||` and parentheses to an expression.

    No parentheses need adding, since `&&` binds more tightly than `||`, as `and` does than `or`.
    """
    joints = {"&&": " and ", "||": " or ", "(": "(", ")": ")"}
    pieces = filter(None, map(str.strip, re.split(r"(&&|\|\||[()])", text)))
    return "".join(joints.get(piece) or _clause(piece, space, allow_parameter) for piece in pieces)


def _clause(text: str, space: Translation, allow_parameter: bool) -> str:
    """Converts one comparison or membership test to an expression.

    If `allow_parameter` is true, the right side may be another parameter instead of a value.
    """
    if member := MEMBERSHIP.fullmatch(text):
        return space.member(member[1], _items(member[2]))
    if not (compared := COMPARISON.fullmatch(text)):
        raise ValueError(f"{brief(text)} should be like `a == 1` or `a in {{1, 2}}`")
    name, value = compared[1], _unquoted(compared[3])
    sign = "==" if compared[2] == "=" else compared[2]
    keys = space.keys_of(name)
    if (
        allow_parameter
        and value in space.parameters
        and value not in keys.get("choice", keys.get("ordinal", ()))
    ):
        return f"{space.reference(name)} {sign} {space.reference(value)}"
    return space.compared(name, sign, value)
