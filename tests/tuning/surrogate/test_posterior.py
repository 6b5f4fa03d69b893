"""The posterior recovers a known truth from shifted blocks and from capped values."""

import numpy as np

from tests.helpers import study_of
from tuner.space.encoding import SpaceDomain
from tuner.tuning.settings import SurrogateSettings
from tuner.tuning.surrogate.model import Surrogate

RNG = np.random.default_rng(0)
POINTS = RNG.random((120, 1))
VALUES = 2 * POINTS[:, 0] - 1 + RNG.normal(0, 0.3, 120)


def learnt(values, blocks, floors=None):
    domain = SpaceDomain(study_of({"x": {"float": [0, 1]}}).space)
    model = Surrogate(domain, SurrogateSettings(level_prior_runs=0.02))
    model.learn(POINTS, values, blocks, len(values), floors)
    return model.posterior


def test_a_blocks_level_is_told_from_the_quality_of_its_configurations():
    blocks = (POINTS[:, 0] + RNG.normal(0, 0.3, 120) > 0.5).astype(int)  # block 1 has worse ones
    low, high = learnt(VALUES - 0.5 * blocks, blocks).levels
    assert abs(high - low + 0.5) < 0.15


def test_capped_values_are_estimated_above_their_cap_and_nearer_the_truth():
    is_capped = VALUES > 0.4
    posterior = learnt(np.minimum(VALUES, 0.4), np.zeros(120), np.where(is_capped, 0.4, np.nan))
    estimates = (posterior.scores + posterior.levels[0])[is_capped]
    assert estimates.min() > 0.4
    assert abs(estimates.mean() - VALUES[is_capped].mean()) < (VALUES[is_capped].mean() - 0.4) / 2
