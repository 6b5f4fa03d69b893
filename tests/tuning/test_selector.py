"""The trees that choose among specialists, and the kernel that sees features."""

import numpy as np
import pytest
from scipy import optimize

from tests.helpers import write
from tuner.base.yaml_documents import format_yaml
from tuner.designs.tune.study import MAX_CONFIGURATIONS
from tuner.space.rule import Power, Specialist
from tuner.study.features.rules import KEY, as_data, rule_from
from tuner.study.formats.configurations import read_values
from tuner.tuning.selection.columns import Columns
from tuner.tuning.selection.context_model import ContextKernel
from tuner.tuning.selection.selector import Costs, build_rule
from tuner.tuning.settings import RuleSettings, Settings


def built(features, costs, most):
    specialists = [Specialist({"at": at}) for at in range(costs.shape[1])]
    rows, settings = range(len(costs)), RuleSettings(trees=20)
    rule = build_rule(specialists, Columns(features), Costs(rows, costs), most, settings)
    return rule and rule_from(as_data(rule), lambda keys, cause: ValueError(cause))


def test_labels_huge_numbers_and_gaps_all_decide():
    rng = np.random.default_rng(1)

    def drawn():
        own = {"shape": str(rng.choice(["round", "flat", "odd"])), "idle": rng.random()}
        size = 1e50 + 1e40 * float(rng.choice([1, 2, 7, 8]))
        return own | ({"size": size} if rng.random() < 0.8 else {})

    def truth(own):
        return 0 if own["shape"] == "odd" else 1 if own.get("size", 0) > 1e50 + 5e40 else 2

    features = [drawn() for _ in range(150)]
    costs = np.array([[at != truth(own) for at in range(4)] for own in features], float)
    rule = built(features, costs, 3)
    assert len(rule.trees) == 1 and set(rule.ranges) == {"shape", "size"}
    assert all(rule.pick(own)["at"] == truth(own) for own in (drawn() for _ in range(200)))


def test_a_slanted_border_gets_many_trees_and_an_outline():
    points = np.random.default_rng(2).random((400, 4))
    features = [dict(zip("abcd", each.tolist(), strict=True)) for each in points]
    lead = points.sum(axis=1) - 2
    rule = built(features[:200], np.c_[lead, -lead][:200], 2)
    picks = np.array([rule.pick(own)["at"] for own in features[200:]])
    assert rule.outline and 0.6 < rule.agreement < 1 and np.mean(picks == (lead[200:] > 0)) > 0.85


def test_the_largest_rule_can_be_read_back_from_a_file():
    rng = np.random.default_rng(5)
    points, count = rng.random((1000, 8)), MAX_CONFIGURATIONS
    features = [dict(zip("abcdefgh", (1e-7 + each / 1e9).tolist(), strict=True)) for each in points]
    specialists, costs = [Specialist({"at": at}) for at in range(count)], Costs(range(1000), points)
    rule = build_rule(specialists, Columns(features), costs, count, RuleSettings(folds=2))
    assert (len(rule.trees), len(rule.specialists)) == (RuleSettings().trees, count)
    text = format_yaml({KEY: as_data(rule)}, compact=True)
    assert read_values(write("best.yaml", text))[1] == rule


def test_a_specialist_that_is_best_everywhere_needs_no_rule():
    rng = np.random.default_rng(3)
    features = [{"n": each} for each in rng.random(40).tolist()]
    assert built(features, rng.random((40, 3)) + np.array([2, 0, 2]), 3) is None


def test_a_power_gives_only_allowed_values():
    assert Power("n", 2.1, 0.58, 1, 500, is_whole=True).at(100) == round(2.1 * 100**0.58)
    stepped = Power("n", 1, 1, 0.1, 1, step=0.25)
    assert [stepped.at(size) for size in (1e-9, 0.4, 1e300)] == [0.1, 0.35, 0.85]


def test_the_kernels_slope_is_that_of_its_value():
    rng = np.random.default_rng(4)
    kernel = ContextKernel([0, 3, 0, 0], 2, Settings(), None)
    data = kernel.features(rng.random((25, 4))), rng.normal(size=25), np.ones(25)
    values = kernel.hyperparameters + rng.normal(0, 0.3, 10)
    numeric = optimize.approx_fprime(values, lambda v: kernel.negative_log_posterior(v, *data)[0])
    assert kernel.negative_log_posterior(values, *data)[1] == pytest.approx(numeric, abs=1e-4)
