import math

import numpy as np
import pytest
from scipy import stats

from tuner.statistics.scores import normal_scores


def test_scores_are_normal_scores_of_ranks_within_each_instance():
    rng = np.random.default_rng(1)
    losses, instances = rng.choice([1, 2, 3, 4, 5, math.inf], 200), rng.integers(7, size=200)
    scores = normal_scores(losses, instances)
    for instance in range(7):
        ranks = stats.rankdata(losses[instances == instance])
        assert scores[instances == instance] == pytest.approx(
            stats.norm.ppf((ranks - 0.5) / len(ranks))
        )
