"""Reads irace's parameter files, forbidden files and tables of configurations."""

import contextlib
import math
import re
from pathlib import Path
from typing import Any

from tuner.base.errors import InputError, brief, unknown
from tuner.base.yaml_documents import Document
from tuner.space.expressions import compile_expression, holds
from tuner.space.parameter import Parameter
from tuner.space.syntax import ExpressionError, parse
from tuner.study.formats.irace.text import QUOTED, filled_lines, split_at_commas, unquoted
from tuner.study.formats.space import misspelt_values

R_TOLERANCE = 1.5e-8
KINDS = {"i": "int", "r": "float", "c": "choice", "o": "ordinal"}
_FIELDS = (
    ("a name", r"([\w.]+)\s+"),
    ("a switch in double quotes", r'"([^"]*)"\s*'),
    ("a type: i, r, c, o, i,log or r,log", r"(?i)([ir]\s*,\s*log|[irco])\b\s*"),
    ("its values in brackets", r'\(((?:"[^"]*"|[^|"])*)\)\s*'),
    ("| and a condition, or nothing", r"(?:\|\s*(\S.*))?$"),
)


def read_parameter_file(path: Path, digits: int, document: Document) -> None:
    """Fills in the document's `parameters` and `forbid`."""
    parameters: dict[str, dict[str, Any]] = document.data.setdefault("parameters", {})
    section = ""
    for line, text in filled_lines(path):
        if text.lower() in ("[forbidden]", "[global]"):
            section = text.lower()
        elif section == "[forbidden]":
            _forbid(text, path, line, document)
        elif section == "[global]":
            if not (setting := re.fullmatch(r"(?i)digits\s*=\s*(1[0-5]|\d)", text)):
                raise InputError("[global] takes only `digits = N`, up to 15", path, line)
            digits = int(setting[1])
        else:
            name, keys = _parameter(text, path, line)
            if name in parameters:
                raise InputError("is given twice", path, line, name)
            parameters[name] = keys
            document.place(["parameters", name], path, line)
    if not parameters:
        raise InputError("holds no parameters", path)
    wholes = {name for name, keys in parameters.items() if "int" in keys}
    for name, keys in parameters.items():
        if "int" in keys:
            keys["int"] = [_truncated(bound, wholes) for bound in keys["int"]]
        for bound in keys.get("float", ()):
            keys["digits"] = digits
            if not isinstance(bound, str) and not _can_be_written(bound, digits):
                needed = next(more for more in range(digits, 16) if _can_be_written(bound, more))
                raise document.error(
                    ["parameters", name],
                    f"{digits} digits cannot write its bound {bound}. Add `digits = {needed}` "
                    "under [global]",
                )


def _can_be_written(bound: float, digits: int) -> bool:
    if digits >= 15 or bound == 0 or not math.isfinite(bound):
        return True
    is_close = math.isclose(round(bound, digits), bound, rel_tol=R_TOLERANCE, abs_tol=R_TOLERANCE)
    return is_close and digits >= round(-math.log10(abs(bound)), 9)


def _truncated(bound: int | float | str, wholes: set[str]) -> int | float | str:
    """irace cuts the fraction off a whole number's bound, where a study file rounds inwards."""
    if not isinstance(bound, str):
        return bound
    words = set(re.findall(r"[\w.]+|[^\s\w.(),+*-]|\*\*", bound)) - wholes - {"min", "max"}
    return bound if all(map(str.isdigit, words)) else f"trunc({bound})"


def read_forbidden_file(path: Path, document: Document) -> None:
    for line, text in filled_lines(path):
        _forbid(text, path, line, document)


def _forbid(text: str, path: Path, line: int, document: Document) -> None:
    rules = document.data.setdefault("forbid", [])
    document.place(["forbid", len(rules)], path, line)
    rules.append(text)


