"""Compares solvers that ran on the same instances. The verdict counts instances, not replicates."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.stats.multitest import multipletests

from tuner.base.notes import some
from tuner.statistics import hypotheses
from tuner.statistics.differences import comparable
from tuner.statistics.hypotheses import ALPHA, TestResult

TIE_DIGITS = 10  # values that agree in so many significant digits differ by rounding alone
MOST_FOR_TUKEY = 12  # entries; its distribution is slow to evaluate


@dataclass(frozen=True)
class Standing:
    entry: str
    mean_rank: float
    mean_z: float | None
    best: int  # instances on which it had the best run, ties included
    best_mean: int
    failures: int
    gap: float | None = None  # mean percent by which it is worse than the best known
    gaps: dict[str, float | None] = field(
        default_factory=dict
    )  # by quantity; a count's is not in %


@dataclass(frozen=True)
class Pair:
    """`first` has the better mean rank."""

    first: str
    second: str
    p: float | None  # Holm-corrected
    different: bool
    wins: int  # instances on which the first has the better mean
    losses: int
    lead: float | None  # the median over instances, in percent of the second's mean
    a12: float  # the chance that a run of the first beats one of the second on the same instance
    tukey_p: float | None


@dataclass(frozen=True)
class Power:
    wanted: float
    difference: float  # percent of an instance's mean
    replicates: int | None
    note: str | None = None


@dataclass(frozen=True)
class Comparison:
    units: str  # of the verdict: instances, or replicates if there is only one instance
    standings: list[Standing]
    pairs: list[Pair]
    omnibus: TestResult
    concordance: float | None  # Kendall's W
    checks: list[TestResult]
    run_tests: list[TestResult]  # on the z-scores of single runs
    parametric: bool  # whether the checks allow ANOVA and Tukey
    power: Power
    notes: list[str]
    doubts: list[str]  # where ranks and means disagree about the first entry
    runs: pd.DataFrame  # entry, instance, value, loss and z
    cells: pd.DataFrame  # by instance and entry: mean, best, deviation, failed, z, rank, gap
    gap_in: str | None = None  # the quantity of `gap`


def compare(
    table: pd.DataFrame,
    maximize: bool = False,
    power: float = 0.9,
    difference: float = 5,
) -> Comparison | None:
    """`table` has `entry`, `instance` and `value`, NaN if failed. None if nothing is comparable."""
    entries = list(dict.fromkeys(table["entry"]))
    complete = table.groupby("instance")["entry"].transform("nunique") == len(entries)
    runs = table[complete].copy()
    if len(entries) < 2 or runs["value"].isna().all():
        return None
    notes = []
    if len(left_out := table.loc[~complete, "instance"].unique()):
        notes.append(
            f"{len(left_out)} instances are left out, since not every entry has run on them: "
            f"{some(left_out)}."
        )
    if failed := int(runs["value"].isna().sum()):
        notes.append(
            f"{failed} runs failed. On an instance, whichever entry fails more often ranks "
            "behind; means and z-scores are of the other runs."
        )

    sign = -1 if maximize else 1
    runs["loss"] = _rounded(sign * runs["value"]).fillna(np.inf)
    finite = runs["loss"].where(runs["value"].notna())
    by_instance = finite.groupby(runs["instance"])
    varies = by_instance.transform("nunique") > 1
    runs["z"] = ((finite - by_instance.transform("mean")) / by_instance.transform("std")).where(
        varies, 0 * finite
    )
    cells = judged = _cells(runs, sign)
    if len(even := _equally_many(runs)) < len(runs):
        judged = _cells(even, sign)
        cells["rank"] = judged["rank"]
        notes.append(
            "The entries have different numbers of runs, and the mean of fewer skewed runs tends "
            "to look better. So on each instance, ranks and tests use equally many of each, the "
            f"first ones, and leave out {len(runs) - len(even)}."
        )
    standings = sorted(
        (_standing(e, cells, runs) for e in entries), key=lambda s: (s.mean_rank, s.mean_z or 0)
    )
    order = [standing.entry for standing in standings]

    groups = [runs.loc[runs["entry"] == entry, "z"].dropna().to_numpy() for entry in order]
    residuals = np.concatenate([group - group.mean() for group in groups if len(group)])
    checks = [hypotheses.normality(residuals), hypotheses.equal_variances(groups)]
    run_tests = [
        hypotheses.one_way_anova(groups),
        hypotheses.mood(groups),
        hypotheses.kruskal_wallis(groups),
    ]
    parametric = run_tests[0].p is not None and all(
        c.p is not None and not c.significant for c in checks
    )

    ranks = cells["rank"].unstack()[order].to_numpy()
    omnibus = hypotheses.friedman(ranks)
    concordance = (
        None if omnibus.statistic is None else omnibus.statistic / (len(ranks) * (len(order) - 1))
    )
    if len(ranks) == 1:
        run_ranks = runs["loss"].rank()
        omnibus = hypotheses.kruskal_wallis(
            [run_ranks[runs["entry"] == e].to_numpy() for e in order]
        )
    tukey = stats.tukey_hsd(*groups).pvalue if parametric and len(order) <= MOST_FOR_TUKEY else None
    pairs = _pairs(order, runs, judged, len(order) == 2 or omnibus.significant, tukey)
    return Comparison(
        units="instances" if len(ranks) > 1 else "replicates",
        standings=standings,
        pairs=[replace(pair, different=pair.different and ahead) for pair, ahead in pairs],
        omnibus=omnibus,
        concordance=concordance,
        checks=checks,
        run_tests=run_tests,
        parametric=parametric,
        power=_power(cells, len(order), power, difference),
        notes=notes,
        doubts=_doubts([each for each in pairs if each[0].first == order[0]], runs),
        runs=runs,
        cells=cells,
    )


def with_gaps(
    comparison: Comparison, gaps: Mapping[str, pd.Series], main: str | None
) -> Comparison:
    """From each run's gaps, by quantity. Every instance counts alike."""
    runs, cells = comparison.runs, comparison.cells.copy()
    by_cell = {
        name: own.groupby([runs["instance"], runs["entry"]]).mean() for name, own in gaps.items()
    }
    if main is not None:
        cells["gap"] = by_cell[main]

    def completed(standing: Standing) -> Standing:
        means = {
            name: _number(own.xs(standing.entry, level="entry").mean())
            for name, own in by_cell.items()
        }
        return replace(standing, gap=means.get(main or ""), gaps=means)

    standings = list(map(completed, comparison.standings))
    return replace(comparison, standings=standings, cells=cells, gap_in=main)


