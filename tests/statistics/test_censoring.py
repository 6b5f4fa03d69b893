import numpy as np
import pytest
from scipy import stats

from tuner.statistics.censoring import censored_quantile, censored_scores
from tuner.statistics.scores import normal_scores


def censored_sample(seed, size):
    rng = np.random.default_rng(seed)
    true, caps = rng.lognormal(0, 1, size), rng.lognormal(0.5, 0.7, size)
    return true, np.minimum(true, caps), true > caps


@pytest.mark.parametrize("seed", range(5))
def test_quantiles_are_those_of_scipys_kaplan_meier(seed):
    _, seen, censored = censored_sample(seed, 41)
    curve = stats.ecdf(stats.CensoredData.right_censored(seen, censored)).cdf
    expected = curve.quantiles[np.argmax(curve.probabilities >= 0.25)]
    assert censored_quantile(seen, censored, 0.25) == expected


def test_a_censored_runs_score_is_on_average_what_it_would_have_had():
    true, seen, censored = censored_sample(1, 4000)
    blocks = np.zeros(len(true))
    whole, scores = normal_scores(true, blocks), censored_scores(seen, censored, blocks)
    assert scores[censored].mean() == pytest.approx(whole[censored].mean(), abs=0.05)
    assert np.abs(scores - whole)[~censored & (true < 3)].max() < 0.1