def _parameter(text: str, path: Path, line: int) -> tuple[str, dict[str, Any]]:
    fields = []
    for wanted, pattern in _FIELDS:
        if not (match := re.match(pattern, text)):
            found = brief(text) if text else "the end of the line"
            raise InputError(f"expected {wanted}, but found {found}", path, line)
        fields.append(match[1])
        text = text[match.end() :]
    name, switch, kind, domain, condition = fields
    items = split_at_commas(domain)
    keys: dict[str, Any]
    if kind[0].lower() in "ir":
        keys = {KINDS[kind[0].lower()]: [_bound(unquoted(item)) for item in items]}
        keys |= {"log": True} if len(kind) > 1 else {}
    else:
        # They stay text, as in R, so that "1.0" reaches the runner as it was written.
        keys = {KINDS[kind.lower()]: [unquoted(item) for item in items if item]}
    # irace joins switch and value, and the shell then splits them.
    keys["switch"] = f"{switch}{{}}"
    words = [switch.replace(" ", "") + "_", *keys.get("choice", ()), *keys.get("ordinal", ())]
    if not all(re.fullmatch(r"[^\s'\"\\]+", word) for word in words):
        keys["split"] = True
    for word in (word for word in words if re.search(r"\$[\w{(]|`", re.sub("'[^']*'", "", word))):
        cause = f"irace's shell would expand {brief(word)}; write it out, or do that in the runner"
        raise InputError(cause, path, line, name)
    return name, keys | ({"when": condition} if condition else {})


def _bound(text: str) -> int | float | str:
    try:
        number = float(text)
    except ValueError:
        return text
    return int(number) if number.is_integer() else number


def keep_r_meaning(document: Document) -> None:
    """R orders an ordinal's levels as text, and lets a value be compared with one that it lacks."""
    given = document.data["parameters"]
    parameters = {
        name: Parameter(name, "choice", values=tuple(keys.get("choice") or keys.get("ordinal", ())))
        for name, keys in given.items()
        if "choice" in keys or "ordinal" in keys
    }

    def rewritten(text: str) -> str:
        try:
            typo = any(misspelt_values(parse(text), parameters))
        except ExpressionError:  # reported later, with its place
            return text
        ordered = re.search("[<>]", text)
        wrapped = {name for name in parameters if typo or (ordered and "ordinal" in given[name])}
        return re.sub(
            rf"{QUOTED}|[\w.]+(?![\w.]|\s*\()",
            lambda word: f"as.character({word[0]})" if word[0] in wrapped else word[0],
            text,
        )

    for keys in given.values():
        if "when" in keys:
            keys["when"] = rewritten(keys["when"])
    if "forbid" in document.data:
        document.data["forbid"] = [rewritten(rule) for rule in document.data["forbid"]]


def read_configurations(path: Path, document: Document) -> None:
    """Fills in the document's `start`. NA marks an inactive parameter."""
    parameters = document.data["parameters"]
    rows = [(line, re.findall(rf"{QUOTED}|\S+", text)) for line, text in filled_lines(path)]
    if len(rows) < 2:
        raise InputError("holds no configurations", path)
    names = [unquoted(word) for word in rows[0][1]]
    for name in names:
        if name not in parameters or names.count(name) > 1:
            cause = (
                f"{name} is given twice"
                if name in parameters
                else unknown("parameter", name, parameters)
            )
            raise InputError(cause, path, rows[0][0])
    numbered = all(len(words) == len(names) + 1 for _, words in rows[1:])  # R's row names
    for line, words in rows[1:]:
        if len(words) != len(names) + numbered:
            raise InputError(f"has {len(words)} values, but {len(names)} names", path, line)
        config: dict[str, Any] = {}
        for name, word in zip(names, map(unquoted, words[numbered:]), strict=True):
            if word not in ("NA", "<NA>"):
                numeric = "int" in parameters[name] or "float" in parameters[name]
                config[name] = _bound(word) if numeric else word
                if isinstance(config[name], float) and "digits" in parameters[name]:
                    config[name] = round(config[name], parameters[name]["digits"])
        if rule := _forbidding(config, document.data.get("forbid", ())):
            document.cautions.append(
                f"{path.name}, line {line}: this configuration is left out, since {brief(rule)} "
                "forbids it."
            )
            continue
        starts = document.data.setdefault("start", [])
        document.place(["start", len(starts)], path, line)
        starts.append(config)


def _forbidding(config: dict[str, Any], rules: list[str]) -> str | None:
    for rule in rules:
        with contextlib.suppress(ExpressionError):  # reported later, with its place
            if holds(compile_expression(rule)(config)):
                return rule
    return None