def _rounded(values: pd.Series) -> pd.Series:
    return values.map(lambda value: float(f"{value:.{TIE_DIGITS}g}"))


def _equally_many(runs: pd.DataFrame) -> pd.DataFrame:
    if runs["instance"].nunique() == 1:  # the test is then of single runs, and needs no balance
        return runs
    groups = runs.groupby(["instance", "entry"])["loss"]
    return runs[
        groups.cumcount() < groups.transform("size").groupby(runs["instance"]).transform("min")
    ]


def _doubts(pairs: list[tuple[Pair, bool]], runs: pd.DataFrame) -> list[str]:
    doubts = []
    for pair, ahead in filter(lambda each: each[0].different, pairs):
        first, second = pair.first, pair.second
        own = runs[runs["entry"].isin([first, second])]
        shares = own.assign(share=comparable("relative", own["instance"], own["loss"]))
        means = shares.pivot_table("share", "instance", "entry", dropna=False).dropna().mean()
        if not ahead and runs["instance"].nunique() > 1:
            doubts.append(f"The test favours {second}: it wins less often, but by more.")
        elif not ahead:
            doubts.append(
                f"The test favours {second}: its runs are usually better, but not its mean."
            )
        elif means.get(first, 0) > means.get(second, 0) and np.isfinite(own["loss"]).all():
            doubts.append(
                f"On average, though, {second} is better: {first} is now and then far worse."
            )
    return doubts


def _cells(runs: pd.DataFrame, sign: int) -> pd.DataFrame:
    groups = runs.groupby(["instance", "entry"], sort=False)
    cells = groups.agg(
        mean=("value", "mean"), deviation=("value", "std"), z=("z", "mean"), least=("loss", "min")
    )
    cells["failed"] = 1 - groups["value"].count() / groups.size()
    cells["best"] = (sign * cells["least"]).where(cells["failed"] < 1)
    cells["loss"] = _rounded(sign * cells["mean"]).fillna(np.inf)
    by_instance = cells.groupby(level="instance")
    # Failures first, then the mean.
    keys = by_instance["failed"].rank("dense") * (len(cells) + 1) + by_instance["loss"].rank(
        "dense"
    )
    cells["rank"] = keys.groupby(level="instance").rank()
    cells["gap"] = np.nan
    return cells


