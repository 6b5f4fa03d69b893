"""Puts a `Comparison` into sentences, tables and plots, for a study or for `tuner analyze`."""

from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import stats

from tuner.base.notes import MOST_NAMED, some
from tuner.designs.common.fixed_report import MAY_BE_AN_ACCIDENT, failed_everywhere_on
from tuner.designs.common.gaps import COUNTS
from tuner.designs.common.hypothesis_table import tests_table
from tuner.report.blocks import Block, Picture, Section, Table, Text, p_text, rounded, told_apart
from tuner.report.output.drawing import BLUE, label, name_rows, rows_size
from tuner.report.wording import NEGLIGIBLE_PERCENT, amount, count, is_negligible, percent_cell
from tuner.statistics.comparison import Comparison, Power
from tuner.statistics.hypotheses import ALPHA

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def answer(comparison: Comparison) -> list[Block]:
    """Returns the comparison's notes, its verdict and the entries' standings."""
    notes = [Text(note) for note in comparison.notes]
    return [*notes, Text(verdict(comparison), "answer"), standings_table(comparison)]


def headline(comparison: Comparison) -> str:
    """Returns the verdict's opening, which says which entry to use, if the runs show that."""
    first, reliability = comparison.standings[0].entry, comparison.reliability
    if comparison.doubts:
        return f"No entry is best in every way. {first} ranks first. {' '.join(comparison.doubts)}"
    own = [pair for pair in comparison.pairs if pair.first == first]
    beaten = [pair.second for pair in own if pair.different]
    unbeaten = [pair.second for pair in own if not pair.different]
    tied = [entry for entry in unbeaten if entry not in reliability.set_aside]
    which = " that worked on every instance" if tied != unbeaten else ""
    if which and all(pair.second in reliability.set_aside for pair in own):
        if reliability.doubtful.isdisjoint(unbeaten):
            return f"Use {first}: it is the only entry{which}."
        return f"No entry is shown to be best. {first} ranks first, as the only one{which}."
    if not beaten:
        return (
            f"No entry is shown to be best. {first} ranks first, but the runs cannot tell it from "
            f"any other{which}."
        )
    if tied:
        return (
            f"{first} ranks first and beats {', '.join(beaten)}, but the runs cannot tell it from "
            f"{', '.join(tied)}."
        )
    return f"Use {first}: it beats every other entry{which}."


def _failure_sentences(comparison: Comparison) -> list[str]:
    """Says which entries never worked on some instance, and what follows from that."""
    reliability = comparison.reliability
    failing = [each.entry for each in comparison.standings if each.fails_on]
    sentences = []
    if failing and not reliability.set_aside:
        sentences.append("No entry worked on every instance.")
    for entry in failing[:MOST_NAMED]:
        so = ", so it stands behind the entries that worked on all" if reliability.set_aside else ""
        sentences.append(f"{entry} {failed_everywhere_on(reliability, entry)}{so}.")
    if others := failing[MOST_NAMED:]:
        sentences.append(f"Each of {some(others)} also failed in every run on some instance.")
    if reliability.set_aside & reliability.doubtful:
        sentences.append(MAY_BE_AN_ACCIDENT)
    return sentences


def verdict(comparison: Comparison) -> str:
    """Returns the sentences that say which entry to use, and how sure that is."""
    first, instances = comparison.standings[0].entry, comparison.runs["instance"].nunique()
    failures = _failure_sentences(comparison)
    text, runner_up = " ".join([headline(comparison), *failures]), comparison.pairs[0]
    sure = "" if runner_up.p is None else f" ({p_text(runner_up.p)})"
    lead = (
        ""
        if runner_up.lead is None
        else f", with a median lead of {amount(runner_up.lead, 'percent')}"
    )
    if is_negligible(runner_up.lead):
        lead = f", by a negligible margin of under {NEGLIGIBLE_PERCENT:g} %"
    subject = f", {first}" if comparison.doubts or failures else " it"
    text += (
        f" Against {runner_up.second}{subject} is ahead on {runner_up.wins} of "
        f"{count(instances, 'instance')}{lead}{sure}."
    )
    if comparison.units == "replicates":
        text += " There is only one instance, so this says nothing about others."
        if runner_up.p is None:
            text += " With one run of each, no test applies."
        return text
    # On n instances the least possible p is 2 / 2**n, which Holm's correction then multiplies by
    # the number of pairs.
    needed = int(np.log2(2 * len(comparison.pairs) / ALPHA)) + 1
    if instances < needed:
        text += (
            f" No difference can be significant with fewer than {needed} instances, however many "
            "replicates there are."
        )
    return text


