"""Reads a permutation or shares, which become one parameter for each of their items."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from tuner.base.errors import brief
from tuner.base.yaml_documents import Spelled
from tuner.space.parameter import Config, Parameter, Part
from tuner.space.wholes import settled
from tuner.study.formats.keys import ParameterKeys

SETTINGS = {"default", "when", "switch", "split"}  # the other keys that these kinds may have
SUM_TOLERANCE = 0.02  # how far from 1 shares may sum, so that 0.33 can be written for a third


def read_parts(name: str, keys: ParameterKeys) -> list[Parameter]:
    """Returns a parameter named `name.item` for each item, or raises ValueError.

    Without a `default`, a permutation defaults to the order that is listed, and shares are equal.
    """
    kind: Any = "permutation" if keys.permutation else "shares"
    if extra := keys.model_fields_set - {kind, *SETTINGS}:
        key = min(extra)
        raise ValueError(f"{kind} cannot go with {ParameterKeys.model_fields[key].alias or key}")
    items = [str(item) if isinstance(item, Spelled) else item for item in getattr(keys, kind)]
    if len(set(map(str, items))) < len(items):
        raise ValueError("lists an item twice")
    base = (
        Parameter(name, "int", 1, len(items))
        if keys.permutation
        else Parameter(name, "float", 0, 1)
    )
    base = replace(base, when=keys.when, switch=keys.switch, split=keys.split)
    parts = [replace(base, name=f"{name}.{item}", part=Part(name, kind, item)) for item in items]
    usual = items if keys.permutation else [1 / len(items)] * len(items)
    defaults = values_of_parts(parts, usual if keys.default is None else keys.default)
    return [replace(part, default=defaults[part.name]) for part in parts]


def values_of_parts(parts: Sequence[Parameter], given: Any) -> Config:
    """Returns the value of each item's parameter, given a value for the whole.

    For a permutation, `given` is a list of the items in some order. For shares, it is a list of
    numbers or a mapping from item to number. Raises ValueError for anything else.
    """
    items = [str(part.part.item) for part in parts if part.part]
    wishes: list[Any]
    if not parts[0].is_share:
        if not isinstance(given, list) or sorted(map(str, given)) != sorted(items):
            raise ValueError(f"{brief(given)} is not an order of {', '.join(items)}")
        wishes = [list(map(str, given)).index(item) for item in items]
    else:
        is_mapping = isinstance(given, dict) and given.keys() == set(items)
        wishes = [given[item] for item in items] if is_mapping else given
        if not _are_shares(wishes, len(items)):
            raise ValueError(f"{brief(given)} is not shares of {', '.join(items)} that sum to 1")
    return dict(zip((part.name for part in parts), settled(parts, wishes), strict=True))


def _are_shares(values: Any, count: int) -> bool:
    if not isinstance(values, list) or len(values) != count:
        return False
    are_numbers = all(type(value) in (int, float) and value >= 0 for value in values)
    return are_numbers and math.isclose(sum(values), 1, abs_tol=SUM_TOLERANCE)
