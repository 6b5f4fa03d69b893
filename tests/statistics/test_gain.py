import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tuner.statistics.gain import paired_gain


def pairs(instance, tuned, default):
    return pd.DataFrame({"instance": instance, "tuned": tuned, "default": default})


def test_with_one_pair_an_instance_it_is_the_paired_t_interval():
    tuned, default = [-3.0, 0, 2, 5, 1, -1], [0.0, 1, 2, 9, 2, -2]
    gain = paired_gain(pairs(range(6), tuned, default))
    assert (gain.low, gain.high) == pytest.approx(
        stats.ttest_rel(default, tuned).confidence_interval()
    )
    assert (gain.unit, gain.over, gain.verdict) == ("absolute", "instances", "unclear")


def test_gains_are_percent_of_each_instance_and_follow_the_direction():
    table = pairs(range(5), [9, 90, 900, 8, 80.0], [10, 100, 1000, 10, 100.0])
    assert (paired_gain(table).mean, paired_gain(table).verdict) == (pytest.approx(14), "better")
    assert paired_gain(table, maximize=True).verdict == "worse"


def test_failures_count_against_a_side():
    tuned = [1.0] * 5 + [np.nan] * 10
    assert paired_gain(pairs(range(15), tuned, [2.0] * 15)).verdict == "worse"
    never = paired_gain(pairs(range(15), [1.0] * 15, [np.nan] * 15))
    assert (never.verdict, never.mean, never.default_failures) == ("better", None, 15)


@pytest.mark.parametrize(
    ("instances", "seeds", "spread"), [(10, 3, 2.0), (3, 4, 0.0), (1, 10, 0.0)]
)
@pytest.mark.slow
def test_the_interval_covers_the_true_gain_95_times_in_100(instances, seeds, spread):
    rng, covered, repeats = np.random.default_rng(instances), 0, 1000
    for _ in range(repeats):
        scale = np.repeat(rng.lognormal(5, 2, instances), seeds)
        true = np.repeat(rng.normal(4, spread, instances), seeds)
        default, tuned = (
            scale * (mean + rng.normal(0, 2, len(scale))) for mean in (100, 100 - true)
        )
        gain = paired_gain(pairs(np.repeat(range(instances), seeds), tuned, default))
        covered += gain.low <= 4 <= gain.high
    assert 0.925 <= covered / repeats <= 0.975
