"""The changes that lead from one configuration to another, and how to make one of them alone."""

from tuner.space.parameter import Config
from tuner.space.space import Space


def changed_names(space: Space, defaults: Config, chosen: Config) -> list[str]:
    """Returns the parameters that are active in both configurations, with different values.

    A permutation or shares counts as one parameter.
    """
    changed = (name for name in chosen if name in defaults and chosen[name] != defaults[name])
    return list(dict.fromkeys(space.by_name[name].declared_name for name in changed))


def with_value_from(space: Space, start: Config, name: str, goal: Config) -> Config | None:
    """Returns `start` with one parameter's value taken from `goal`, or None if that is not allowed.

    Any parameters that this switches on also take their values from `goal`.
    """
    moved = {part.name: goal[part.name] for part in space.declared[name]}
    return space.completed({**goal, **start, **moved})
