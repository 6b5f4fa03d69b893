"""Decides what each argument of a user's function is given.

The function's own process imports this, perhaps in another Python, so it needs nothing else.
"""

from __future__ import annotations

import contextlib
import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from inspect import Parameter, Signature, signature
from typing import Any

ROLES = ("params", "instance", "seed")
# A first argument with one of these names takes the parameters, and is not an Optuna trial.
PARAMS = re.compile(r"p|params|(hyper)?parameters|config(uration)?|cfg|settings")
INSTANCE = re.compile(r"inst(ance)?(_?(path|file|name))?")
SEED = re.compile(r"((random|rng)_?)?seed|random_state")
# These names only suggest a role. They decide nothing against an argument's position.
LIKE_AN_INSTANCE = re.compile(r"instance|problem|path|file|graph|data|model")
LIKE_A_SEED = re.compile(r"seed|rng|random(_?state)?$")
LIKE_A_LIMIT = re.compile(r"time|sec|limit|iter|eval|step|budget|max|verbos")
LIMITS = ("evaluations", "seconds")


@dataclass(frozen=True)
class Call:
    """How a function is called.

    Attributes:
        roles: For each argument that is given something: one of ROLES, "trial", "bound" or a limit.
        further: The roles that go to `*args`, or to a function whose signature is unknown.
        left_alone: The arguments that stand where the instance or the seed would, but get neither.
    """

    signature: Signature | None
    roles: Mapping[str, str]
    further: tuple[str, ...] = ()
    left_alone: tuple[str, ...] = ()

    @property
    def given(self) -> set[str]:
        return {*self.roles.values(), *self.further}

    def make(self, function: Callable[..., Any], values: Mapping[str, Any]) -> Any:
        """Calls the function with these values of the roles, by position as far as possible."""
        further = tuple(values[role] for role in self.further)
        if self.signature is None:
            return function(*further)
        bound = self.signature.bind_partial()
        bound.arguments.update({name: values[role] for name, role in self.roles.items()})
        for each in self.signature.parameters.values():
            if each.kind == each.VAR_POSITIONAL and further:
                bound.arguments[each.name] = further
        # A wrapper that passes on only `**kwargs` must still get the bound as a keyword.
        last = "bound" in self.roles and not further and {"bound": bound.arguments.pop("bound")}
        return function(*bound.args, **bound.kwargs, **(last or {}))

    def text(self, name: str, values: Mapping[str, str]) -> str:
        """Returns the call as Python, given the text for each role."""
        order = self.signature.parameters if self.signature else ()
        named = [(each, values[self.roles[each]]) for each in order if each in self.roles]
        words = [value if self.further else f"{each}={value}" for each, value in named]
        return f"{name}({', '.join([*words, *(values[role] for role in self.further)])})"


def signature_of(function: Callable[..., Any]) -> Signature | None:
    """Returns the function's signature, or None if it has none, as with some compiled functions."""
    try:
        return signature(function)
    except (TypeError, ValueError):
        return None


def call_of(
    whole: Signature | None, limits: Collection[str], has_bound: bool, instance: str, by_name: bool
) -> Call:
    """Returns the call for a run that has these limits, and perhaps a bound.

    Without `by_name`, it is the call of the releases that went by position alone.
    """
    if whole is None:
        return Call(None, {}, ROLES)
    told = {name: name for name in limits if by_name and name in whole.parameters}
    rest = whole.replace(parameters=[p for p in whole.parameters.values() if p.name not in told])
    first = next(iter(rest.parameters), None)
    if takes_a_trial(whole) or (first == "trial" and takes_a_trial(rest)):
        call = _in_order(rest, ("trial",))
    elif by_name:
        call = _by_name(rest, instance)
    else:
        call = _in_order(rest, _by_position(rest))
    if (bound := whole.parameters.get("bound")) and (has_bound or bound.default is bound.empty):
        told["bound"] = "bound"
    return Call(whole, {**call.roles, **told}, call.further, call.left_alone)


def remark_on(
    whole: Signature | None, limits: Collection[str], instance: str, by_name: bool
) -> str | None:
    """Returns what the user should know about how the function is called, if anything."""
    right, old = (call_of(whole, limits, False, instance, each) for each in (True, False))
    for name, role in right.roles.items() if by_name else ():
        if role == "seed" and LIKE_A_LIMIT.search(name.lower()) and not LIKE_A_SEED.search(name):
            return (
                f"The function's argument {name} gets the seed, by its position. A limit goes only "
                "to an argument named `seconds` or `evaluations`, and only if `run` sets it."
            )
        if role in ("params", "trial") and INSTANCE.fullmatch(name):
            return (
                f"The function's argument {name} gets the {role}, by its position. The parameters "
                "come as one dict: give the function an argument `params` for it."
            )
    if by_name and right.left_alone:
        missing = " or ".join(role for role in ROLES[1:] if role not in right.given)
        return (
            f"The function's argument {right.left_alone[0]} keeps its default, and the function "
            f"gets no {missing}. To get one, give it an argument of that name."
        )
    wrong = [
        f"the {role} as {name}" for name, role in old.roles.items() if right.roles.get(name) != role
    ]
    if by_name or not wrong:
        return None
    return (
        f"This study began when arguments went by position, and passes {' and '.join(wrong)}. "
        "Unless that is meant, its result is wrong: start another study with --name."
    )


