"""The test over tunings and instances, where the truth is known."""

import numpy as np
import pytest
from scipy import stats

from tuner.statistics.tunings import lead_over_tunings

TRIALS = 1500


@pytest.mark.parametrize("skewed", [False, True])
@pytest.mark.parametrize("repeats", [2, 5])
@pytest.mark.parametrize("of_tuning, of_instances", [(0, 0), (1, 0), (0, 1), (1, 1), (0.3, 1)])
def test_equal_algorithms_are_seldom_called_different(repeats, of_tuning, of_instances, skewed):
    rng = np.random.default_rng(repeats)

    def luck(*shape):
        both = rng.normal(size=(2, *shape))
        return np.subtract(*(np.exp(both) if skewed else both))

    tables = luck(TRIALS, repeats, 10) + of_tuning * luck(TRIALS, repeats, 1)
    leads = list(map(lead_over_tunings, tables + of_instances * luck(TRIALS, 1, 10)))
    false = sum(each.p < 0.05 for each in leads)
    assert stats.binomtest(false, TRIALS, 0.05, "greater").pvalue > 0.01
    assert false == sum(not each.low <= 0 <= each.high for each in leads)


def test_a_real_lead_is_found_and_one_instance_gives_students_interval():
    rng = np.random.default_rng(1)
    tables = 3 + rng.normal(size=(200, 5, 10)) + rng.normal(size=(200, 5, 1))
    assert np.mean([lead_over_tunings(each).p < 0.05 for each in tables]) > 0.9
    lead, expected = lead_over_tunings(tables[0, :, :1]), stats.ttest_1samp(tables[0, :, 0], 0)
    assert (lead.low, lead.high) == pytest.approx(expected.confidence_interval())
    assert lead.p == pytest.approx(expected.pvalue)
