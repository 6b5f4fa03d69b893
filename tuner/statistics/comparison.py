"""Compares several solvers or configurations, the *entries*, that ran on the same instances.

The entries are ranked on each instance, and each pair of entries is tested for a difference. These
tests count instances and not replicates, because more runs on the same instances say little about
new ones. Only when there is a single instance do they count its runs.

A *cell* is the runs of one entry on one instance. A run's *z-score* is how many standard deviations
its loss lies above the mean loss of all runs on its instance, so lower is better.

No entry gains from a failure. In means, z-scores and gaps, a failed run counts as the worst run on
its instance. `_cells` says how it counts in the ranks. An entry that never worked on some instance
stands behind all those that worked on every one.
"""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.stats.multitest import multipletests

from tuner.base.notes import some
from tuner.statistics import hypotheses
from tuner.statistics.anova import within
from tuner.statistics.differences import comparable
from tuner.statistics.failures import failures_as_worst
from tuner.statistics.hypotheses import ALPHA, TestResult
from tuner.statistics.reliability import Reliability

RELEASED_DIGITS = 10  # earlier releases took values that agree in so many digits as tied
Z_DECIMALS = 13  # z-scores are rounded, so that no test takes rounding errors for variation
MOST_FOR_TUKEY = 12  # with more entries, Tukey's test is skipped because it is slow


@dataclass(frozen=True)
class Standing:
    """How one entry did over all instances.

    Attributes:
        entry: The entry's name.
        mean_rank: The mean of its ranks on the instances, where 1 is best.
        mean_z: The mean over instances of its mean z-score, or None if all its runs failed.
        best: On how many instances it had the best single run, ties included.
        best_mean: On how many instances it ranked first, ties included.
        failures: How many of its runs failed.
        gap: By how many percent it is worse than the best known values, on average.
        gaps: That gap for each quantity with best known values. For a count, such as of vehicles,
            it is a plain difference and not in percent.
        fails_on: The instances on which all its runs failed, although another entry worked there.
    """

    entry: str
    mean_rank: float
    mean_z: float | None
    best: int
    best_mean: int
    failures: int
    gap: float | None = None
    gaps: dict[str, float | None] = field(default_factory=dict)
    fails_on: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class PairwiseResult:
    """The comparison of two entries, of which `first` stands higher.

    Attributes:
        p: The p-value for a difference, with Holm's correction for testing many pairs. It is None
            if there are too few runs for a test.
        different: Whether the first is significantly better.
        wins: On how many instances the first ranks ahead of the second.
        losses: On how many instances it ranks behind. Elsewhere `losses` are values to minimise,
            but this field keeps its name because it is part of the JSON output.
        lead: How much better the first's mean is, in percent of the second's. It is the median over
            the instances on which both have worked.
        a12: The chance that a run of the first beats a run of the second on the same instance, with
            a tie counting half (Vargha and Delaney's A12). It is the mean over instances.
        tukey_p: The p-value of Tukey's test on the z-scores of single runs, if that was done.
    """

    first: str
    second: str
    p: float | None
    different: bool
    wins: int
    losses: int
    lead: float | None
    a12: float
    tukey_p: float | None


Tested = tuple[PairwiseResult, bool]  # a pair, and whether its test favours the first entry


@dataclass(frozen=True)
class Power:
    """How many replicates each entry needs to detect a difference on one instance.

    Attributes:
        wanted: The power, which is the chance of detecting the difference if it is real.
        difference: The difference to detect, in percent of an instance's mean.
        replicates: The number that is needed, or None if it cannot be worked out.
        note: Why it cannot be worked out, or why one replicate is enough.
    """

    wanted: float
    difference: float
    replicates: int | None
    note: str | None = None