def standings_table(comparison: Comparison) -> Table:
    header = ["entry", "mean rank", "mean z", "best run", "best mean", "failed"]
    quantities = comparison.standings[0].gaps
    for name in quantities:
        unit = "" if name in COUNTS and name != comparison.gap_in else ", %"
        header.append("gap, %" if unit and len(quantities) == 1 else f"gap in {name}{unit}")
    rows = [
        (
            s.entry,
            rounded(s.mean_rank),
            rounded(s.mean_z),
            s.best,
            s.best_mean,
            s.failures,
            *map(percent_cell, s.gaps.values()),
        )
        for s in comparison.standings
    ]
    caption = "Lower ranks and z-scores are better. The counts are of instances, with ties shared."
    if comparison.reliability.set_aside:
        caption += " An entry that never worked on some instance comes last, whatever its rank."
    return Table("standings", caption, header, rows)


def by_instance(comparison: Comparison, on_p: str = "") -> list[Block]:
    """Returns the tests that the verdict rests on.

    Their units are the instances, or the replicates if there is only one instance. `on_p` is a
    further sentence on the pairs' p-values.
    """
    rows = [
        (
            p.first,
            p.second,
            f"{p.wins}–{p.losses}",
            percent_cell(p.lead),
            rounded(p.a12, 2),
            rounded(p.p),
            "yes" if p.different else "no",
        )
        for p in comparison.pairs
    ]
    test = (
        "Wilcoxon's signed-rank test over instances"
        if comparison.units == "instances"
        else "The Mann-Whitney test over replicates"
    )
    caption = (
        f"{test}, with Holm's correction. A12 is the chance that a run of the first beats a run "
        f"of the second. {on_p}"
    ).strip()
    agreement = comparison.concordance
    omnibus = "Whether the entries differ at all."
    if agreement is not None:
        omnibus += f" The instances agree on their order with Kendall's W = {agreement:.2f}."
    return [
        tests_table("omnibus", omnibus, [comparison.omnibus]),
        Table(
            "pairs",
            caption,
            ["first", "second", "won–lost", "lead, %", "A12", "p", "different"],
            rows,
        ),
        *([_critical_difference(comparison)] if comparison.units == "instances" else []),
    ]


def by_run(comparison: Comparison) -> list[Block]:
    """Returns the tests that take single runs as their units, and the replicates needed."""
    if comparison.parametric:
        advice = "The checks pass, so read the ANOVA and Tukey's pairs."
        run_tests = comparison.run_tests
    else:
        advice = "The checks do not allow an ANOVA, so read Mood's and Kruskal and Wallis' tests."
        run_tests = comparison.run_tests[1:]  # the first is the ANOVA
    tests = [*comparison.checks, *run_tests]
    blocks: list[Block] = [
        Text(
            "These tests take each run's z-score on its instance as independent, which "
            f"overstates how sure we are about new instances. {advice}"
        ),
        _boxes(comparison),
        tests_table("run-tests", "Tests on the z-scores of single runs.", tests),
    ]
    tukey = [
        (p.first, p.second, rounded(p.tukey_p)) for p in comparison.pairs if p.tukey_p is not None
    ]
    if tukey:
        caption = "Tukey's honest significant differences."
        blocks.append(Table("tukey", caption, ["first", "second", "p"], tukey))
    return [*blocks, Text(_replicates_needed(comparison.power))]


def _replicates_needed(power: Power) -> str:
    aim = (
        f"a difference of {power.difference:g} % on one instance with a power of "
        f"{100 * power.wanted:g} %"
    )
    if not power.replicates:
        return f"The replicates needed for {aim} cannot be worked out: {power.note}."
    return f"To detect {aim}, each entry needs {count(power.replicates, 'replicate')}."


def results_table(comparison: Comparison) -> Table:
    columns = ["mean", "best", "deviation", "z", "rank"]
    if comparison.cells["gap"].notna().any():
        columns.append("gap")
    caption = "Each entry on each instance."
    if comparison.cells["failed"].any():
        columns.append("failed")
        caption += (
            " The last column is the share of runs that failed. In the mean, z and gap, such a run "
            "counts as the worst on its instance."
        )
    rows = []
    for _, cells in comparison.cells.groupby(level="instance", sort=False):
        values = [cells[name].tolist() for name in columns]
        values[:2] = map(told_apart, values[:2])
        rows += [(*names, *row) for names, *row in zip(cells.index, *values, strict=True)]
    return Table("results", caption, ["instance", "entry", *columns], rows)


