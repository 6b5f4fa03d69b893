"""The heat map of a race's finalists against the instances."""

import numpy as np
import pytest

from tests.simulated_pool import simulate_on
from tuner.designs.registry import read_study
from tuner.designs.tune.report.finalists import finalists_map, lags_of_finalists
from tuner.report.output.render import picture_bytes


def cost(x, instance):
    """Even instances like a small x, and odd ones a large x."""
    return 10**instance * (1 + (x - instance % 2) ** 2)


def tuned(runs, sign=1, **keys):
    keys |= {"command": "true {params}", "instances": list("abcd"), "budget": {"runs": runs}}
    study = read_study(keys | {"parameters": {"x": {"float": [0, 1], "default": 0.05}}})
    return simulate_on(2, study, lambda p, at, seed: (sign * cost(p["x"], at), 1)).conclusions


@pytest.mark.parametrize("sign, direction", [(1, "minimize"), (-1, "maximize")])
def test_each_cell_is_the_lag_behind_the_best_finalist_there(sign, direction):
    found = tuned(120, sign, direction=direction)
    lags = lags_of_finalists(found)
    assert min(lags.shape) > 1
    for instance in lags:
        own = lags[instance].dropna()
        costs = np.array([cost(found.trials[trial].params["x"], instance) for trial in own.index])
        assert list(own) == pytest.approx(100 * (costs - costs.min()) / costs.mean())
    [picture] = finalists_map(found)
    assert b"<svg" in picture_bytes(picture, "svg")


def test_a_study_without_a_race_has_no_map():
    assert finalists_map(tuned(5)) == []