@dataclass(frozen=True)
class Comparison:
    """Everything that `compare` finds.

    Attributes:
        units: What the verdict's tests count: `instances`, or `replicates` if there is only one
            instance.
        standings: The entries, in order of mean rank with the best first. But those that
            `reliability` sets aside come last.
        pairs: Every pair of entries.
        omnibus: The test of whether the entries differ at all. It is Friedman's, or Kruskal and
            Wallis' if there is only one instance.
        concordance: How well the instances agree on the entries' order, from 0 to 1 (Kendall's W).
        checks: Tests of whether the z-scores are normal and equally variable, as an ANOVA assumes.
        run_tests: An ANOVA, Mood's test, and Kruskal and Wallis' test on the z-scores of single
            runs.
        parametric: Whether the checks allow the ANOVA and Tukey's test.
        power: How many replicates are needed.
        notes: Sentences for the user, on runs that failed or were left out.
        doubts: Sentences on where ranks, tests and means disagree about the leading entry.
        runs: A row for each run, with the columns `entry`, `instance`, `value`, `loss` and `z`.
            It lacks the instances that are left out.
        cells: A row for each instance and entry. `_cells` lists its columns.
        reliability: Which entries fail, and where.
        gap_in: The quantity that `gap` is measured in, in the cells and the standings.
    """

    units: str
    standings: list[Standing]
    pairs: list[PairwiseResult]
    omnibus: TestResult
    concordance: float | None
    checks: list[TestResult]
    run_tests: list[TestResult]
    parametric: bool
    power: Power
    notes: list[str]
    doubts: list[str]
    runs: pd.DataFrame
    cells: pd.DataFrame
    reliability: Reliability
    gap_in: str | None = None


def compare(
    table: pd.DataFrame,
    maximize: bool = False,
    power: float = 0.9,
    difference: float = 5,
    deterministic: bool = False,
    as_released: bool = False,
) -> Comparison | None:
    """Ranks the entries and tests their differences.

    `table` has a row for each run, with the columns `entry`, `instance` and `value`. A failed run's
    value is NaN. Instances on which some entry has not run, or no run worked, are left out. Returns
    None if there are fewer than two entries, or if no instance remains. `Power` explains `power`
    (there called `wanted`) and `difference`. `deterministic` says that a run which failed once
    would always fail.

    With `as_released`, the ranks and tests are those of earlier releases, which tied values at ten
    digits and judged failures instance by instance. That shows if a stored verdict has changed.
    """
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
    failures = runs["value"].isna().groupby(runs["entry"]).sum()
    solvable = runs.groupby("instance")["value"].transform("count") > 0
    if not solvable.all() and not as_released:
        notes.append(
            f"Every run failed on {some(runs.loc[~solvable, 'instance'])}, so that counts for and "
            "against no entry."
        )
        runs = runs[solvable].copy()
    if failed := int(runs["value"].isna().sum()):
        notes.append(
            f"{failed} runs failed. In means, z-scores and gaps, each counts as the worst run on "
            "its instance. In the ranks and leads, a rare failure counts as the entry's own worst "
            "run there. An entry that often fails, or never worked there, ranks behind."
        )

    sign = -1 if maximize else 1
    reliability = Reliability.of(runs["entry"], runs["instance"], runs["value"], deterministic)
    if as_released:
        reliability = Reliability(often_failing=set(entries), surely_failing=set(entries))
    _add_losses(runs, sign, reliability, as_released)
    cells = tested_cells = _cells(runs, sign, reliability, as_released)
    if len(balanced := _equally_many(runs)) < len(runs):
        tested_cells = _cells(balanced, sign, reliability, as_released)
        cells["rank"] = tested_cells["rank"]
        notes.append(
            "The entries have different numbers of runs, and the mean of fewer skewed runs tends "
            "to look better. So on each instance, ranks and tests use equally many runs of each "
            f"entry, the first ones, and leave out {len(runs) - len(balanced)}."
        )
    standings = sorted(
        (_standing(e, cells, int(failures[e]), reliability.fails_on.get(e, [])) for e in entries),
        key=lambda s: (s.entry in reliability.set_aside, s.mean_rank, s.mean_z or 0),
    )
    order = [standing.entry for standing in standings]

    groups = [runs.loc[runs["entry"] == entry, "z"].dropna().to_numpy() for entry in order]
    residuals = np.concatenate([group - group.mean() for group in groups if len(group)])
    residuals = residuals.round(Z_DECIMALS)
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
    tested = _tested_pairs(order, runs, tested_cells)
    if reliability.often_failing != reliability.surely_failing:
        tested = _confirmed(tested, order, balanced, sign, reliability)
    pairs = _corrected(tested, len(order) == 2 or omnibus.significant, tukey)
    rivals = [
        (pair, favours_first)
        for pair, favours_first in pairs
        if pair.first == order[0] and pair.second not in reliability.set_aside
    ]
    return Comparison(
        units="instances" if len(ranks) > 1 else "replicates",
        standings=standings,
        pairs=[
            replace(pair, different=pair.different and favours_first)
            for pair, favours_first in pairs
        ],
        omnibus=omnibus,
        concordance=concordance,
        checks=checks,
        run_tests=run_tests,
        parametric=parametric,
        power=_power(cells, len(order), power, difference),
        notes=notes,
        doubts=_doubts(rivals, runs, cells),
        runs=runs,
        cells=cells,
        reliability=reliability,
    )


