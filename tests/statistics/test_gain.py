import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tests.statistics.noise import NOISES, simulated_test
from tuner.statistics.gain import LEVELS, flip_p, paired_gain


def pairs(instance, tuned, default):
    return pd.DataFrame({"instance": instance, "tuned": tuned, "default": default})


def test_with_few_instances_and_values_that_cross_zero_it_is_the_paired_t_interval():
    tuned, default = [-3.0, 0, 2, 5, 1, -1], [0.0, 1, 2, 9, 2, -2]
    gain = paired_gain(pairs(range(6), tuned, default))
    expected = stats.ttest_rel(default, tuned).confidence_interval(1 - LEVELS[1][0])
    assert (gain.low, gain.high) == pytest.approx(expected, rel=1e-4)
    assert (gain.unit, gain.over, gain.verdict) == ("absolute", "instances", "unclear")


@pytest.mark.parametrize("seed", range(5))
def test_the_randomisation_test_agrees_with_scipys(seed):
    differences = np.random.default_rng(seed).standard_t(2, 10) + 0.5
    theirs = stats.permutation_test(
        [differences], np.sum, permutation_type="samples", alternative="greater"
    )
    assert flip_p(differences) == pytest.approx(theirs.pvalue)


def test_each_aim_weighs_instances_as_it_says_and_follows_the_direction():
    tuned, default = np.array([9, 90, 900, 8, 80.0]), np.array([10, 100, 1000, 10, 100.0])
    table = pairs(range(5), tuned, default)
    assert paired_gain(table).mean == pytest.approx(
        100 - 100 * stats.gmean(tuned / default), abs=0.01
    )
    assert paired_gain(table, aggregate="total").mean == pytest.approx(100 * (1 - 1087 / 1220))
    assert paired_gain(table, aggregate="rank").mean == pytest.approx(10)
    assert paired_gain(table).verdict == "better"
    assert paired_gain(table, maximize=True).verdict == "worse"


@pytest.mark.parametrize("aggregate", ["relative", "total", "rank"])
@pytest.mark.parametrize("seed", range(4))
def test_swapping_the_sides_inverts_the_ratio_and_its_interval(aggregate, seed):
    rng, instance = np.random.default_rng(seed), np.repeat(range(11), 3)
    one, other = rng.lognormal([[0], [0.5]], 1, (2, 33)) * 2.0**instance
    forth = paired_gain(pairs(instance, one, other), aggregate=aggregate)
    back = paired_gain(pairs(instance, other, one), aggregate=aggregate)
    for there, here in (forth.mean, back.mean), (forth.low, back.high), (forth.high, back.low):
        assert (1 - there / 100) * (1 - here / 100) == pytest.approx(1, rel=1e-4)


def test_rare_very_bad_runs_count_in_a_mean_and_not_in_ranks():
    tuned = np.where(np.random.default_rng(0).random(400) < 0.1, 2000, 98.0)
    table = pairs(np.arange(400) % 20, tuned, 102.0)
    verdicts = [paired_gain(table, aggregate=aim).verdict for aim in ("relative", "total", "rank")]
    assert verdicts == ["worse", "worse", "better"]


def test_an_instance_that_both_solve_is_left_out_and_counted():
    tuned, default = [1, 2, 3, 4, 5, 1e-8] * 2, [10, 20, 30, 40, 50, 1e-12] * 2
    gain = paired_gain(pairs([*range(6)] * 2, tuned, default))
    assert (gain.verdict, gain.mean, gain.solved) == ("better", pytest.approx(90), 1)


def test_too_few_runs_give_no_interval():
    gain = paired_gain(pairs([0] * 3, [1, 1.1, 0.9], [2, 2.1, 2.2]))
    assert (gain.verdict, gain.low, gain.high) == ("unclear", None, None)


def test_failures_count_against_a_side():
    tuned = [1.0] * 5 + [np.nan] * 10
    assert paired_gain(pairs(range(15), tuned, [2.0] * 15)).verdict == "worse"
    never = paired_gain(pairs(range(15), [1.0] * 15, [np.nan] * 15))
    assert (never.verdict, never.mean, never.default_failures) == ("better", None, 15)


def simulated(repeats, aggregate, speed):
    """Every kind of noise and number of instances in turn. The benchmark has each on its own."""
    rng = np.random.default_rng(0)
    cases = [(noise, instances) for noise in NOISES for instances in (1, 3, 10, 50)]
    return [simulated_test(rng, *cases[at % len(cases)], aggregate, speed) for at in range(repeats)]


@pytest.mark.slow
@pytest.mark.parametrize("aggregate", ["relative", "total"])
def test_identical_solvers_are_seldom_told_apart_in_either_direction(aggregate):
    verdicts = [gain.verdict for gain, _ in simulated(192, aggregate, speed=1)]
    most = stats.binom.ppf(0.995, len(verdicts), 0.025)
    assert verdicts.count("better") <= most and verdicts.count("worse") <= most


@pytest.mark.slow
@pytest.mark.parametrize("aggregate", ["relative", "total"])
def test_the_interval_covers_the_true_gain(aggregate):
    covered = [
        gain.low <= true <= gain.high
        for gain, true in simulated(192, aggregate, speed=1.5)
        if None not in (gain.low, gain.high)
    ]
    assert len(covered) > 180 and np.mean(covered) >= 0.93


@pytest.mark.slow
def test_a_real_speed_up_is_found_through_heavy_tails():
    rng = np.random.default_rng(0)
    tests = [simulated_test(rng, "log-normal 1.1", 50, "total", 2.5, spread=1) for _ in range(40)]
    assert sum(gain.verdict == "better" for gain, _ in tests) >= math.ceil(0.9 * 40)


@pytest.mark.parametrize("aggregate", ["relative", "total", "rank"])
def test_equal_costs_are_a_gain_of_exactly_zero(aggregate):
    table = {"instance": [0] * 10, "tuned": [1.0] * 10, "default": [1.0] * 10}
    assert paired_gain(table, aggregate=aggregate).mean == 0