def _standing(entry: str, cells: pd.DataFrame, runs: pd.DataFrame) -> Standing:
    leading = cells == cells.groupby(level="instance").transform("min")
    own, leads = cells.xs(entry, level="entry"), leading.xs(entry, level="entry")
    worked = own["failed"] < 1
    return Standing(
        entry=entry,
        mean_rank=float(own["rank"].mean()),
        mean_z=_number(own["z"].mean()),
        best=int((leads["least"] & worked).sum()),
        best_mean=int((leads["rank"] & worked).sum()),
        failures=int(runs.loc[runs["entry"] == entry, "value"].isna().sum()),
    )


def _number(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None


def _pairs(
    order: list[str], runs: pd.DataFrame, cells: pd.DataFrame, gate: bool, tukey: np.ndarray | None
) -> list[tuple[Pair, bool]]:
    """Every pair's test, and whether it points to the first.

    If `gate` is false the omnibus test found nothing, so no pair differs.
    """
    losses = {key: own.to_numpy() for key, own in runs.groupby(["instance", "entry"])["loss"]}
    wide = cells[["loss", "rank", "failed"]].unstack().swaplevel(axis=1)
    pairs = []
    for (one, first), (other, second) in itertools.combinations(enumerate(order), 2):
        duels = [(losses[instance, first], losses[instance, second]) for instance in wide.index]
        pair, ahead = _pair(first, second, wide[first], wide[second], duels)
        tukey_p = None if tukey is None else float(tukey[one, other])
        pairs.append((replace(pair, tukey_p=tukey_p), ahead))
    corrected = multipletests([1 if p.p is None else p.p for p, _ in pairs], method="holm")[1]
    return [
        (pair if pair.p is None else replace(pair, p=p, different=gate and p < ALPHA), ahead)
        for (pair, ahead), p in zip(pairs, corrected.tolist(), strict=True)
    ]


def _pair(
    first: str,
    second: str,
    mine: pd.DataFrame,
    theirs: pd.DataFrame,
    duels: list[tuple[np.ndarray, np.ndarray]],
) -> tuple[Pair, bool]:
    ahead = np.sign(theirs["rank"] - mine["rank"])
    margin = theirs["loss"] - mine["loss"]
    chances = [(1 + np.mean(a[:, None] < b) - np.mean(a[:, None] > b)) / 2 for a, b in duels]
    p, for_first = None, chances[0] > 0.5
    if len(duels) > 1:
        # Relative, so that a large instance counts no more than a small one. Failing outweighs it.
        sizes = (margin.abs() / (theirs["loss"].abs() + mine["loss"].abs())).fillna(0)
        sizes = sizes.where(mine["failed"] == theirs["failed"], 2)
        signed = (ahead * sizes)[ahead * sizes != 0]
        p, for_first = (
            hypotheses.signed_rank_p(signed.to_numpy()),
            np.sign(signed) @ signed.abs().rank() > 0,
        )
    elif min(map(len, duels[0])) > 1:
        ranked = np.split(stats.rankdata(np.concatenate(duels[0])), [len(duels[0][0])])
        p = float(np.nan_to_num(stats.mannwhitneyu(*ranked).pvalue, nan=1))
    leads = 100 * margin / theirs["loss"].abs()
    leads = leads[np.isfinite(leads)]
    wins, losses = int((ahead > 0).sum()), int((ahead < 0).sum())
    lead = float(leads.median()) if len(leads) else None
    a12 = float(np.mean(chances))
    return Pair(first, second, p, False, wins, losses, lead, a12, None), bool(for_first)


def _power(cells: pd.DataFrame, entries: int, wanted: float, difference: float) -> Power:
    means = cells.groupby(level="instance")["mean"].transform("mean")
    relative = (100 * cells["deviation"] / means)[means != 0].dropna()
    if relative.empty:
        return Power(wanted, difference, None, "it needs replicates, and means other than zero")
    if (variance := float((relative**2).mean())) < 1e-18:
        return Power(wanted, difference, 1, "replicates do not vary")
    needed = hypotheses.replicates_needed(entries, variance, difference**2, wanted)
    return Power(wanted, difference, needed, None if needed else "the runs vary too much")