def with_gaps(
    comparison: Comparison, gaps: Mapping[str, pd.Series], main: str | None
) -> Comparison:
    """Returns the comparison with its gaps to the best known values filled in.

    `gaps` maps each quantity to every run's gap, and `main` names the quantity that `gap` shows. An
    entry's gap is averaged on each instance first, so that all instances count equally.
    """
    runs, cells = comparison.runs, comparison.cells.copy()
    by_cell = {
        name: by_run.groupby([runs["instance"], runs["entry"]]).mean()
        for name, by_run in gaps.items()
    }
    if main is not None:
        cells["gap"] = by_cell[main]

    def completed(standing: Standing) -> Standing:
        means = {
            name: _number(cell_gaps.xs(standing.entry, level="entry").mean())
            for name, cell_gaps in by_cell.items()
        }
        return replace(standing, gap=means.get(main or ""), gaps=means)

    standings = list(map(completed, comparison.standings))
    return replace(comparison, standings=standings, cells=cells, gap_in=main)


def _tied(instances: pd.Series | pd.Index, losses: pd.Series, as_released: bool) -> pd.Series:
    """Returns the losses, with those on an instance made equal if they differ only by rounding."""
    if as_released:
        return losses.map(lambda value: float(f"{value:.{RELEASED_DIGITS}g}"))
    return pd.Series(hypotheses.with_ties(instances, losses), losses.index)


def _add_losses(runs: pd.DataFrame, sign: int, reliability: Reliability, as_released: bool) -> None:
    """Adds these columns to the runs, which differ in what they hold for a failed run:

    - `loss`, which is infinite;
    - `filled`, which is the worst loss on its instance, and `z`, which is the z-score of that;
    - `counted`, by which the entries are ranked. See `Reliability.counted`.
    """
    instances = runs["instance"]
    losses = _tied(instances, sign * runs["value"], as_released)
    runs["loss"] = losses.fillna(np.inf)
    if as_released:
        runs["filled"] = runs["counted"] = losses
    else:
        runs["filled"] = failures_as_worst(instances, losses)
        runs["counted"] = reliability.counted(runs["entry"], instances, losses)
    centred = pd.Series(within(runs["filled"].to_numpy(), instances.to_numpy()), runs.index)
    spread = centred.groupby(instances).transform("std")
    # If all runs on an instance tie, their z-scores are 0.
    runs["z"] = (centred / spread).where(spread > 0, 0 * centred).round(Z_DECIMALS)


def _equally_many(runs: pd.DataFrame) -> pd.DataFrame:
    """Keeps each entry's first runs on an instance, as many as the entry with the fewest has."""
    if runs["instance"].nunique() == 1:  # the test then compares single runs, in any numbers
        return runs
    groups = runs.groupby(["instance", "entry"])["loss"]
    return runs[
        groups.cumcount() < groups.transform("size").groupby(runs["instance"]).transform("min")
    ]


def _doubts(pairs: list[Tested], runs: pd.DataFrame, cells: pd.DataFrame) -> list[str]:
    """Returns a sentence for each pair that differs significantly, but not clearly one way.

    That is so if the test favours the second entry although the first ranks better, or if the
    second has the better mean relative loss although the test favours the first. A mean speaks for
    the second only if its failures, if any, were accidents.
    """
    doubts = []
    for pair, favours_first in filter(lambda each: each[0].different, pairs):
        first, second = pair.first, pair.second
        pair_runs = runs[runs["entry"].isin([first, second])]
        shares = pair_runs.assign(
            share=comparable("relative", pair_runs["instance"], pair_runs["counted"])
        )
        means = shares.pivot_table("share", "instance", "entry", dropna=False).dropna().mean()
        is_second_sound = not cells["blamed"].xs(second, level="entry").any()
        are_means_fair = is_second_sound and pair_runs["counted"].notna().all()
        if not favours_first and runs["instance"].nunique() > 1:
            doubts.append(f"The test favours {second}: it wins less often, but by more.")
        elif not favours_first:
            doubts.append(
                f"The test favours {second}: its runs are usually better, but not its mean."
            )
        elif means.get(first, 0) > means.get(second, 0) and are_means_fair:
            doubts.append(
                f"On average, though, {second} is better: {first} is now and then far worse."
            )
    return doubts


