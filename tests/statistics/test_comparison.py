import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tuner.designs.common.gaps import add_gaps
from tuner.designs.compare.report import verdict
from tuner.statistics import hypotheses
from tuner.statistics.comparison import compare


def runs_of(values):
    """`values` is [entry, instance, replicate]."""
    rows = [("abcde"[e], f"i{i}", v) for (e, i, _), v in np.ndenumerate(np.array(values, float))]
    return pd.DataFrame(rows, columns=["entry", "instance", "value"])


@pytest.mark.parametrize(
    ("counts", "statistic"),
    [
        ([(221, 319), (503, 37), (350, 190), (6, 534)], 983.6),
        ([(2, 98), (48, 52), (100, 0)], 192.32),
    ],
)
def test_galarcios_mood_statistics(counts, statistic):
    rng = np.random.default_rng(0)
    groups = [np.r_[rng.random(below), 2 + rng.random(above)] for below, above in counts]
    assert hypotheses.mood(groups).statistic == pytest.approx(statistic, abs=0.005)


@pytest.mark.parametrize(
    ("groups", "variance", "squared", "powers", "needed"),
    [
        (4, 516.4419, 1530.3619, {10: 0.8783, 11: 0.9125, 12: 0.9379}, 11),
        (3, 377180.32, 1109693.275, {9: 0.8731, 10: 0.9108}, 10),
    ],
)
def test_galarcios_power_calculations(groups, variance, squared, powers, needed):
    assert {n: round(hypotheses.power(groups, n, variance, squared), 4) for n in powers} == powers
    assert hypotheses.replicates_needed(groups, variance, squared, 0.9) == needed


def test_a_table_worked_by_hand():
    table = runs_of([[[1, 3], [10, 10]], [[2, 2], [9, 15]], [[4, np.nan], [20, 30]]])
    known = {"": {"i0": 1, "i1": 8}}
    result = add_gaps(compare(table), known, {"cost": table["value"]}, False)
    standings = result.standings
    assert [(s.entry, s.mean_rank, s.best, s.best_mean, s.failures, s.gap) for s in standings] == [
        ("a", 1.25, 1, 2, 0, 62.5), ("b", 1.75, 1, 1, 0, 75.0),
        ("c", 3.0, 0, 0, 1, 256.25),
    ]  # fmt: skip
    assert (result.pairs[0].wins, result.pairs[0].losses, result.pairs[0].a12) == (1, 0, 0.5)
    assert list(result.runs.query("instance == 'i1'")["z"]) == pytest.approx(
        stats.zscore([10, 10, 9, 15, 20, 30], ddof=1)
    )
    assert "fewer than 7 instances" in verdict(result)
    assert compare(table.dropna(), maximize=True).standings[0].entry == "c"


def test_the_tests_over_instances_agree_with_scipy():
    rng = np.random.default_rng(3)
    values = (
        100 + np.array([0, 1, 3])[:, None, None] + rng.normal(size=(3, 12, 5))
    ) * rng.lognormal(size=(12, 1))
    result, means = compare(runs_of(values)), values.mean(axis=2)
    assert result.omnibus.p == pytest.approx(stats.friedmanchisquare(*means).pvalue)
    raw = sorted(
        stats.wilcoxon(np.log(means[a] / means[b])).pvalue for a, b in [(0, 1), (0, 2), (1, 2)]
    )
    assert sorted(p.p for p in result.pairs) == pytest.approx(
        np.maximum.accumulate(np.array(raw) * [3, 2, 1])
    )
    assert verdict(result).startswith("Use a: it beats every other entry")


def test_normal_runs_get_anova_with_tukey_and_skewed_ones_do_not():
    rng = np.random.default_rng(1)
    normal, skewed = (
        compare(runs_of(rng.normal(size=(3, 1, 30)))),
        compare(runs_of(rng.lognormal(0, 2, (3, 1, 30)))),
    )
    assert (
        normal.parametric
        and normal.pairs[0].tukey_p > 0.05
        and "only one instance" in verdict(normal)
    )
    assert not skewed.parametric and skewed.pairs[0].tukey_p is None


@pytest.mark.slow
def test_solvers_that_are_equal_over_instances_are_rarely_called_different():
    """Each has instances that suit it, so tests that count replicates are fooled."""
    rng, called, fooled = np.random.default_rng(0), 0, 0
    for _ in range(60):
        result = compare(
            runs_of(100 + rng.normal(size=(2, 12, 1)) + rng.normal(0, 0.5, (2, 12, 6)))
        )
        called += result.pairs[0].different
        fooled += result.run_tests[2].significant
    assert called <= 6 < 12 < fooled


def test_an_entry_with_fewer_skewed_runs_is_not_favoured():
    rng, called = np.random.default_rng(0), 0
    for _ in range(12):
        table = runs_of(rng.lognormal(0, 1.5, (2, 40, 10)))
        result = compare(table[(table["entry"] == "b") | (table.index % 10 == 0)])
        called += result.pairs[0].different
    assert called <= 2 and "leave out 360" in result.notes[0]


@pytest.mark.parametrize(
    ("values", "different", "doubt"),
    [
        ([[[99.9]] * 31 + [[200]] * 29, [[100]] * 60], False, "favours b: it wins less often"),
        ([[[100] * 20], [[90] * 19 + [1000]]], False, "favours b: its runs are usually better"),
        ([[[90]] * 27 + [[1000]] * 3, [[100]] * 30], True, "On average, though, b is better"),
    ],
)
def test_no_entry_is_recommended_when_ranks_and_means_disagree(values, different, doubt):
    result = compare(runs_of(values))
    assert result.pairs[0].p < 0.05 and result.pairs[0].different == different
    assert doubt in verdict(result) and "Use" not in verdict(result)
