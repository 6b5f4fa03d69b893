"""One parameter, and how a position from 0 to 1 maps to its values."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

Value = bool | int | float | str
Config = dict[str, Value]
Bounds = tuple[float, float]

SIGNIFICANT_DIGITS = 5  # of a real value, against its range: finer than any search resolves


@dataclass(frozen=True)
class Part:
    """A parameter's place in a permutation or in shares: it is `item`'s position, or its share."""

    whole: str
    kind: Literal["permutation", "shares"]
    item: Value


@dataclass(frozen=True)
class Parameter:
    """A fixed parameter is a choice of one. A bound that is text is an expression."""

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
    flag: bool = False  # a command gets its switch alone, or nothing
    part: Part | None = None
    structured: tuple[str, ...] = ()  # the values that are JSON, for a list, a mapping or null
    spellings: tuple[tuple[Value, str], ...] = field(default=(), compare=False)  # such as 001

    @property
    def declared_name(self) -> str:
        return self.part.whole if self.part else self.name

    def spelled(self, value: Value) -> Value:
        """As the study file has it."""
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
        return self.low == self.high if self.numeric else len(self.values) == 1

    @property
    def bound_expressions(self) -> list[str]:
        return [bound for bound in (self.low, self.high) if isinstance(bound, str)]

    def value_at(self, position: float, bounds: Bounds) -> Value:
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
        """What stands in for a missing default: mid-range, or the first of unordered choices."""
        return self.value_at(0 if self.kind == "choice" else 0.5, bounds)

    def position_of(self, value: Value, bounds: Bounds) -> float:
        if not self.numeric:
            return (index_in(self.values, value) + 0.5) / len(self.values)
        low, high = bounds
        if low == high:
            return 0.5
        if self.is_share:  # so that small shares are told apart as well as large ones
            return math.sqrt(float(value))
        if self.log:
            start, end = self._log_ends(bounds)
            return (math.log(float(value)) - start) / (end - start)
        if count := self._steps(bounds):
            return ((float(value) - low) / (self.step or 1) + 0.5) / count
        return (float(value) - low) / (high - low)

    def admits(self, value: Value, bounds: Bounds) -> bool:
        if not self.numeric:
            return index_in(self.values, value) >= 0
        if isinstance(value, str | bool) or not bounds[0] <= value <= bounds[1]:
            return False
        steps = (value - bounds[0]) / (self.step or 1)
        return not self._steps(bounds) or abs(steps - round(steps)) < 1e-9

    def canonical(self, value: Value) -> Value:
        """The value in the type that the search gives it: 1.0 for a real 1."""
        if self.numeric:
            return int(value) if self.kind == "int" else float(value)
        index = index_in(self.values, value)
        return self.values[index] if index >= 0 else value

    def levels(self, bounds: Bounds, most: int) -> Sequence[Value] | None:
        """Every value, or None if there are more than `most`."""
        if not self.numeric:
            return self.values
        if bounds[0] == bounds[1]:
            return [self.canonical(bounds[0])]
        count = self._steps(bounds)
        if not 0 < count <= most:
            return None
        return [self._step_value(bounds[0], slot) for slot in range(count)]

    def describe(self) -> str:
        if self.fixed:
            text = f"fixed at {self.low if self.numeric else self.spelled(self.values[0])}"
        elif self.part:
            text = f"{'share' if self.part.kind == 'shares' else 'position'} in {self.part.whole}"
        elif self.flag:
            text = f"flag {self.switch or f'--{self.name}'}"
        elif self.numeric:
            text = f"{self.kind} {self.low} to {self.high}{', log' * self.log}"
            text += f", step {self.step}" if self.step else ""
        else:
            text = f"{self.kind} of {', '.join(str(self.spelled(v)) for v in self.values)}"
        return f"{text}, when {self.when}" if self.when else text

    def _steps(self, bounds: Bounds) -> int:
        """How many values there are, or 0 for a continuum."""
        step = self.step or (self.kind == "int")
        return math.floor((bounds[1] - bounds[0]) / step + 1e-9) + 1 if step else 0

    def _step_value(self, low: float, slot: int) -> Value:
        if self.kind == "int":
            return int(low) + slot * int(self.step or 1)
        step = self.step or 1
        return round(float(low + slot * step), 9 - math.floor(math.log10(step)))

    def _log_ends(self, bounds: Bounds) -> Bounds:
        margin = 0.5 if self.kind == "int" else 0
        return math.log(bounds[0] - margin), math.log(bounds[1] + margin)


def index_in(values: Sequence[Value], value: Value) -> int:
    """The value's index or -1. Unlike in Python, true is not 1."""
    for index, option in enumerate(values):
        if option == value and isinstance(option, bool) == isinstance(value, bool):
            return index
    return -1


def _slot(position: float, count: int) -> int:
    return min(max(int(position * count), 0), count - 1)


def format_config(config: Mapping[str, Value]) -> str:
    return ", ".join(f"{name}={value}" for name, value in config.items())


def held_at_default(parameter: Parameter) -> Parameter:
    if parameter.fixed or parameter.default is None:
        return parameter
    return replace(parameter, kind="choice", values=(parameter.default,), low=0, high=0, log=False)
