"""A factorial experiment on one response: effects, ANOVA, regression and residual checks."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from scipy import linalg, stats

from tuner.statistics import hypotheses
from tuner.statistics.anova import Anova, Term, anova, contrasts, term_columns, within
from tuner.statistics.hypotheses import TestResult

UNLIKE_BLOCKS = 10  # a ratio of their means


@dataclass(frozen=True)
class Level:
    """The mean response at a level, with the blocks evened out, and its 95 % margin."""

    factor: str
    level: Any
    runs: int
    mean: float
    margin: float | None


@dataclass(frozen=True)
class Coefficient:
    """In coded units, −1 to 1. For two levels, the effect is twice the coefficient."""

    term: str
    coefficient: float
    standard_error: float | None
    p: float | None


@dataclass(frozen=True)
class FactorialAnalysis:
    response: str
    notes: list[str]
    factors: pd.DataFrame = field(default_factory=pd.DataFrame)  # of the runs that count
    adjusted: pd.Series = field(default_factory=pd.Series)  # their response, blocks evened out
    anova: Anova | None = None
    levels: list[Level] = field(default_factory=list)
    regression: list[Coefficient] = field(default_factory=list)
    checks: list[TestResult] = field(default_factory=list)


def analyse_factorial(
    table: pd.DataFrame, response: str, factors: Sequence[str], block: str | None = None
) -> FactorialAnalysis:
    """The factors' columns are categorical. A missing response is a failed run."""
    worked = table[table[response].notna()]
    notes = []
    if failed := len(table) - len(worked):
        notes.append(
            f"{failed} of {len(table)} runs have no {response} and are left out, which favours "
            "the settings that failed."
        )
    used = pd.DataFrame({name: worked[name].cat.remove_unused_categories() for name in factors})
    constant = [name for name in used if len(used[name].cat.categories) < 2]
    notes += [
        f"{name} has fewer than two levels here, so it has no effect to estimate."
        for name in constant
    ]
    used = used.drop(columns=constant)
    if used.empty:
        return FactorialAnalysis(response, notes)

    values = worked[response].astype(float)
    blocks = pd.factorize(worked[block])[0] if block else np.zeros(len(worked), int)
    sizes = values.abs().groupby(blocks).mean()
    if sizes.max() > UNLIKE_BLOCKS * sizes.min() > 0:
        notes.append(
            f"The blocks' mean {response} runs from {sizes.min():.3g} to {sizes.max():.3g}. "
            "Effects are in that unit, so they are mostly those of the largest blocks."
        )
    result = anova(values, used, worked[block] if block else None)
    adjusted = pd.Series(within(values.to_numpy(), blocks) + values.mean(), values.index)
    error = result.rows[-1]
    cells = pd.Series(result.residuals, values.index).groupby(
        [used[name] for name in used], observed=True
    )
    return FactorialAnalysis(
        response=response,
        notes=notes + result.notes,
        factors=used,
        adjusted=adjusted,
        anova=result,
        levels=[
            Level(
                str(name),
                plain(level),
                len(own),
                float(own.mean()),
                _margin(error.mean_sq, error.df, len(own)),
            )
            for name in used
            for level, own in adjusted.groupby(used[name], observed=True)
        ],
        regression=_regression(values, used, blocks, result.terms),
        checks=[
            hypotheses.normality(result.residuals),
            hypotheses.equal_variances([cell.to_numpy() for _, cell in cells]),
            hypotheses.independence(result.residuals),
        ],
    )


def plain(value: Any) -> Any:
    return value.item() if isinstance(value, np.generic) else value


def _margin(variance: float | None, freedom: int, runs: int) -> float | None:
    return (
        None if variance is None else float(stats.t.ppf(0.975, freedom) * np.sqrt(variance / runs))
    )


def _coded(column: pd.Series) -> tuple[np.ndarray, list[str]]:
    """Numbers are scaled to run from −1 to 1. Other levels get a contrast each."""
    levels = list(column.cat.categories)
    if len(levels) > 2 and all(type(plain(level)) in (int, float) for level in levels):
        numbers = column.to_numpy(float)
        return (2 * (numbers - numbers.min()) / np.ptp(numbers) - 1)[:, None], [str(column.name)]
    labels = [f"{column.name}[{level}]" for level in levels[1:]]
    return contrasts(column), labels if len(levels) > 2 else [str(column.name)]


def _regression(
    values: pd.Series, factors: pd.DataFrame, blocks: np.ndarray, terms: list[Term]
) -> list[Coefficient]:
    from statsmodels.regression.linear_model import OLS

    codings, labels = zip(*(_coded(factors[name]) for name in factors), strict=True)
    if any(len(factors[name].cat.categories) > 2 for name in factors):
        terms = [term for term in terms if len(term) <= 2]
    if not terms:
        return []
    names = [
        ":".join(parts) for term in terms for parts in itertools.product(*(labels[f] for f in term))
    ]
    raw = np.hstack([term_columns(codings, term) for term in terms])
    columns = within(raw, blocks)
    # Empty cells can leave columns that earlier ones already span.
    sizes = np.abs(linalg.qr(columns, mode="r")[0].diagonal())
    kept = np.flatnonzero(sizes > 1e-8)
    if not len(kept):
        return []
    model = OLS(within(values.to_numpy() - values.iloc[0], blocks), columns[:, kept])
    model.df_resid = len(values) - blocks.max() - 1 - len(kept)
    fit = model.fit()
    testable = model.df_resid > 0 and fit.ssr > 1e-22 * fit.uncentered_tss
    intercept = float(values.mean() - raw[:, kept].mean(axis=0) @ fit.params)
    return [Coefficient("intercept", intercept, None, None)] + [
        Coefficient(
            names[column],
            float(fit.params[at]),
            float(fit.bse[at]) if testable else None,
            float(fit.pvalues[at]) if testable else None,
        )
        for at, column in enumerate(kept)
    ]