def _cells(
    runs: pd.DataFrame, sign: int, reliability: Reliability, as_released: bool
) -> pd.DataFrame:
    """Summarises the runs in a row for each instance and entry. The columns are:

    - `mean`: the mean value, with failed runs as the instance's worst, or NaN if all failed;
    - `deviation` and `best`: the standard deviation and the best of the successful runs' values;
    - `loss` and `least`: the mean `counted` loss and the least, both infinite if all runs failed;
    - `z`: the mean z-score;
    - `failed`: the share of runs that failed;
    - `blamed`: that share, or 0 if the failures were accidents;
    - `rank`: the entry's rank on the instance, where 1 is best and ties share their mean rank;
    - `gap`: NaN, until `with_gaps` fills it in.

    Entries are ranked by `blamed`, then by `loss`, and then by `failed`.
    """
    groups = runs.groupby(["instance", "entry"], sort=False)
    cells = groups.agg(
        mean=("filled", "mean"),
        deviation=("value", "std"),
        z=("z", "mean"),
        least=("loss", "min"),
        loss=("counted", "mean"),
    )
    cells["failed"] = 1 - groups["value"].count() / groups.size()
    worked, instances = cells["failed"] < 1, cells.index.get_level_values("instance")
    cells["mean"] = (sign * cells["mean"]).where(worked)
    cells["best"] = (sign * cells["least"]).where(worked)
    cells["loss"] = _tied(instances, cells["loss"].where(worked), as_released).fillna(np.inf)
    often_fails = cells.index.get_level_values("entry").isin(reliability.often_failing)
    cells["blamed"] = cells["failed"].where(often_fails | ~worked, 0)
    places = cells.groupby(level="instance")[["blamed", "loss", "failed"]].rank("dense")
    base = places.to_numpy().max() + 1
    keys = (places["blamed"] * base + places["loss"]) * base + places["failed"]
    cells["rank"] = keys.groupby(level="instance").rank()
    cells["gap"] = np.nan
    return cells


def _standing(entry: str, cells: pd.DataFrame, failures: int, fails_on: list[str]) -> Standing:
    leading = cells == cells.groupby(level="instance").transform("min")
    entry_cells, leads = cells.xs(entry, level="entry"), leading.xs(entry, level="entry")
    worked = entry_cells["failed"] < 1
    return Standing(
        entry=entry,
        mean_rank=float(entry_cells["rank"].mean()),
        mean_z=_number(entry_cells["z"].mean()) if worked.any() else None,
        best=int((leads["least"] & worked).sum()),
        best_mean=int((leads["rank"] & worked).sum()),
        failures=failures,
        fails_on=fails_on,
    )


def _number(value: float) -> float | None:
    """Returns the value as a float, or None if it is NaN or infinite."""
    return float(value) if np.isfinite(value) else None


def _tested_pairs(order: list[str], runs: pd.DataFrame, cells: pd.DataFrame) -> list[Tested]:
    """Tests every pair of entries. The p-values are not yet corrected for their number."""
    losses = {key: own.to_numpy() for key, own in runs.groupby(["instance", "entry"])["loss"]}
    wide = cells[["loss", "rank", "blamed"]].unstack().swaplevel(axis=1)
    pairs = []
    for first, second in itertools.combinations(order, 2):
        run_losses = [
            (losses[instance, first], losses[instance, second]) for instance in wide.index
        ]
        pairs.append(_pair(first, second, wide[first], wide[second], run_losses))
    return pairs


def _confirmed(
    pairs: list[Tested], order: list[str], runs: pd.DataFrame, sign: int, reliability: Reliability
) -> list[Tested]:
    """Raises each p-value to what it would be if the failures were accidents, as they may be.

    An entry that fails more often by bad luck is ranked behind for it. A test of those ranks would
    count that luck a second time, and call equal entries different far too often.
    """
    lenient = runs.copy()
    _add_losses(lenient, sign, Reliability(), as_released=False)
    cells = _cells(lenient, sign, Reliability(), as_released=False)
    confirmed = []
    for (pair, favours_first), (other, other_favours_first) in zip(
        pairs, _tested_pairs(order, lenient, cells), strict=True
    ):
        p, is_sure = pair.p, {pair.first, pair.second} & reliability.surely_failing
        if p is not None and other.p is not None and not is_sure:
            p = max(p, other.p) if favours_first == other_favours_first else 1.0
        confirmed.append((replace(pair, p=p), favours_first))
    return confirmed


