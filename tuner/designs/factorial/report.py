"""Puts a `FactorialAnalysis` into sentences, tables and plots, for a study or `tuner analyze`.

A `suffix` is added to the blocks' names, so that two analyses export to different files.
"""

import itertools
from collections.abc import Callable
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import stats

from tuner.designs.common.fixed_report import MAY_BE_AN_ACCIDENT, failed_everywhere_on
from tuner.designs.common.hypothesis_table import tests_table
from tuner.report.blocks import Block, Picture, Table, Text, p_text, rounded, told_apart
from tuner.report.output.drawing import (
    BLUE,
    GREY,
    grid,
    grid_size,
    label,
    legend,
    name_columns,
    name_rows,
    rows_size,
)
from tuner.statistics.cells import BestCell
from tuner.statistics.factorial import FactorialAnalysis
from tuner.statistics.hypotheses import ALPHA

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_PANELS = 12
MOST_BARS = 25


def _effects(analysis: FactorialAnalysis) -> list[Any]:
    """Returns the ANOVA's rows, without those of the block and the residual."""
    anova = analysis.anova
    return anova.rows[-1 - len(anova.terms) : -1] if anova else []


def choice_sentences(best: BestCell, name_of: Callable[[int], str]) -> list[str]:
    """Says how failures bore on the choice of the best cell. `name_of` gives a cell's levels."""
    reliability, other, sentences = best.reliability, best.passed_over, []
    if best.cell in reliability.fails_on:
        sentences.append(
            "No cell worked on every instance, and this one "
            f"{failed_everywhere_on(reliability, best.cell)}."
        )
    if other is None:
        return sentences
    if other in reliability.fails_on:
        why = failed_everywhere_on(reliability, other)
    elif other in reliability.often_failing:
        why = "fails clearly more often"
    else:
        why = "is behind once its failed runs are counted"
    sentences.append(f"The cell {name_of(other)} does better where it works, but it {why}.")
    if other in reliability.set_aside & reliability.doubtful:
        sentences.append(MAY_BE_AN_ACCIDENT)
    return sentences


def significant_terms(analysis: FactorialAnalysis) -> set[str]:
    """Returns the terms that the verdict names as having an effect."""
    rows = _effects(analysis)
    return {row.term for row in rows if (row.sum_sq if row.p is None else row.p < ALPHA)}


def verdict(analysis: FactorialAnalysis) -> str:
    """Returns the sentences that say which factors and interactions have a significant effect."""
    response, rows = analysis.response, _effects(analysis)
    if not rows:
        return f"There are too few different runs to estimate any effect on {response}."
    if all(row.p is None for row in rows):
        exact = [row.term for row in rows if row.sum_sq]
        moved = f" It changes with {', '.join(exact[:8])}." if exact else ""
        return f"For {response} there is {rows[0].note}.{moved}"
    found = sorted(
        (row for row in rows if row.p is not None and row.p < ALPHA), key=lambda row: -row.sum_sq
    )
    if not found:
        return f"No factor has a significant effect on {response}."
    named = ", ".join(f"{row.term} ({p_text(row.p)})" for row in found[:6])
    if len(found) > 6:
        named += f", and {len(found) - 6} more"
    text = f"Significant effects on {response}, the largest first: {named}."
    if analysis.failures:
        text += " An effect may be due to the failed runs, which count as the worst."
    if any(check.significant for check in analysis.checks):
        text += " The residuals fail a check, so take these p-values as rough."
    return text


def anova_table(analysis: FactorialAnalysis, suffix: str = "") -> list[Block]:
    if analysis.anova is None:
        return []
    rows = [
        (
            r.term,
            r.df,
            r.sum_sq,
            r.mean_sq,
            rounded(r.f, 4),
            rounded(r.p),
            rounded(r.share),
            r.note or "",
        )
        for r in analysis.anova.rows
    ]
    header = ["term", "df", "sum of squares", "mean square", "F", "p", "η²", "note"]
    has_notes = any(row[-1] for row in rows)
    width = len(header) if has_notes else len(header) - 1
    fit = analysis.anova.r_squared
    caption = f"ANOVA of {analysis.response}" + (
        "." if fit is None else f". R² is {100 * fit:.2f} %."
    )
    return [Table(f"anova{suffix}", caption, header[:width], [row[:width] for row in rows])]


