"""Turns the `parameters` of a study file into parameters, over those that a solver declares."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from tuner.base.documents import ErrorAt
from tuner.base.errors import brief, unknown
from tuner.base.plugin import parameters as declared
from tuner.space.parameter import Parameter, Value
from tuner.study.formats.keys import ParameterKeys

LARGEST_INTEGER = 2**53  # beyond it, a float no longer tells whole numbers apart


def read_parameters(
    given: Mapping[str, ParameterKeys],
    builtin: tuple[declared.Parameter, ...] | None,
    error_at: ErrorAt,
) -> tuple[Parameter, ...]:
    by_name = {parameter.name: parameter for parameter in builtin or ()}
    parameters = {name: _from_declaration(each) for name, each in by_name.items()}
    for name, keys in given.items():
        if builtin is not None and name not in by_name:
            raise error_at([name], unknown("parameter", name, by_name))
        try:
            parameter = _from_keys(name, keys, parameters.get(name))
            parameters[name] = parameter if builtin is None else _within(parameter, by_name[name])
        except ValueError as error:
            raise error_at([name], str(error)) from None
    return tuple(parameters.values())


def _from_declaration(source: declared.Parameter) -> Parameter:
    common: dict[str, Any] = {"default": source.parse(source.default), "when": source.when}
    if isinstance(source, declared.Choice):
        return Parameter(source.name, "choice", values=source.options, **common)
    kind: Any = "int" if isinstance(source, declared.Integer) else "float"
    return Parameter(source.name, kind, source.low, source.high, log=source.log, **common)


def _from_keys(name: str, keys: ParameterKeys, base: Parameter | None) -> Parameter:
    domains: dict[Any, Any] = {"int": keys.integer, "float": keys.real, "choice": keys.choice}
    domains |= {"ordinal": keys.ordinal, "levels": keys.levels}
    domains |= {"fixed": None if keys.fixed is None else [keys.fixed]}
    given = [(kind, domain) for kind, domain in domains.items() if domain is not None]
    if len(given) > 1 or not (given or base):
        raise ValueError(f"needs exactly one of {', '.join(domains)}")

    if not given and base is not None:
        parameter = base
    elif given[0][0] in ("int", "float"):
        parameter = Parameter(name, given[0][0], *given[0][1])
    else:
        kind, values = given[0]
        ordered = kind in ("ordinal", "levels")
        parameter = Parameter(name, "ordinal" if ordered else "choice", values=tuple(values))
    settings = keys.model_fields_set - {"integer", "real", *domains}
    parameter = replace(parameter, **{key: getattr(keys, key) for key in settings})
    if cause := next(_faults(parameter, check_default=keys.default is not None), None):
        raise ValueError(cause)
    if parameter.kind == "int" and parameter.step:
        parameter = replace(parameter, step=int(parameter.step))
    if parameter.default is not None:
        parameter = replace(parameter, default=parameter.canonical(parameter.default))
    return parameter


def _faults(parameter: Parameter, check_default: bool) -> Iterator[str]:
    low: Any = parameter.low
    high: Any = parameter.high
    numbers = [bound for bound in (low, high) if not isinstance(bound, str)]
    if not parameter.numeric:
        if parameter.log or parameter.step or parameter.digits is not None:
            yield "log, step and digits are for int and float parameters"
        if len({(isinstance(v, bool), v) for v in parameter.values}) < len(parameter.values):
            yield "lists a value twice"
    if any(isinstance(bound, bool) for bound in numbers):
        yield "its bounds should be numbers"
    if parameter.kind == "int":
        if any(number != int(number) for number in [*numbers, parameter.step or 1]):
            yield "an int's bounds and step should be whole numbers; for fractions use float"
        if any(abs(number) > LARGEST_INTEGER for number in numbers):
            yield f"its bounds are past the limit of {LARGEST_INTEGER}"
    if len(numbers) == 2 and low > high:
        yield f"the range is empty: {low} is above {high}"
    if parameter.log and any(number <= 0 for number in numbers):
        yield f"a log range must lie above zero, but this one includes {min(numbers)}"
    if parameter.log and parameter.step:
        yield "cannot have both log and step"
    if parameter.step and len(numbers) == 2 and (high - low) / parameter.step > LARGEST_INTEGER:
        yield "its step is too small for its range"
    if check_default and parameter.default is not None:
        if len(numbers) == 2 and not parameter.admits(parameter.default, (low, high)):
            yield f"its default {brief(parameter.default)} is not in {parameter.describe()}"
        if parameter.numeric and isinstance(parameter.default, str):
            yield f"its default should be a number, not {brief(parameter.default)}"


def _within(parameter: Parameter, source: declared.Parameter) -> Parameter:
    """The parameter, if the solver takes all its values. Unless fixed, it keeps the default."""
    if parameter.numeric and isinstance(source, declared.Choice):
        raise ValueError(f"is a choice of {source.describe()}, not a number")
    if parameter.kind == "float" and isinstance(source, declared.Integer):
        raise ValueError("takes whole numbers: use int, not float")
    for bound in (parameter.low, parameter.high) if parameter.numeric else ():
        if not isinstance(bound, str):
            source.parse(bound)
    values: tuple[Value, ...] = tuple(dict.fromkeys(map(source.parse, parameter.values)))
    default = source.default if parameter.default is None else parameter.default
    return replace(
        parameter, values=values, default=None if parameter.fixed else source.parse(default)
    )
