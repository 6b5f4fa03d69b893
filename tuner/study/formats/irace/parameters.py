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

R_TOLERANCE = 1.5e-8  # the difference below which R's `all.equal` takes numbers as equal
KINDS = {"i": "int", "r": "float", "c": "choice", "o": "ordinal"}
# The fields of a parameter's line, in order: how a message describes each, and its pattern.
_FIELDS = (
    ("a name", r"([\w.]+)\s+"),
    ("a switch in double quotes", r'"([^"]*)"\s*'),
    ("a type: i, r, c, o, i,log or r,log", r"(?i)([ir]\s*,\s*log|[irco])\b\s*"),
    ("its values in brackets", r'\(((?:"[^"]*"|[^|"])*)\)\s*'),
    ("| and a condition, or nothing", r"(?:\|\s*(\S.*))?$"),
)


def read_parameter_file(path: Path, digits: int, document: Document) -> None:
    """Reads irace's parameter file into the document's `parameters` and `forbid`.

    `digits` is the number of decimal places of real parameters, unless the file's `[global]`
    section sets another.
    """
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
    int_names = {name for name, keys in parameters.items() if "int" in keys}
    for name, keys in parameters.items():
        if "int" in keys:
            keys["int"] = [_truncated(bound, int_names) for bound in keys["int"]]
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
    """Returns whether a bound survives rounding to `digits` decimal places."""
    if digits >= 15 or bound == 0 or not math.isfinite(bound):
        return True
    is_close = math.isclose(round(bound, digits), bound, rel_tol=R_TOLERANCE, abs_tol=R_TOLERANCE)
    return is_close and digits >= round(-math.log10(abs(bound)), 9)


def _truncated(bound: int | float | str, int_names: set[str]) -> int | float | str:
    """Wraps an int parameter's bound in `trunc()` if its expression may give a fraction.

    irace cuts the fraction off such a bound, whereas a study file rounds it towards the inside of
    the range. `int_names` holds the names of the integer parameters.
    """
    if not isinstance(bound, str):
        return bound
    words = set(re.findall(r"[\w.]+|[^\s\w.(),+*-]|\*\*", bound)) - int_names - {"min", "max"}
    return bound if all(map(str.isdigit, words)) else f"trunc({bound})"


def read_forbidden_file(path: Path, document: Document) -> None:
    """Adds each line of irace's `forbiddenFile` to the document's `forbid`."""
    for line, text in filled_lines(path):
        _forbid(text, path, line, document)


def _forbid(text: str, path: Path, line: int, document: Document) -> None:
    rules = document.data.setdefault("forbid", [])
    document.place(["forbid", len(rules)], path, line)
    rules.append(text)


def _parameter(text: str, path: Path, line: int) -> tuple[str, dict[str, Any]]:
    """Returns the name of the parameter that a line declares, and its keys in a study file."""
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
        # The values stay text, as in R, so that "1.0" reaches the runner as it was written.
        keys = {KINDS[kind.lower()]: [unquoted(item) for item in items if item]}
    # irace joins the switch and the value into one text, which a shell then splits into words.
    keys["switch"] = f"{switch}{{}}"
    words = [switch.replace(" ", "") + "_", *keys.get("choice", ()), *keys.get("ordinal", ())]
    if not all(re.fullmatch(r"[^\s'\"\\]+", word) for word in words):
        keys["split"] = True
    expanding = (word for word in words if re.search(r"\$[\w{(]|`", re.sub("'[^']*'", "", word)))
    if word := next(expanding, None):
        cause = f"irace's shell would expand {brief(word)}; write it out, or do that in the runner"
        raise InputError(cause, path, line, name)
    return name, keys | ({"when": condition} if condition else {})


def _bound(text: str) -> int | float | str:
    """Returns the number that a text spells, as an int if it is whole, or else the text itself."""
    try:
        number = float(text)
    except ValueError:
        return text
    return int(number) if number.is_integer() else number


def keep_r_meaning(document: Document) -> None:
    """Rewrites the document's conditions and rules so that they mean what they do in R.

    There are two differences. R compares an ordinal's levels as text, and not by their order. R
    also lets a parameter be compared with a value that it does not have, which a study file may
    refuse as a typing mistake. Wrapping the parameter in `as.character()` gives R's behaviour in
    both cases.
    """
    given = document.data["parameters"]
    parameters = {
        name: Parameter(name, "choice", values=tuple(keys.get("choice") or keys.get("ordinal", ())))
        for name, keys in given.items()
        if "choice" in keys or "ordinal" in keys
    }

    def rewritten(text: str) -> str:
        try:
            typo = any(misspelt_values(parse(text), parameters))
        except ExpressionError:  # `check_space` reports it later, with its file and line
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
    """Reads irace's table of initial configurations into the document's `start`.

    NA marks an inactive parameter. A forbidden configuration is left out, with a warning.
    """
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
    # R may write a row name before each row, which has no heading.
    numbered = all(len(words) == len(names) + 1 for _, words in rows[1:])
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
    """Returns the first of the rules that forbids the configuration, or None."""
    for rule in rules:
        with contextlib.suppress(ExpressionError):  # `check_space` reports it later
            if holds(compile_expression(rule)(config)):
                return rule
    return None
