"""A rule, which gives an instance a configuration by its features.

It is plain data, and applying it needs only the standard library. The ledger, best.yaml and the
JSON store these classes, so their fields are part of those formats.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

VERSION = 1
FAR_SHARE = 0.5  # a value is far outside a range if it lies this share of its width beyond it,
FAR_FACTOR = 2  # or if both are positive and it is so many times too large or too small
ANY_NUMBER = 1e300  # the value of a split that only asks whether the feature is known

Features = Mapping[str, float | str]  # a missing value is left out


@dataclass(frozen=True)
class Power:
    """A parameter's value as `factor` × `feature` ^ `exponent`, from `low` to `high`."""

    feature: str
    factor: float
    exponent: float
    low: float
    high: float
    step: float | None = None  # between the allowed values, counted from `low`
    is_whole: bool = False

    def at(self, size: float) -> float:
        """Returns the allowed value that is nearest to the formula's, for a size above 0."""
        exponent = min(self.exponent * math.log(size), math.log(1e300))
        value = min(max(self.factor * math.exp(exponent), self.low), self.high)
        if not (step := self.step or self.is_whole):
            return min(max(float(f"{value:.5g}"), self.low), self.high)
        most = math.floor((self.high - self.low) / step + 1e-9)
        value = self.low + step * min(round((value - self.low) / step), most)
        return round(value) if self.is_whole else float(f"{value:.12g}")

    def __str__(self) -> str:
        return f"{self.factor:g} × {self.feature}^{self.exponent:g}"


@dataclass(frozen=True)
class Specialist:
    """A configuration, in which some parameters may follow a feature.

    For those, `params` has the value on a usual instance. It applies if the feature is missing.
    """

    params: dict[str, Any]
    powers: dict[str, Power] = field(default_factory=dict)

    def on(self, features: Features) -> dict[str, Any]:
        sizes = {name: features.get(power.feature) for name, power in self.powers.items()}
        return self.params | {
            name: self.powers[name].at(size)
            for name, size in sizes.items()
            if isinstance(size, int | float) and size > 0
        }


class Split(NamedTuple):
    """A tree's question: is a number at most `value`, or a label equal to it?"""

    feature: int  # its place in the rule's `ranges`
    value: float | str
    yes: int  # the place of the next node in the tree, which is always a later one
    no: int
    if_missing: bool  # the answer for an instance that lacks the feature


# A tree's nodes, with the root first. A leaf has the cost that it expects of each specialist.
Tree = list[Split | list[int]]


@dataclass(frozen=True)
class Rule:
    """Picks the specialist for which the trees' expected costs have the lowest sum.

    Attributes:
        ranges: For each feature that it uses, the least and the largest number among the training
            instances, or all their labels.
        outline: If there are many trees, one small tree that mostly picks as they do.
        agreement: The share of the training instances on which it does.
        table: The path of the table that the features came from, if they did.
    """

    specialists: list[Specialist]
    ranges: dict[str, list[float] | list[str]]
    trees: list[Tree] = field(default_factory=list)
    outline: Tree | None = None
    agreement: float = 1
    table: str | None = None
    version: int = VERSION

    def __post_init__(self) -> None:
        count = len(self.specialists)
        used = {power.feature for each in self.specialists for power in each.powers.values()}
        if not count or not used <= self.ranges.keys() or not all(self.ranges.values()):
            raise ValueError("needs a specialist, and a range for each feature that it uses")
        for tree in [*self.trees, *([] if self.outline is None else [self.outline])]:
            fits = (
                at < min(node.yes, node.no) <= max(node.yes, node.no) < len(tree)
                and 0 <= node.feature < len(self.ranges)
                if isinstance(node, Split)
                else len(node) == count
                for at, node in enumerate(tree)
            )
            if not (tree and all(fits)):
                raise ValueError("has a damaged tree")

    def choice(self, features: Features) -> int:
        """Returns the place of the instance's specialist."""
        values = [features.get(name) for name in self.ranges]
        leaves = [leaf_of(tree, values) for tree in self.trees]
        sums = [sum(leaf[at] for leaf in leaves) for at in range(len(self.specialists))]
        return sums.index(min(sums))

    def pick(self, features: Features) -> dict[str, Any]:
        """Returns the instance's configuration."""
        return self.specialists[self.choice(features)].on(features)

    def with_params(self, convert: Callable[[dict[str, Any]], dict[str, Any]]) -> "Rule":
        """Returns the rule with each specialist's values converted."""
        converted = []
        for each in self.specialists:
            params = convert(each.params)
            powers = {name: power for name, power in each.powers.items() if name in params}
            converted.append(Specialist(params, powers))
        return replace(self, specialists=converted)

    def doubts(self, features: Features) -> Iterator[str]:
        """Describes each feature that the instance lacks, or has far from the training ones."""
        for name, known in self.ranges.items():
            value, low, high = features.get(name), known[0], known[-1]
            if value is None:
                yield f"{name} is missing"
            elif isinstance(value, str) or isinstance(low, str) or isinstance(high, str):
                if value not in known:
                    yield f"{name} is {value}, which no training instance has"
            elif max(low - value, value - high) > FAR_SHARE * (high - low) or (
                low > 0 and not low / FAR_FACTOR <= value <= high * FAR_FACTOR
            ):
                yield f"{name} is {value:g}, far outside the training ones, {low:g} to {high:g}"


def leaf_of(tree: Tree, values: Sequence[float | str | None]) -> list[int]:
    """Returns the leaf that an instance reaches. `values` are in the order of the rule's ranges."""
    node = tree[0]
    while isinstance(node, Split):
        value, asked = values[node.feature], node.value
        if isinstance(asked, str):
            is_yes = value == asked
        else:
            is_yes = value <= asked if isinstance(value, int | float) else node.if_missing
        node = tree[node.yes if is_yes else node.no]
    return node
