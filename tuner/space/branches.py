"""Finds a few configurations that between them take every branch of a space's conditions."""

import random

from tuner.space.parameter import Config
from tuner.space.space import Space

SAMPLES = 300  # random configurations, among which the branches are looked for


def other_branches(space: Space, defaults: Config) -> list[tuple[Config, list[str]]]:
    """Returns configurations, each with the parameters that it is the first to switch on or off.

    They stay as near to the defaults as they can, so that a failure points to its branch.
    """
    open_names = {each.name for each in space.parameters if each.when}
    samples = list(space.samples(random.Random(0).random, SAMPLES)) if open_names else []
    found = []

    def switched(config: Config | None) -> set[str]:
        return (config.keys() ^ defaults.keys()) & open_names if config else set()

    while names := switched(config := max(samples, key=lambda c: len(switched(c)), default={})):
        for name, default in defaults.items():
            plainer = space.completed(config | {name: default})
            if plainer and switched(plainer) == names:
                config = plainer
        found.append((config, sorted(names)))
        open_names -= names
    return found
