"""Defines a space of configurations, and maps them to and from points of the unit cube."""

import graphlib
import json
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from tuner.space.expressions import Evaluate, compile_expression, holds
from tuner.space.parameter import Bounds, Config, Parameter, Value
from tuner.space.syntax import parse
from tuner.space.wholes import assembled, settled

# A function that chooses a parameter's value within its bounds.
Pick = Callable[[Parameter, Bounds], Value]


@dataclass(frozen=True)
class Space:
    """The parameters of a target, with the expressions in `forbid` that rule out combinations.

    A configuration holds only the active parameters, in the order in which they were declared.
    """

    parameters: tuple[Parameter, ...]
    forbid: tuple[str, ...] = ()

    def __reduce__(self) -> tuple[Any, ...]:
        return Space, (self.parameters, self.forbid)  # compiled expressions cannot be pickled

    @cached_property
    def by_name(self) -> dict[str, Parameter]:
        return {parameter.name: parameter for parameter in self.parameters}

    @cached_property
    def free(self) -> tuple[Parameter, ...]:
        """The parameters that are not fixed. They are the axes of the unit cube, in order."""
        return tuple(parameter for parameter in self.parameters if not parameter.fixed)

    @cached_property
    def declared(self) -> dict[str, list[Parameter]]:
        """Maps each name in the study file to its parameters.

        A permutation or shares has one parameter for each item. Any other name has just one.
        """
        found: dict[str, list[Parameter]] = {}
        for parameter in self.parameters:
            found.setdefault(parameter.declared_name, []).append(parameter)
        return found

    @cached_property
    def _wholes(self) -> list[list[Parameter]]:
        """The parameters of each permutation and of each set of shares."""
        return [parts for parts in self.declared.values() if parts[0].part]

    @cached_property
    def ordered(self) -> tuple[Parameter, ...]:
        """The parameters, sorted so that each comes after those in its condition and bounds.

        Raises graphlib.CycleError if they depend on each other in a circle.
        """
        sorter: graphlib.TopologicalSorter[str] = graphlib.TopologicalSorter()
        for parameter in self.parameters:
            sorter.add(parameter.name)
        for parameter in self.parameters:
            for text in filter(None, [parameter.when, *parameter.bound_expressions]):
                sorter.add(parameter.name, *sorted(parse(text).names))
        return tuple(self.by_name[name] for name in sorter.static_order())

    @cached_property
    def _compiled(self) -> dict[str, Evaluate]:
        """Maps the text of each of the space's expressions to the function that evaluates it."""
        ordinals = {p.name: p.values for p in self.parameters if p.kind == "ordinal"}
        texts = [text for p in self.parameters for text in [p.when, *p.bound_expressions] if text]
        return {text: compile_expression(text, ordinals) for text in [*texts, *self.forbid]}

    def bounds(self, parameter: Parameter, config: Mapping[str, Value]) -> Bounds | None:
        """Returns a parameter's range given the values in `config`, or None if it is inactive.

        A parameter is inactive if its condition does not hold, or if a bound is unknown, as when it
        depends on an inactive parameter. If no value is possible, the low end is above the high
        end. The numbers mean nothing for a choice or an ordinal.
        """
        if parameter.when and not holds(self._compiled[parameter.when](config)):
            return None
        low: Any = parameter.low
        high: Any = parameter.high
        if not isinstance(low, str) and not isinstance(high, str):
            return low, high
        low, high = (self._compiled[b](config) if isinstance(b, str) else b for b in (low, high))
        if low is None or high is None:
            return None
        if not all(isinstance(b, int | float) and math.isfinite(b) for b in (low, high)):
            return 1, 0
        if parameter.kind == "int":
            low, high = math.ceil(low - 1e-9), math.floor(high + 1e-9)
        return (1, 0) if parameter.log and low <= 0 else (low, high)

    def build(self, pick: Pick) -> Config | None:
        """Builds a configuration by calling `pick` for each active parameter in dependency order.

        Returns None if the configuration is forbidden, or if a parameter's range is empty.
        """
        config: Config = {}
        for parameter in self.ordered:
            if parameter.name in config or (bounds := self.bounds(parameter, config)) is None:
                continue
            if bounds[0] > bounds[1]:
                return None
            if parameter.part is None:
                config[parameter.name] = pick(parameter, bounds)
                continue
            parts = self.declared[parameter.part.whole]
            values = settled(parts, [pick(part, bounds) for part in parts])
            config |= {part.name: value for part, value in zip(parts, values, strict=True)}
        return None if self.forbidden_by(config) else self._in_declared_order(config)

    def completed(self, values: Config) -> Config | None:
        """Returns a configuration with these values, and defaults for the other parameters.

        A parameter takes `Parameter.middle` if it has no default, or if its value is outside bounds
        that depend on other parameters. The result is None if the configuration is not allowed.
        """

        def pick(parameter: Parameter, bounds: Bounds) -> Value:
            value = values.get(parameter.name, parameter.default)
            if value is not None and (
                not parameter.bound_expressions or parameter.admits(value, bounds)
            ):
                return value
            return parameter.middle(bounds)

        return self.build(pick)

    def forbidden_by(self, config: Config) -> str | None:
        """Returns the first rule in `forbid` that the configuration meets, or None."""
        return next((rule for rule in self.forbid if holds(self._compiled[rule](config))), None)

    def decode(self, point: Iterable[float]) -> Config | None:
        """Returns the configuration at a point of the unit cube, or None if it is not allowed."""
        at = {parameter.name: x for parameter, x in zip(self.free, point, strict=True)}

        def pick(parameter: Parameter, bounds: Bounds) -> Value:
            # A permutation's items are sorted by their raw coordinates, as rounded ones would tie.
            if parameter.part and parameter.kind == "int":
                return at[parameter.name]
            return parameter.value_at(at.get(parameter.name, 0.5), bounds)

        return self.build(pick)

    def encode(self, config: Config) -> list[float]:
        """Returns the configuration's point in the unit cube, with NaN for inactive parameters."""
        return [
            p.position_of(config[p.name], self.bounds(p, config) or (0, 0))
            if p.name in config
            else math.nan
            for p in self.free
        ]

    def contains(self, config: Config) -> bool:
        """Returns whether a configuration is valid in this space.

        It must have an allowed value for each active parameter and no other, and not be forbidden.
        """
        for parameter in self.ordered:
            bounds, value = self.bounds(parameter, config), config.get(parameter.name)
            if bounds is None or value is None:
                if bounds is not None or value is not None:
                    return False
            elif not parameter.admits(value, bounds):
                return False
        for parts in self._wholes:
            values = [config[part.name] for part in parts if part.name in config]
            if values and settled(parts, values) != values:
                return False
        return config.keys() <= self.by_name.keys() and not self.forbidden_by(config)

    def all_configs(self, most: int) -> list[Config] | None:
        """Returns every allowed configuration, or None if over `most` would have to be tried."""
        partial: list[Config] = [{}]
        for parameter in self.ordered:
            grown: list[Config] = []
            for config in partial:
                bounds = self.bounds(parameter, config)
                if bounds is None:
                    grown.append(config)
                elif bounds[0] <= bounds[1]:
                    levels = parameter.levels(bounds, most)
                    if levels is None or len(grown) + len(levels) > most:
                        return None
                    if parameter.part and parameter.kind == "int":
                        taken = [config.get(p.name) for p in self.declared[parameter.part.whole]]
                        levels = [level for level in levels if level not in taken]
                    grown += [{**config, parameter.name: level} for level in levels]
            partial = grown
        return [self._in_declared_order(each) for each in partial if not self.forbidden_by(each)]

    def samples(self, random: Callable[[], float], tries: int) -> Iterator[Config]:
        """Draws `tries` random points, and yields the configurations of those that are allowed.

        `random` returns a number from 0 to 1.
        """
        for _ in range(tries):
            if (config := self.decode([random() for _ in self.free])) is not None:
                yield config

    def plain(self, config: Config) -> dict[str, Any]:
        """Returns a configuration in the form that a Python target gets and that results state.

        The items of a permutation become one list, and shares become one mapping. Values that are
        kept as JSON text become lists, mappings or None.
        """
        plain: dict[str, Any] = {}
        for name, value in config.items():
            parameter = self.by_name.get(name)
            if parameter and parameter.part:
                parts = self.declared[parameter.part.whole]
                plain[parameter.part.whole] = assembled(parts, [config[p.name] for p in parts])
            else:
                is_json = parameter and value in parameter.structured
                plain[name] = json.loads(str(value)) if is_json else value
        return plain

    def shown(self, config: Config) -> Config:
        """Returns a configuration in the form that is shown to people.

        A permutation or shares becomes one text. Other values are spelled as in the study file.
        """
        shown: Config = {}
        for name, value in self.plain(config).items():
            if name in config:
                shown[name] = self.by_name[name].spelled(config[name])
            elif isinstance(value, dict):
                shown[name] = f"({', '.join(f'{item} {share}' for item, share in value.items())})"
            else:
                shown[name] = f"({', '.join(map(str, value))})"
        return shown

    def _in_declared_order(self, config: Config) -> Config:
        return {name: config[name] for name in self.by_name if name in config}