def details(analysis: FactorialAnalysis, suffix: str = "") -> list[Block]:
    """Returns all the tables and plots of an analysis."""
    notes: list[Block] = [Text(note) for note in analysis.notes]
    if analysis.anova is None:
        return notes
    terms = [(c.term, c.coefficient, c.standard_error, rounded(c.p)) for c in analysis.regression]
    coding = (
        "Regression in coded units: levels run from −1 to 1, so the effect of a two-level term is "
        "twice its coefficient."
    )
    return [
        *anova_table(analysis, suffix),
        *notes,
        *_pareto(analysis, suffix),
        _main_effects(analysis, suffix),
        *_interactions(analysis, suffix),
        _levels_table(analysis, suffix),
        *_cells_table(analysis, suffix),
        Table(f"regression{suffix}", coding, ["term", "coefficient", "standard error", "p"], terms),
        tests_table(
            f"checks{suffix}", "Checks of the residuals. A p below 0.05 fails.", analysis.checks
        ),
        *_residuals(analysis, suffix),
    ]


def _levels_table(analysis: FactorialAnalysis, suffix: str) -> Table:
    header = ["factor", "level", "runs", "mean", "± (95 %)"]
    caption = f"Mean {analysis.response} at each level, with blocks evened out."
    if analysis.failures:
        header.append("failed")
        caption += " A failed run counts as the worst of its block."
    rows = []
    for factor in analysis.factors:
        levels = [level for level in analysis.levels if level.factor == factor]
        means = told_apart([level.mean for level in levels])
        rows += [
            (factor, str(level.level), level.runs, mean, level.margin, level.failures)
            for level, mean in zip(levels, means, strict=True)
        ]
    return Table(f"levels{suffix}", caption, header, [row[: len(header)] for row in rows])


def _cells_table(analysis: FactorialAnalysis, suffix: str) -> list[Block]:
    """Returns each cell's mean, unless one factor's levels are already the cells."""
    if len(names := list(analysis.factors)) < 2:
        return []
    cells = analysis.adjusted.groupby([analysis.factors[n] for n in names], observed=True)
    means, deviations = told_apart(cells.mean().tolist()), cells.std().tolist()
    rows = [
        (*map(str, levels), runs, mean, rounded(deviation) if runs > 1 else None)
        for (levels, runs), mean, deviation in zip(
            cells.size().items(), means, deviations, strict=True
        )
    ]
    caption = f"Mean {analysis.response} of each cell, with blocks evened out."
    if analysis.failures:
        caption += " A failed run counts as the worst of its block."
    return [Table(f"cells{suffix}", caption, [*names, "runs", "mean", "deviation"], rows)]


def factorial_json(analysis: FactorialAnalysis) -> dict[str, Any]:
    anova = analysis.anova
    return {
        "response": analysis.response,
        "anova": [asdict(row) for row in anova.rows] if anova else [],
        "r_squared": anova.r_squared if anova else None,
        "levels": [asdict(level) for level in analysis.levels],
        "regression": [asdict(term) for term in analysis.regression],
        "checks": [asdict(check) for check in analysis.checks],
        "notes": analysis.notes,
    }


