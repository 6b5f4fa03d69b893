"""A point of one space stands for the same values in another."""

import random

import numpy as np

from tests.helpers import study_of
from tuner.space.translation import Translation

THEIRS = {
    "rate": {"float": [0.01, 1], "log": True},
    "size": {"int": [0, 40]},
    "kind": {"choice": ["a", "b", "c"]},
    "gone": {"float": [0, 1], "default": 0.25},
    "held": {"int": [0, 9]},
}
OWN = {
    "new": {"float": [0, 1]},
    "kind": {"choice": ["c", "d", "a"]},
    "size": {"int": [20, 60]},
    "rate": {"float": [0.2, 2]},
    "held": 7,
}


def test_values_carry_over_by_name_and_stop_at_the_other_ranges_ends():
    own, theirs = study_of(OWN).space, study_of(THEIRS)
    translation = Translation(own, theirs.space, theirs.defaults)
    for config in own.samples(random.Random(1).random, 200):
        [point] = translation.of(np.array([own.encode(config)]))
        assert np.isnan(point[2]) == (config["kind"] == "d")
        there = theirs.space.decode(np.nan_to_num(point).tolist())
        assert abs(there["rate"] - min(config["rate"], 1)) < 0.01
        assert (there["size"], there["gone"], there["held"]) == (min(config["size"], 40), 0.25, 7)
        assert config["kind"] in ("d", there["kind"])
