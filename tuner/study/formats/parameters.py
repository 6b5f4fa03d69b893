"""Turns the `parameters` key of a study file into `Parameter` objects."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from tuner.base.documents import ErrorAt
from tuner.base.errors import brief
from tuner.base.plugin import parameters as declared
from tuner.base.yaml_documents import Spelled
from tuner.space.parameter import Parameter, Value, index_in
from tuner.study.formats.keys import ParameterKeys, is_structured, unspelled
from tuner.study.formats.wholes import read_parts

LARGEST_INTEGER = 2**53  # above this, a float cannot hold every whole number


def read_parameters(
    given: Mapping[str, ParameterKeys],
    builtin: tuple[declared.Parameter, ...] | None,
    error_at: ErrorAt,
) -> tuple[Parameter, ...]:
    """Returns the parameters of a target.

    `builtin` holds the parameters that a built-in solver declares, and is None for other targets.
    Those in `given` override them, and must stay within their declared ranges.
    """
    by_name = {parameter.name: parameter for parameter in builtin or ()}
    parameters = {name: _from_declaration(each) for name, each in by_name.items()}
    for name, keys in given.items():
        if builtin is not None and name not in by_name:
            raise error_at([name], declared.unknown_parameter(name, builtin))
        try:
            if keys.permutation or keys.shares:
                if keys.scale_with:
                    raise ValueError("scale_with needs an int or a float")
                if builtin is not None:
                    raise ValueError("a built-in solver takes no permutation or shares")
                for part in read_parts(name, keys):
                    if part.name in given or part.name in parameters:
                        raise ValueError(f"needs the name {part.name}, which is taken")
                    parameters[part.name] = part
                continue
            parameter = _from_keys(name, keys, parameters.get(name))
            if builtin is not None and not parameter.fixed and "when" not in keys.model_fields_set:
                parameter = replace(parameter, when=by_name[name].when)
            parameters[name] = (
                parameter if builtin is None else _fitted_to_solver(parameter, by_name[name])
            )
        except ValueError as error:
            raise error_at([name], str(error)) from None
    return tuple(parameters.values())


def _from_declaration(source: declared.Parameter) -> Parameter:
    """Converts a parameter that a built-in solver declares to a parameter of a space."""
    common: dict[str, Any] = {"default": source.parse(source.default), "when": source.when}
    if isinstance(source, declared.Choice):
        return Parameter(source.name, "choice", values=source.options, **common)
    kind: Any = "int" if isinstance(source, declared.Integer) else "float"
    return Parameter(source.name, kind, source.low, source.high, log=source.log, **common)


def _from_keys(name: str, keys: ParameterKeys, base: Parameter | None) -> Parameter:
    """Builds a parameter from its keys in the study file, or raises ValueError.

    `base` is the built-in solver's parameter of that name, if any. If the keys give no range or
    values, they only change the settings of `base`, such as its default.
    """
    domains: dict[Any, Any] = {"int": keys.integer, "float": keys.real, "choice": keys.choice}
    domains |= {"ordinal": keys.ordinal, "levels": keys.levels}
    domains |= {"fixed": [keys.fixed] if "fixed" in keys.model_fields_set else None}
    domains |= {"flag": keys.flag and [False, True], "permutation": None, "shares": None}
    given = [(kind, domain) for kind, domain in domains.items() if domain is not None]
    if len(given) > 1 or not (given or base):
        raise ValueError(f"needs exactly one of {', '.join(domains)}")

    if not given and base is not None:
        parameter = base
    elif given[0][0] in ("int", "float"):
        parameter = Parameter(name, given[0][0], *given[0][1])
    else:
        parameter = _with_options(name, *given[0])
    settings = keys.model_fields_set - {"integer", "real", *domains}
    parameter = replace(parameter, **{key: getattr(keys, key) for key in settings})
    if "default" in settings:
        parameter = replace(parameter, default=stored_value(parameter, keys.default))
    if keys.scale_with and "log" not in settings and parameter.numeric and not parameter.step:
        # A power is a straight line on that scale.
        is_positive = not parameter.bound_expressions and float(parameter.low) > 0
        parameter = replace(parameter, log=is_positive and parameter.digits is None)
    if keys.flag:
        switch = str(keys.flag) if isinstance(keys.flag, str) else parameter.switch
        parameter = replace(parameter, flag=True, switch=switch)
    if cause := next(_faults(parameter, check_default=keys.default is not None), None):
        raise ValueError(cause)
    if parameter.kind == "int" and parameter.step:
        parameter = replace(parameter, step=int(parameter.step))
    if parameter.default is not None:
        parameter = replace(parameter, default=parameter.canonical(parameter.default))
    return parameter


def _with_options(name: str, kind: str, options: list[Any]) -> Parameter:
    """Builds a choice or an ordinal from its list of values, remembering how they were spelled."""
    structured = {at: as_json(each) for at, each in enumerate(options) if is_structured(each)}
    values = [structured.get(at, unspelled(each)) for at, each in enumerate(options)]
    spelled = {at: str(each) for at, each in enumerate(options) if isinstance(each, Spelled)}
    if spelled and _has_repeats(values):
        # Values such as 1.1 and 1.10 are equal as numbers, so they must be meant as text.
        values = [spelled.get(at, str(value)) for at, value in enumerate(values)]
        spelled = {}
    return Parameter(
        name,
        "ordinal" if kind in ("ordinal", "levels") else "choice",
        values=tuple(values),
        structured=tuple(structured.values()),
        spellings=tuple((values[at], text) for at, text in spelled.items()),
    )


def _has_repeats(values: Sequence[Value]) -> bool:
    """Returns whether a value occurs twice. Unlike in Python, true differs from 1 here."""
    return len({(isinstance(value, bool), value) for value in values}) < len(values)


def as_json(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False)


def stored_value(parameter: Parameter, given: Any) -> Value | None:
    """Converts a value from `default` or `start` to the form that a configuration holds.

    Returns None, meaning that no value was given, for a null that is not one of the parameter's
    values.
    """
    if is_structured(given):
        return as_json(given) if given is not None or "null" in parameter.structured else None
    if str(given) in parameter.values and index_in(parameter.values, unspelled(given)) < 0:
        return str(given)
    return unspelled(given)


def _faults(parameter: Parameter, check_default: bool) -> Iterator[str]:
    """Yields a message for each thing that is wrong with a parameter.

    Take only the first, because the later checks assume that the earlier ones have passed.
    """
    low: Any = parameter.low
    high: Any = parameter.high
    numbers = [bound for bound in (low, high) if not isinstance(bound, str)]
    if not parameter.numeric:
        if parameter.log or parameter.step or parameter.digits is not None:
            yield "log, step and digits are for int and float parameters"
        if _has_repeats(parameter.values):
            yield "lists a value twice"
    if any(isinstance(bound, bool) for bound in numbers):
        yield "its bounds should be numbers"
    if parameter.kind == "int":
        if any(number != int(number) for number in [*numbers, parameter.step or 1]):
            yield "an int's bounds and step should be whole numbers; for fractions use float"
        if any(abs(number) > LARGEST_INTEGER for number in numbers):
            yield f"its bounds are past the limit of {LARGEST_INTEGER}"
    if parameter.scale_with and not (parameter.numeric and len(numbers) == 2 and low >= 0):
        yield "scale_with needs an int or a float, whose bounds are numbers from 0 up"
    if len(numbers) == 2 and low > high:
        yield f"the range is empty: {low} is above {high}"
    if parameter.log and any(number <= 0 for number in numbers):
        yield f"a log range must lie above zero, but this one includes {min(numbers)}"
    finest = 10.0 ** -(15 if parameter.digits is None else parameter.digits)
    if parameter.log and parameter.digits is not None and 0 < min(numbers, default=1) < finest:
        yield f"{parameter.digits} digits cannot write its bound {min(numbers)}; allow more"
    if parameter.log and parameter.step:
        yield "cannot have both log and step"
    if parameter.step and len(numbers) == 2 and (high - low) / parameter.step > LARGEST_INTEGER:
        yield "its step is too small for its range"
    if check_default and parameter.default is not None:
        if len(numbers) == 2 and not parameter.admits(parameter.default, (low, high)):
            yield f"its default {brief(parameter.default)} is not in {parameter.describe()}"
        if parameter.numeric and isinstance(parameter.default, str):
            yield f"its default should be a number, not {brief(parameter.default)}"


def _fitted_to_solver(parameter: Parameter, source: declared.Parameter) -> Parameter:
    """Checks that a built-in solver accepts all of a parameter's values, or raises ValueError.

    Returns the parameter with its values in the solver's form. Unless it is fixed or has a default
    of its own, it gets the solver's default.
    """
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