def comparison_json(comparison: Comparison) -> dict[str, Any]:
    return {
        "verdict": verdict(comparison),
        "units": comparison.units,
        "standings": [asdict(each) for each in comparison.standings],
        "pairs": [asdict(each) for each in comparison.pairs],
        "omnibus": asdict(comparison.omnibus),
        "concordance": comparison.concordance,
        "checks": [asdict(each) for each in comparison.checks],
        "run_tests": [asdict(each) for each in comparison.run_tests],
        "parametric": comparison.parametric,
        "power": asdict(comparison.power),
        "notes": comparison.notes,
    }


def _boxes(comparison: Comparison) -> Picture:
    names, runs = [standing.entry for standing in comparison.standings], comparison.runs

    def draw(figure: "Figure") -> None:
        axes = figure.subplots()
        groups = [runs.loc[runs["entry"] == name, "z"].dropna() for name in names]
        outliers = {"markersize": 3, "rasterized": True}
        axes.boxplot(
            groups,
            positions=range(len(names)),
            notch=True,
            orientation="horizontal",
            widths=0.6,
            flierprops=outliers,
        )
        name_rows(axes, names)
        axes.set_xlabel("z-score on the instance (lower is better)")

    caption = "Notched box plots. Where two notches do not overlap, the medians differ."
    return Picture("boxes", caption, draw, rows_size(2 * len(names)))


def _critical_difference(comparison: Comparison) -> Picture:
    """Returns a diagram of the mean ranks, in which bars join entries that are not told apart."""
    standings = sorted(comparison.standings, key=lambda standing: standing.mean_rank)
    names = [standing.entry for standing in standings]
    ranks = [standing.mean_rank for standing in standings]
    set_aside = comparison.reliability.set_aside
    # An entry that was set aside is the second of its pairs, even where the test favours it.
    apart = {
        tuple(sorted((names.index(pair.first), names.index(pair.second))))
        for pair in comparison.pairs
        if pair.different or (pair.second in set_aside and pair.p is not None and pair.p < ALPHA)
    }
    # A clique is a longest stretch of neighbours in rank of which no two differ significantly.
    cliques: list[tuple[int, int]] = []
    for first in range(len(names)):
        last = first
        while last + 1 < len(names) and not any(
            (other, last + 1) in apart for other in range(first, last + 1)
        ):
            last += 1
        if last > max([first, *(end for _, end in cliques)]):
            cliques.append((first, last))
    entries, instances = len(names), comparison.runs["instance"].nunique()
    critical = stats.studentized_range.ppf(1 - ALPHA, entries, np.inf) * np.sqrt(
        entries * (entries + 1) / (12 * instances)
    )

    def draw(figure: "Figure") -> None:
        axes, bars = figure.subplots(), 0.4 * len(cliques) + 0.9
        for index, (name, rank) in enumerate(zip(names, ranks, strict=True)):
            left = index < entries / 2
            depth, edge = (
                bars + (index if left else entries - 1 - index),
                0.8 if left else entries + 0.2,
            )
            axes.plot([rank, rank, edge], [0, depth, depth], color="black", lw=0.8)
            axes.text(
                edge,
                depth,
                f" {label(name)} ({rank:.2f}) ",
                ha="right" if left else "left",
                va="center",
            )
        for level, (first, last) in enumerate(cliques):
            axes.plot(
                [ranks[first] - 0.03, ranks[last] + 0.03], [0.4 * level + 0.4] * 2, color=BLUE, lw=4
            )
        axes.set(
            xlim=(0.8, entries + 0.2),
            ylim=(bars + entries / 2, 0),
            yticks=[],
            xticks=range(1, entries + 1, entries // 12 + 1),
        )
        axes.spines[["left", "bottom"]].set_visible(False)
        axes.spines["top"].set_visible(True)
        axes.xaxis.tick_top()
        axes.set_title("mean rank", fontsize=9)

    caption = (
        "Critical-difference diagram. A bar joins entries that the corrected pairs cannot tell "
        f"apart. Nemenyi's critical difference is {critical:.2f}."
    )
    return Picture("critical-difference", caption, draw, rows_size(entries + 2))


def sections(comparison: Comparison) -> list[Section]:
    return [
        Section(f"With {comparison.units} as the units", by_instance(comparison)),
        Section("Single runs", by_run(comparison)),
        Section("Results", [results_table(comparison)]),
    ]
