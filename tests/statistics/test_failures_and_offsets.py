"""Comparisons and factorial analyses of runs that fail, or whose costs have a huge offset."""

import itertools
import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tests.helpers import cli, cli_json
from tuner.designs.common.gaps import add_gaps
from tuner.designs.compare.report import results_table, sections, verdict
from tuner.designs.factorial import report
from tuner.report.output.render import as_text
from tuner.statistics.cells import best_cell
from tuner.statistics.comparison import compare
from tuner.statistics.factorial import analyse_factorial


def runs_of(cost, entries="ab", instances=10, replicates=3):
    """`cost(entry, instance, replicate)` gives None to fail."""
    runs = itertools.product(entries, range(instances), range(replicates))
    rows = [(entry, f"i{at}", cost(entry, at, replicate)) for entry, at, replicate in runs]
    return pd.DataFrame(rows, columns=["entry", "instance", "value"]).astype({"value": float})


def winners(table):
    """The first of a comparison, and the best cell in each aim. A set of one if they agree."""
    codes, names = pd.factorize(table["entry"])
    cells = [
        best_cell(pd.Series(codes, table.index), table["instance"], table["value"], aim).cell
        for aim in ("relative", "total", "rank")
    ]
    return {compare(table).standings[0].entry, *names[cells]}


def effects_of(table, maximize=False):
    factors = table.astype({"entry": "category"})
    return analyse_factorial(factors, "value", ["entry"], "instance", maximize)


def crashing(entry, instance, replicate):
    """a costs half as much as b, but never works on the first instance."""
    if (entry, instance) == ("a", 0):
        return None
    return (1000 if instance == 0 else 10) * {"a": 1, "b": 2, "c": 3}[entry] + replicate


@pytest.mark.parametrize(("instances", "replicates"), [(10, 1), (10, 3), (25, 2)])
def test_an_entry_that_always_crashes_on_an_instance_is_not_best(instances, replicates):
    table = runs_of(crashing, "ab", instances, replicates)
    text = verdict(result := compare(table))
    assert winners(table) == {"b"} and result.standings[1].fails_on == ["i0"]
    assert "a failed in every run on i0" in text and "favours" not in text
    assert text.startswith("Use b" if replicates > 1 else "No entry is shown to be best. b ranks")
    assert ("may be an accident" in text) == (replicates == 1)
    assert sections(result)


def test_accidents_elsewhere_do_not_excuse_a_crash_and_a_hopeless_instance_counts_for_nobody():
    def cost(entry, instance, replicate):
        accident = replicate == 0 and ((entry != "a" and instance in (1, 2, 3)) or instance == 4)
        return None if accident or instance == 11 else crashing(entry, instance, replicate)

    table = runs_of(cost, "abc", 12, 2)
    assert winners(table) == {"b"}
    assert verdict(compare(table)).startswith("Use b: it beats every other entry that worked on")
    assert "Every run failed on i11" in compare(table).notes[0]
    assert winners(table[table["instance"] != "i0"]) == {"a"}


def test_if_no_entry_works_everywhere_the_better_one_is_first():
    table = runs_of(lambda e, i, r: None if (e, i) == ("b", 1) else crashing(e, i, r))
    assert winners(table) == {"a"} and "No entry worked on every" in verdict(compare(table))


@pytest.mark.parametrize(("instances", "replicates", "accidents"), [(1, 20, 1), (10, 20, 8)])
def test_rare_accidents_do_not_throw_away_a_far_better_entry(instances, replicates, accidents):
    def cost(entry, instance, replicate):
        if entry == "a" and replicate == 0 and instance < accidents:
            return None
        return {"a": 50, "b": 100, "c": 1e6}[entry] + replicate

    table = runs_of(cost, "abc", instances, replicates)
    assert winners(table) == {"a"} and verdict(compare(table)).startswith("Use a")


def test_an_entry_that_mostly_fails_is_not_best_and_a_tie_goes_to_the_one_that_never_does():
    assert winners(runs_of(lambda e, i, r: 100 if e == "b" else None if r else 90)) == {"b"}
    tie = runs_of(lambda e, i, r: None if (e, i, r) == ("a", 0, 0) else 0.1 * (i + 1))
    assert winners(tie) == {"b"}


@pytest.mark.parametrize(("instances_hit", "different"), [(7, False), (10, True)])
def test_failures_alone_decide_a_verdict_only_if_they_are_beyond_luck(instances_hit, different):
    def cost(entry, instance, replicate):
        if entry == "a" and replicate == 0 and instance < instances_hit:
            return None
        return 100 + (entry == "a") * (-1) ** instance * (1 + instance)

    # Fisher's one-sided p is 0.005 for 7 of 30 runs against none, and 0.0004 for 10.
    result = compare(runs_of(cost))
    assert (result.standings[0].entry, result.pairs[0].different) == ("b", different)


