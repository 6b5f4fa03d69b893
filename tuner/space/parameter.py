"""Defines one parameter of a space, and maps its values to and from positions from 0 to 1."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

Value = bool | int | float | str
Config = dict[str, Value]  # a configuration: the value of each active parameter, by name
Bounds = tuple[float, float]  # the low and high end of a range, with any expressions evaluated

# A real is rounded to this many significant digits of its range's width, or on a logarithmic scale
# of its value. That is finer than any search resolves.
SIGNIFICANT_DIGITS = 5


@dataclass(frozen=True)
class Part:
    """Marks a parameter as one item of a permutation or of shares (fractions that sum to 1).

    The parameter's value is the position of `item` in the permutation, or the share of `item`.
    `whole` is the name that the study gives to the permutation or the shares.
    """

    whole: str
    kind: Literal["permutation", "shares"]
    item: Value


@dataclass(frozen=True)
class Parameter:
    """One parameter of a space, with its values, its condition and its form on a command line.

    A range may depend on other parameters, so the methods take the `bounds` that `Space.bounds`
    works out for the configuration at hand.

    Attributes:
        name: The parameter's key in a configuration.
        kind: An `int` or `float` has a range. A `choice` has unordered values, and an `ordinal`
            ordered ones. A fixed parameter has a single value.
        low: The low end of the range, as a number or as the text of an expression.
        high: The high end of the range, in the same way.
        values: The values of a choice or an ordinal.
        log: Whether the range is searched on a logarithmic scale.
        step: The distance between allowed values, counted from `low`.
        digits: The number of decimal places that a real is rounded to.
        default: The default value, if the study gives one.
        when: The condition under which the parameter is active. None means always.
        switch: How a command is given the value, if not as `--name value`.
        split: Whether a command gets the value split into several arguments.
        flag: Whether a command gets only the switch for true, and nothing for false.
        part: Set if the parameter is one item of a permutation or of shares.
        structured: Those of `values` that are JSON text, and stand for a list, a mapping or null.
        scale_with: The feature of which a rule may make the value a power.
        spellings: Pairs of a value and its text in the study file, such as 1 and "001".
    """

    name: str
    kind: Literal["int", "float", "choice", "ordinal"]
    low: int | float | str = 0
    high: int | float | str = 0
    values: tuple[Value, ...] = ()
    log: bool = False
    step: int | float | None = None
    digits: int | None = None
    default: Value | None = None
    when: str | None = None
    switch: str | None = None
    split: bool = False
    flag: bool = False
    part: Part | None = None
    structured: tuple[str, ...] = ()
    spellings: tuple[tuple[Value, str], ...] = field(default=(), compare=False)
    scale_with: str | None = None

    @property
    def declared_name(self) -> str:
        """The name in the study file. All items of a permutation or of shares have the same."""
        return self.part.whole if self.part else self.name

    def spelled(self, value: Value) -> Value:
        """Returns the value as the study file spells it, such as "001" for 1."""
        index = index_in([each for each, _ in self.spellings], value)
        return self.spellings[index][1] if index >= 0 else value

    @property
    def numeric(self) -> bool:
        return self.kind in ("int", "float")

    @property
    def is_share(self) -> bool:
        return self.part is not None and self.part.kind == "shares"

    @property
    def fixed(self) -> bool:
        """Whether the parameter has only one value."""
        return self.low == self.high if self.numeric else len(self.values) == 1

    @property
    def bound_expressions(self) -> list[str]:
        """The ends of the range that are expressions, and not numbers."""
        return [bound for bound in (self.low, self.high) if isinstance(bound, str)]

    def value_at(self, position: float, bounds: Bounds) -> Value:
        """Returns the value at a position from 0 to 1, rounded to one that is allowed."""
        if not self.numeric:
            return self.values[_slot(position, len(self.values))]
        low, high = bounds
        if self.is_share:
            return min(max(position, 0), 1) ** 2
        if self.log:
            start, end = self._log_ends(bounds)
            value = math.exp(start + position * (end - start))
        elif count := self._steps(bounds):
            return self._step_value(low, _slot(position, count))
        else:
            value = low + position * (high - low)
        if self.kind == "int":
            return int(min(max(round(value), low), high))
        scale = value if self.log else high - low
        digits = SIGNIFICANT_DIGITS - 1 - math.floor(math.log10(scale or 1))
        value = round(value, digits if self.digits is None else self.digits)
        return float(min(max(value, low), high))

    def middle(self, bounds: Bounds) -> Value:
        """Returns a stand-in for a missing default: the middle value, or a choice's first."""
        return self.value_at(0 if self.kind == "choice" else 0.5, bounds)

    def position_of(self, value: Value, bounds: Bounds) -> float:
        """Returns a value's position from 0 to 1. This is the inverse of `value_at`.

        Each discrete value has a slice of the axis, and its position lies inside that slice.
        """
        if not self.numeric:
            return (index_in(self.values, value) + 0.5) / len(self.values)
        low, high = bounds
        if low == high:
            return 0.5
        if self.is_share:  # the square root gives small shares more of the axis
            return math.sqrt(float(value))
        if self.log:
            start, end = self._log_ends(bounds)
            return (math.log(float(value)) - start) / (end - start)
        if count := self._steps(bounds):
            return ((float(value) - low) / (self.step or 1) + 0.5) / count
        return (float(value) - low) / (high - low)

    def admits(self, value: Value, bounds: Bounds) -> bool:
        """Returns whether the value is among `values`, or within the bounds and on a step."""
        if not self.numeric:
            return index_in(self.values, value) >= 0
        if isinstance(value, str | bool) or not bounds[0] <= value <= bounds[1]:
            return False
        steps = (value - bounds[0]) / (self.step or 1)
        return not self._steps(bounds) or abs(steps - round(steps)) < 1e-9

    def canonical(self, value: Value) -> Value:
        """Returns the value in the type that the search would give it: 1.0 for a real's 1."""
        if self.numeric:
            return int(value) if self.kind == "int" else float(value)
        index = index_in(self.values, value)
        return self.values[index] if index >= 0 else value

    def levels(self, bounds: Bounds, most: int) -> Sequence[Value] | None:
        """Returns all the values, or None for a range that is continuous or has over `most`."""
        if not self.numeric:
            return self.values
        if bounds[0] == bounds[1]:
            return [self.canonical(bounds[0])]
        count = self._steps(bounds)
        if not 0 < count <= most:
            return None
        return [self._step_value(bounds[0], slot) for slot in range(count)]

    def describe(self) -> str:
        """Returns the values and the condition for a message, such as "int 4 to 200, log"."""
        if self.fixed:
            text = f"fixed at {self.low if self.numeric else self.spelled(self.values[0])}"
        elif self.part:
            text = f"{'share' if self.part.kind == 'shares' else 'position'} in {self.part.whole}"
        elif self.flag:
            text = f"flag {self.switch or f'--{self.name}'}"
        elif self.numeric:
            text = f"{self.kind} {self.low} to {self.high}"
            text += ", log" if self.log else ""
            text += f", step {self.step}" if self.step else ""
            text += f", scaled with {self.scale_with}" if self.scale_with else ""
        else:
            text = f"{self.kind} of {', '.join(str(self.spelled(v)) for v in self.values)}"
        return f"{text}, when {self.when}" if self.when else text

    def _steps(self, bounds: Bounds) -> int:
        """Returns the number of values in the range, or 0 if it is continuous."""
        step = self.step or (1 if self.kind == "int" else 0)
        return math.floor((bounds[1] - bounds[0]) / step + 1e-9) + 1 if step else 0

    def _step_value(self, low: float, slot: int) -> Value:
        """Returns the value that is `slot` steps above `low`, without floating-point noise."""
        if self.kind == "int":
            return int(low) + slot * int(self.step or 1)
        step = self.step or 1
        return round(float(low + slot * step), 9 - math.floor(math.log10(step)))

    def _log_ends(self, bounds: Bounds) -> Bounds:
        """Returns the logarithms of the range's ends.

        An integer range is first widened by 0.5 on each side, so that rounding does not give its
        first and last value only half a slice of the axis.
        """
        margin = 0.5 if self.kind == "int" else 0
        return math.log(bounds[0] - margin), math.log(bounds[1] + margin)


def index_in(values: Sequence[Value], value: Value) -> int:
    """Returns the value's index in `values`, or -1. Unlike in Python, True does not equal 1."""
    for index, option in enumerate(values):
        if option == value and isinstance(option, bool) == isinstance(value, bool):
            return index
    return -1


def _slot(position: float, count: int) -> int:
    """Returns which of `count` equal slices of the axis holds the position, counted from 0."""
    return min(max(int(position * count), 0), count - 1)


def format_config(config: Mapping[str, Value]) -> str:
    """Returns a configuration as text for a message, such as "size=30, rate=0.05"."""
    return ", ".join(f"{name}={value}" for name, value in config.items())


def held_at_default(parameter: Parameter) -> Parameter:
    """Returns the parameter fixed at its default, or unchanged if it is fixed or has no default."""
    if parameter.fixed or parameter.default is None:
        return parameter
    return replace(parameter, kind="choice", values=(parameter.default,), low=0, high=0, log=False)
