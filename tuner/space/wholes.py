"""Handles permutations and shares, the two kinds of parameter that are made of several items.

Shares are fractions that sum to 1. Such a "whole" has one `Parameter` for each item, and their
values are set together. The model, the report and MLflow thus see plain numbers: each item's
position, or its share.
"""

import math
from collections.abc import Sequence
from typing import Any

from tuner.space.parameter import Parameter, Value

SHARE_DIGITS = 4  # the decimal places of a share


def settled(parts: Sequence[Parameter], wishes: Sequence[Any]) -> list[Value]:
    """Turns `wishes`, a separately chosen number for each item, into valid values of the whole.

    For a permutation it returns each number's rank, counted from 1. For shares it returns the
    numbers scaled to sum to 1, and the largest share absorbs the rounding error.
    """
    if not any(part.part and part.part.kind == "shares" for part in parts):
        order = sorted(range(len(wishes)), key=wishes.__getitem__)
        return [order.index(at) + 1 for at in range(len(wishes))]
    total = math.fsum(wishes)
    shares = [round(wish / total if total else 1 / len(wishes), SHARE_DIGITS) for wish in wishes]
    largest = shares.index(max(shares))
    shares[largest] = round(shares[largest] + 1 - math.fsum(shares), SHARE_DIGITS)
    return list(shares)


def assembled(
    parts: Sequence[Parameter], values: Sequence[Any]
) -> list[Value] | dict[Value, Value]:
    """Returns a permutation as the list of its items in order, or shares as a mapping by item."""
    items = {part.part.item: value for part, value in zip(parts, values, strict=True) if part.part}
    is_order = parts[0].part and parts[0].part.kind == "permutation"
    return sorted(items, key=items.__getitem__) if is_order else items