@pytest.mark.parametrize("sign", [1, -1])
def test_no_mean_gains_from_a_failure(sign):
    costs = {"a": [[None, None], [3, None]], "b": [[100, 300], [1, 5]]}
    table = runs_of(lambda e, i, r: costs[e][i][r], "ab", 2, 2)
    table["value"] *= sign
    levels = effects_of(table, sign < 0).levels
    assert [(sign * each.mean, each.runs, each.failures) for each in levels] == [
        (pytest.approx((300 + 300 + 3 + 5) / 4), 4, 3),
        (pytest.approx((100 + 300 + 1 + 5) / 4), 4, 0),
    ]
    known = {"": {"i0": sign * 100, "i1": sign * 1}}
    result = add_gaps(compare(table, sign < 0), known, {"cost": table["value"]}, sign < 0)
    assert [(s.entry, s.gap) for s in result.standings] == [("b", 150), ("a", 250)]
    z = stats.zscore([[300, 300, 100, 300], [3, 5, 1, 5]], axis=1, ddof=1)
    assert result.standings[1].mean_z == pytest.approx(z[:, :2].mean())
    assert sign * result.cells.loc[("i1", "a"), "mean"] == 4


@pytest.mark.parametrize(
    ("level", "step"),
    [
        (lambda instance: 1e9, 0.01),
        (lambda instance: 1e9 * (1 + instance), 0.01),
        (lambda instance: 1e12, 1),
        (lambda instance: -1e12, 1),
        (lambda instance: 1e9 ** (instance % 2), 0.01),
    ],
)
@pytest.mark.parametrize("noise", [0, 0.1])
def test_a_clear_difference_is_found_and_shown_beside_a_huge_offset(level, step, noise):
    rng = np.random.default_rng(0)
    table = runs_of(lambda e, i, r: level(i) + step * ((e == "a") + rng.normal(0, noise)))
    result, effects = compare(table), effects_of(table)
    assert winners(table) == {"b"} and verdict(result).startswith("Use b")
    assert report.significant_terms(effects) == {"entry"}
    assert (effects.anova.rows[1].p is None) == (noise == 0)
    assert effects.regression[1].coefficient == pytest.approx(-step / 2, rel=0.1)

    printed = as_text([results_table(result), *report.details(effects)])
    for row in (r"i1 +[ab]", r"entry +[ab] +30"):
        a, b = map(float, re.findall(rf"{row} +(\S+)", printed))
        assert a - b == pytest.approx(step, rel=0.4)

    negated = table.assign(value=-table["value"])
    assert verdict(compare(negated, maximize=True)) == verdict(result)
    assert effects_of(negated, maximize=True).anova.rows == effects.anova.rows


def test_rounding_noise_is_a_tie():
    table = runs_of(lambda e, i, r: (0.1 + 0.2 if e == "a" else 0.3) * 2**i)
    pair = compare(table).pairs[0]
    assert (pair.wins, pair.losses, pair.different, pair.a12) == (0, 0, False, 0.5)
    assert not report.significant_terms(effects_of(table))


def test_the_rounding_of_a_huge_offset_is_no_interaction():
    table = pd.DataFrame(itertools.product(range(3), range(3), range(2)), columns=[*"abr"])
    table["y"] = 1e9 + 0.01 * table["a"] + 0.07 * table["b"]
    effects = analyse_factorial(table.astype({"a": "category", "b": "category"}), "y", ["a", "b"])
    assert report.significant_terms(effects) == {"a", "b"}


@pytest.mark.slow
def test_random_failures_and_skewed_noise_make_few_false_differences():
    rng, repeats = np.random.default_rng(0), 50

    def cost(entry, instance, replicate):
        return None if rng.random() < 0.15 else 10**instance * rng.lognormal(0, 1.5)

    tables = [runs_of(cost) for _ in range(repeats)]
    most = stats.binom.isf(0.01, repeats, 0.05)
    assert sum(verdict(compare(table)).startswith("Use") for table in tables) <= most
    assert sum(bool(report.significant_terms(effects_of(table))) for table in tables) <= most


def test_analyze_passes_over_a_cell_that_crashes_and_says_why():
    table = runs_of(crashing)
    pd.concat([table.assign(size=1), table.assign(size=2, value=table["value"] + 1)]).to_csv(
        "runs.csv", index=False
    )
    options = "runs.csv", "--factors", "entry,size", "--block", "instance", "--response", "value"
    assert cli_json("analyze", *options)["best"] == {"entry": "b", "size": 1}
    assert "but it failed in every run on i0" in " ".join(cli("analyze", *options).stdout.split())
