"""Permutations and shares. Each has a parameter for every item, and those are set together.

So the model, the report and MLflow see plain numbers: an item's position, or its share.
"""

import math
from collections.abc import Sequence
from typing import Any

from tuner.space.parameter import Parameter, Value

SHARE_DIGITS = 4


def settled(parts: Sequence[Parameter], wishes: Sequence[Any]) -> list[Value]:
    """Positions from 1 in the order of the wishes, or shares in their proportions."""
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
    """The items in their order, or each item's share."""
    items = {part.part.item: value for part, value in zip(parts, values, strict=True) if part.part}
    is_order = parts[0].part and parts[0].part.kind == "permutation"
    return sorted(items, key=items.__getitem__) if is_order else items