def takes_a_trial(own: Signature | None) -> bool:
    """Returns whether a function is an Optuna objective, judging by its signature.

    An objective can be called with one argument. That argument must be named `trial` if the
    function can also be called with three, and it must not have one of the usual names for
    parameters.
    """
    if own is None or not _takes(own, 1):
        return False
    first = next(iter(own.parameters))
    return first == "trial" or not (_takes(own, 3) or PARAMS.fullmatch(first))


def _by_name(own: Signature, instance: str) -> Call:
    """Gives each role to the argument that is named for it, and the others out by position."""
    arguments = [
        each
        for each in own.parameters.values()
        if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD) and each.name != "bound"
    ]
    roles = _named(arguments)
    unnamed = [each for each in _positional(own) if each.name not in roles]
    free = [role for role in ROLES if role not in roles.values()]
    required = [each for each in unnamed if each.default is each.empty]
    if len(required) > len(free):  # the names must mean something else
        return _in_order(own, ROLES)
    if (len(unnamed) == 1 and free == list(ROLES[1:])) or len(unnamed) == 2 == len(free) - 1:
        free = list(_by_position(own))[len(ROLES) - len(free) :] or free
    left_alone = []
    for each, role in zip(unnamed, free):
        if each.default is each.empty or _suits(each, role, instance):
            roles[each.name] = role
        else:
            left_alone.append(each.name)
    takes_more = any(each.kind == each.VAR_POSITIONAL for each in own.parameters.values())
    further = free[len(unnamed) :] if takes_more and not left_alone else ()
    return Call(own, roles, tuple(further), tuple(left_alone))


def _named(arguments: list[Parameter]) -> dict[str, str]:
    """Returns the roles of the arguments whose names leave no doubt."""
    names, roles = [each.name for each in arguments], {}
    first = names[0].lower() if names else ""
    # In `solve(values, config)`, the configuration may well be the instance.
    is_first_other = any(each.search(first) for each in (INSTANCE, LIKE_AN_INSTANCE, SEED))
    is_first_other = is_first_other and any(PARAMS.fullmatch(name.lower()) for name in names)
    for role, pattern in zip(ROLES, (PARAMS, INSTANCE, SEED)):
        candidates = names if is_first_other else names[:1] if role == "params" else names[1:]
        if name := next((each for each in candidates if pattern.fullmatch(each.lower())), None):
            roles[name] = role
    return roles


def _suits(argument: Parameter, role: str, instance: str) -> bool:
    """Whether an argument that has a default seems to be meant for this role."""
    default = argument.default
    if argument.name in LIMITS:
        return False
    if role == "seed":
        is_blank = default is None or (type(default) is int and default == 0)
        return is_blank or bool(LIKE_A_SEED.search(argument.name.lower()))
    if role == "instance" and isinstance(default, (int, float)):  # such as a size
        with contextlib.suppress(ValueError):
            float(instance)
            return not isinstance(default, bool)
        return False
    return True


def _by_position(own: Signature) -> tuple[str, ...]:
    """Returns the roles in the order in which a function that takes only some of them gets them.

    If it takes two arguments, the name of the second decides between the instance and the seed.
    """
    if _takes(own, 3) or not (_takes(own, 2) or _takes(own, 1)):
        return ROLES
    if not _takes(own, 2):
        return ROLES[:1]
    second = list(own.parameters)[1].lower()
    return "params", "seed" if re.search("seed|random|rng", second) else "instance"


def _in_order(own: Signature, roles: tuple[str, ...]) -> Call:
    names = [each.name for each in _positional(own)]
    return Call(own, dict(zip(names, roles)), roles[len(names) :])


def _positional(own: Signature) -> list[Parameter]:
    kinds = Parameter.POSITIONAL_ONLY, Parameter.POSITIONAL_OR_KEYWORD
    return [each for each in own.parameters.values() if each.kind in kinds and each.name != "bound"]


def _takes(own: Signature, count: int) -> bool:
    """Returns whether a call with `count` positional arguments, and `bound` if it has one, fits."""
    try:
        own.bind(*range(count), **dict.fromkeys({"bound"} & own.parameters.keys()))
    except TypeError:
        return False
    return True