def _pareto(analysis: FactorialAnalysis, suffix: str) -> list[Block]:
    """Returns a bar chart of the effects, the largest first."""
    assert analysis.anova is not None
    rows, freedom = _effects(analysis), analysis.anova.rows[-1].df
    tested = any(row.p is not None for row in rows)

    def size(row: Any) -> float:
        if not tested:
            return row.sum_sq
        if row.p is None:
            return 0
        # A bar is the t statistic with the same p, so terms of any degrees of freedom compare.
        return np.sqrt(row.f) if row.df == 1 or row.p < 1e-200 else stats.t.isf(row.p / 2, freedom)

    rows = sorted(rows, key=size, reverse=True)[:MOST_BARS]

    def draw(figure: "Figure") -> None:
        axes = figure.subplots()
        colours = [BLUE if row.p is not None and row.p < ALPHA else GREY for row in rows]
        axes.barh(range(len(rows)), [size(row) for row in rows], color=colours)
        if tested:
            axes.axvline(stats.t.isf(ALPHA / 2, freedom), color="black", lw=0.8, ls="--")
        name_rows(axes, [row.term for row in rows])
        axes.set_xlabel("standardised effect" if tested else "sum of squares")

    if not any(row.sum_sq for row in rows):
        return []
    caption = "Pareto chart of the effects."
    if tested:
        caption += " Those past the line are significant at 5 %."
    return [Picture(f"pareto{suffix}", caption, draw, rows_size(len(rows)))]


def _main_effects(analysis: FactorialAnalysis, suffix: str) -> Picture:
    names = list(analysis.factors)[: 2 * MOST_PANELS]

    def draw(figure: "Figure") -> None:
        for axes, name in zip(grid(figure, len(names), 4), names, strict=True):
            own = [level for level in analysis.levels if level.factor == name][:30]
            margins = [level.margin or 0 for level in own]
            axes.errorbar(
                range(len(own)),
                [level.mean for level in own],
                margins,
                fmt="o-",
                color=BLUE,
                capsize=3,
            )
            name_columns(axes, [level.level for level in own])
            axes.set_xlabel(label(name))
        figure.supylabel(label(analysis.response), fontsize=9)

    return Picture(
        f"effects{suffix}", "Main effects, with 95 % intervals.", draw, grid_size(len(names), 4)
    )


def _interactions(analysis: FactorialAnalysis, suffix: str) -> list[Block]:
    factors, sizes = analysis.factors, {row.term: row.sum_sq for row in _effects(analysis)}
    pairs = [p for p in itertools.combinations(factors, 2) if ":".join(p) in sizes]
    pairs = sorted(pairs, key=lambda pair: -sizes[":".join(pair)])[:MOST_PANELS]

    def draw(figure: "Figure") -> None:
        for axes, (across, lines) in zip(grid(figure, len(pairs)), pairs, strict=True):
            means = analysis.adjusted.groupby(
                [factors[across], factors[lines]], observed=False
            ).mean()
            means = means.unstack().iloc[:30, :10]
            drawn = axes.plot(range(len(means)), means.to_numpy(), "o-", ms=3)
            name_columns(axes, list(means.index))
            axes.set_xlabel(label(across))
            legend(
                axes,
                drawn,
                list(means.columns),
                title=label(lines),
                fontsize=7,
                title_fontsize=7,
                ncols=3,
                loc="lower center",
                bbox_to_anchor=(0.5, 1),
                columnspacing=0.6,
                handlelength=1,
            )
        figure.supylabel(label(analysis.response), fontsize=9)

    caption = "Interactions of two factors, the largest first. Parallel lines mean none."
    width, height = grid_size(len(pairs))
    return (
        [Picture(f"interactions{suffix}", caption, draw, (width, 1.15 * height))] if pairs else []
    )


def _residuals(analysis: FactorialAnalysis, suffix: str) -> list[Block]:
    assert analysis.anova is not None
    residuals, fitted = analysis.anova.residuals, analysis.anova.fitted

    def draw(figure: "Figure") -> None:
        quantiles = stats.norm.ppf((np.arange(len(residuals)) + 0.5) / len(residuals))
        views = [
            ("normal quantile", quantiles, np.sort(residuals)),
            ("fitted value", fitted, residuals),
            ("run order", np.arange(len(residuals)), residuals),
        ]
        for axes, (name, across, up) in zip(grid(figure, 3), views, strict=True):
            axes.scatter(across, up, s=8, color=BLUE, alpha=0.6, lw=0, rasterized=True)
            axes.set_xlabel(name)
        figure.supylabel("residual", fontsize=9)

    caption = "Residuals. The first should be a straight line, and the others show no pattern."
    return [Picture(f"residuals{suffix}", caption, draw, grid_size(3))] if residuals.any() else []
