"""Holds a space that we read against the one that ConfigSpace read from the same file."""

import random
import warnings

import ConfigSpace
import pytest

from tuner.designs.registry import read_study


def ours(path):
    return read_study({"python": print, "parameters": str(path), "budget": {"runs": 1}})


def theirs(path):
    """Of a PCS file, in whichever dialect reads."""
    with warnings.catch_warnings(action="ignore"):
        from ConfigSpace.read_and_write import pcs, pcs_new

        is_new = any(f" {word} " in path.read_text() for word in ("categorical", "real", "integer"))
        return (pcs_new if is_new else pcs).read(path.read_text().splitlines())


def _plain(config):
    return {
        name: getattr(value, "item", lambda v=value: v)() for name, value in dict(config).items()
    }


def disagreements(study, oracle, samples=100):
    """Each side must accept the other's configurations, and have the same defaults."""
    space, found = study.space, []
    defaults = _plain(oracle.get_default_configuration())
    if space.plain(study.defaults) != pytest.approx(defaults):  # it rounds to 13 decimals
        found.append(("defaults", space.plain(study.defaults).items() ^ defaults.items()))
    oracle.seed(1)
    for config in map(_plain, oracle.sample_configuration(samples)):
        stored = {name: "null" if value is None else value for name, value in config.items()}
        found += [("we refuse", config)] * (not space.contains(stored))
    for config in space.samples(random.Random(1).random, samples):
        try:
            ConfigSpace.Configuration(
                oracle, values=space.plain(config)
            ).check_valid_configuration()
        except ValueError as error:
            found.append(("they refuse", error))
    for name, parameter in space.by_name.items():
        if parameter.numeric:
            ends = oracle[name].lower, oracle[name].upper, oracle[name].log
            found += [("range", name)] * (
                ends != pytest.approx((parameter.low, parameter.high, parameter.log))
            )
    return found
