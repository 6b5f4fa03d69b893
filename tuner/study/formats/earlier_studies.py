"""How a study draws on the results of an earlier one."""

from collections.abc import Callable
from dataclasses import dataclass

from tuner.base.documents import ErrorAt
from tuner.base.errors import InputError
from tuner.space.parameter import Bounds, Config, Parameter, Value
from tuner.space.space import Space
from tuner.study.study import Study

MOST_WARM_STARTS = 8


@dataclass(frozen=True)
class EarlierStudy:
    study: Study
    finished: bool
    best: list[Config]  # the chosen one first


# Given by the caller, since only it knows where results live. Raises InputError.
FindEarlier = Callable[[str], EarlierStudy]


def find(earlier: FindEarlier | None, name: str, key: str, error_at: ErrorAt) -> EarlierStudy:
    if earlier is None:
        raise error_at([key], "needs the folder where results live")
    try:
        found = earlier(name)
    except InputError as error:
        raise error_at([key], str(error)) from None
    if not found.best:
        raise error_at([key], f"study {name!r} has no result yet")
    return found


def carried_over(space: Space, configs: list[Config]) -> tuple[Config, ...]:
    """The nearest that this space has to each. A parameter that is new takes its default."""
    carried: list[Config] = []
    for old in configs:

        def pick(parameter: Parameter, bounds: Bounds, old: Config = old) -> Value:
            for value in (old.get(parameter.name), parameter.default):
                if value is not None and parameter.admits(value, bounds):
                    return parameter.canonical(value)
                if parameter.numeric and isinstance(value, int | float):
                    inside = min(max(value, bounds[0]), bounds[1])
                    return parameter.value_at(parameter.position_of(inside, bounds), bounds)
            return parameter.value_at(0.5, bounds)

        if (config := space.build(pick)) is not None and config not in carried:
            carried.append(config)
    return tuple(carried[:MOST_WARM_STARTS])
