"""Reads the JSON and YAML that ConfigSpace writes."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from tuner.base.documents import read_json
from tuner.base.errors import InputError, brief, unknown
from tuner.base.yaml_documents import MAX_DEPTH, read_yaml
from tuner.study.formats.space_files.translation import Translation

SIGNS = {"EQ": "==", "EQUALS": "==", "NEQ": "!=", "LT": "<", "LE": "<=", "GT": ">", "GE": ">="}
SIGNS |= {"LESS": "<", "GREATER": ">"}
# For each type that lists its values: the key in a study file, and the key in ConfigSpace.
LISTS = {"categorical": ("choice", "choices"), "ordinal": ("ordinal", "sequence")}
RANGES = [f"{prior}_{kind}" for prior in ("uniform", "normal", "beta") for kind in ("int", "float")]
CONSTANTS = ("constant", "unparametrized")


def read_configspace(path: Path) -> Translation:
    """Returns the parameters, conditions and forbidden clauses of a ConfigSpace file."""
    data = read_json(path) if path.suffix.lower() == ".json" else read_yaml(path).data
    if not isinstance(data, dict) or not data.get("hyperparameters"):
        raise InputError("has no `hyperparameters`, so it is not a ConfigSpace file", path)
    space = Translation()
    readers: dict[str, Callable[[Any], object]] = {
        "hyperparameters": lambda item: space.declare(str(item["name"]), _keys(item)),
        "conditions": lambda item: space.require(item["child"], _expression(item, space)),
        "forbiddens": lambda item: space.rules.append((_expression(item, space), None)),
    }
    for key, read in readers.items():
        if not isinstance(items := data.get(key) or [], list):
            raise InputError("should be a list", path, key=key)
        for index, item in enumerate(items):
            try:
                read(item)
            except (ValueError, KeyError, TypeError, AttributeError) as error:
                causes = {ValueError: str(error), KeyError: f"lacks {error}"}
                cause = causes.get(type(error), f"is not as ConfigSpace writes it: {brief(item)}")
                raise InputError(cause, path, key=f"{key}[{index}]") from None
    priors = [str(item["name"]) for item in data["hyperparameters"] if _has_a_prior(item)]
    if priors:
        space.notes.append(f"The search ignores the priors and weights of {', '.join(priors)}.")
    return space


def _keys(item: dict[str, Any]) -> dict[str, Any]:
    """Converts a ConfigSpace hyperparameter to the keys of a parameter in a study file."""
    kind, keys = item["type"], dict[str, Any]()
    if kind in CONSTANTS:
        return {"choice": [item["value"]]}
    if kind in LISTS:
        keys[LISTS[kind][0]] = item[LISTS[kind][1]]
    elif kind in RANGES:
        keys = {
            kind.partition("_")[2]: [item["lower"], item["upper"]],
            "log": bool(item.get("log")),
        }
        keys |= {"step": item["q"]} if item.get("q") else {}
    else:
        raise ValueError(unknown("type", kind, [*LISTS, *RANGES, *CONSTANTS]))
    defaults = [item[key] for key in ("default_value", "default") if key in item]
    return keys | ({"default": defaults[0]} if defaults else {})


def _has_a_prior(item: dict[str, Any]) -> bool:
    """Returns whether a hyperparameter has a normal or beta distribution, or unequal weights."""
    weights = item.get("weights") or item.get("probabilities") or []
    is_even = isinstance(weights, list) and all(weight == weights[0] for weight in weights)
    return item["type"].startswith(("normal", "beta")) or not is_even


def _expression(item: dict[str, Any], space: Translation, depth: int = 0) -> str:
    """Converts a condition or a forbidden clause to the text of an expression."""
    if depth > MAX_DEPTH:
        raise ValueError(f"is nested deeper than the limit of {MAX_DEPTH}")
    kind = item["type"]
    if kind in ("AND", "OR"):
        parts = item["conditions"] if "conditions" in item else item["clauses"]
        return f" {kind.lower()} ".join(f"({_expression(p, space, depth + 1)})" for p in parts)
    name = item.get("parent", item.get("name"))
    if kind == "IN":
        return space.member(str(name), item["values"])
    sign = SIGNS.get(item["lambda"] if kind == "RELATION" else kind.rpartition("_")[2])
    if sign is None:
        raise ValueError(f"has the unknown type {brief(kind)}")
    if kind.startswith("RELATION"):
        return f"{space.reference(item['left'])} {sign} {space.reference(item['right'])}"
    return space.compared(str(name), sign, item["value"])