def _corrected(pairs: list[Tested], may_differ: bool, tukey: np.ndarray | None) -> list[Tested]:
    """Applies Holm's correction, and marks the pairs that differ.

    `may_differ` is false if the omnibus test found no difference, and then no pair is marked as
    different. `tukey` is the matrix of Tukey's p-values, if there is one.
    """
    if tukey is not None:
        by_pair = tukey[np.triu_indices(len(tukey), 1)].tolist()
        pairs = [
            (replace(pair, tukey_p=p), favours_first)
            for (pair, favours_first), p in zip(pairs, by_pair, strict=True)
        ]
    corrected = multipletests([1 if p.p is None else p.p for p, _ in pairs], method="holm")[1]
    return [
        (
            pair if pair.p is None else replace(pair, p=p, different=may_differ and p < ALPHA),
            favours_first,
        )
        for (pair, favours_first), p in zip(pairs, corrected.tolist(), strict=True)
    ]


def _pair(
    first: str,
    second: str,
    first_cells: pd.DataFrame,
    second_cells: pd.DataFrame,
    run_losses: list[tuple[np.ndarray, np.ndarray]],
) -> Tested:
    """Compares two entries, and returns the result and whether its test favours the first.

    `first_cells` and `second_cells` have a row for each instance. `run_losses` has, for each
    instance, the losses of the first entry's runs and those of the second's.

    With several instances, the test is Wilcoxon's signed-rank test on the relative differences of
    the means. With one, it is the Mann-Whitney test on the runs. The p-value is not yet corrected.
    """
    ahead = np.sign(second_cells["rank"] - first_cells["rank"])
    margin = second_cells["loss"] - first_cells["loss"]
    chances = [(1 + np.mean(a[:, None] < b) - np.mean(a[:, None] > b)) / 2 for a, b in run_losses]
    p, favours_first = None, chances[0] > 0.5
    if len(run_losses) > 1:
        # The differences are relative, so that a large instance counts no more than a small one.
        # They are at most 1, so the 2 for a difference in failures outweighs them all.
        sizes = (margin.abs() / (second_cells["loss"].abs() + first_cells["loss"].abs())).fillna(0)
        sizes = sizes.where(first_cells["blamed"] == second_cells["blamed"], 2)
        signed = (ahead * sizes)[ahead * sizes != 0]
        p, favours_first = (
            hypotheses.signed_rank_p(signed.to_numpy()),
            np.sign(signed) @ signed.abs().rank() > 0,
        )
    elif min(map(len, run_losses[0])) > 1:
        ranked = np.split(stats.rankdata(np.concatenate(run_losses[0])), [len(run_losses[0][0])])
        p = float(np.nan_to_num(stats.mannwhitneyu(*ranked).pvalue, nan=1))
    leads = 100 * margin / second_cells["loss"].abs()
    leads = leads[np.isfinite(leads)]
    instances_won, instances_lost = int((ahead > 0).sum()), int((ahead < 0).sum())
    lead = float(leads.median()) if len(leads) else None
    a12 = float(np.mean(chances))
    result = PairwiseResult(first, second, p, False, instances_won, instances_lost, lead, a12, None)
    return result, bool(favours_first)


def _power(cells: pd.DataFrame, entries: int, wanted: float, difference: float) -> Power:
    """Works out how many replicates are needed, from how much the replicates so far vary.

    The variance is the mean, over cells, of the squared standard deviation in percent of the
    instance's mean.
    """
    means = cells.groupby(level="instance")["mean"].transform("mean")
    relative = (100 * cells["deviation"] / means)[means != 0].dropna()
    if relative.empty:
        return Power(wanted, difference, None, "it needs replicates, and means other than zero")
    if (variance := float((relative**2).mean())) < 1e-18:
        return Power(wanted, difference, 1, f"replicates {'hardly' if variance else 'do not'} vary")
    needed = hypotheses.replicates_needed(entries, variance, difference**2, wanted)
    return Power(wanted, difference, needed, None if needed else "the runs vary too much")
