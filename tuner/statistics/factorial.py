"""Analyses one response of a factorial experiment.

The analysis has the mean at each level of each factor, an ANOVA that says which factors matter, a
regression that says how large their effects are, and checks of the ANOVA's assumptions.
"""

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

# If one block's mean is over this many times another's, a note says that large blocks dominate.
UNLIKE_BLOCKS = 10


@dataclass(frozen=True)
class Level:
    """The mean response of the runs at one level of a factor.

    The differences between blocks are removed first. `margin` is half the width of the mean's 95 %
    confidence interval, or None if the error cannot be estimated.
    """

    factor: str
    level: Any
    runs: int
    mean: float
    margin: float | None


@dataclass(frozen=True)
class Coefficient:
    """How much the response changes with one term of the regression.

    The factors are coded to run from −1 to 1. So for a factor with two levels, the effect of going
    from the first level to the second is twice the coefficient.
    """

    term: str
    coefficient: float
    standard_error: float | None
    p: float | None


@dataclass(frozen=True)
class FactorialAnalysis:
    """The analysis of one response. If no factor varies, it has only `response` and `notes`.

    Attributes:
        response: The name of the response.
        notes: Sentences for the user, on what was left out or may mislead.
        factors: The levels of the factors that vary, with a row for each run that did not fail.
        adjusted: Those runs' responses, minus their block's mean and plus the overall mean.
        anova: The analysis of variance.
        levels: The mean response at each level of each factor.
        regression: The intercept, and then the coefficients of the terms.
        checks: Tests of whether the residuals are normal, equally variable and independent.
    """

    response: str
    notes: list[str]
    factors: pd.DataFrame = field(default_factory=pd.DataFrame)
    adjusted: pd.Series = field(default_factory=pd.Series)
    anova: Anova | None = None
    levels: list[Level] = field(default_factory=list)
    regression: list[Coefficient] = field(default_factory=list)
    checks: list[TestResult] = field(default_factory=list)


def analyse_factorial(
    table: pd.DataFrame, response: str, factors: Sequence[str], block: str | None = None
) -> FactorialAnalysis:
    """Analyses how the column `response` depends on the columns `factors`.

    `table` has a row for each run. The factors' columns must be categorical. A run without a
    response has failed, and is left out. `block` names the column of blocks, if there is one.
    """
    worked = table[table[response].notna()]
    notes = []
    if failed := len(table) - len(worked):
        notes.append(
            f"{failed} of {len(table)} runs have no {response} and are left out, which favours "
            "the settings that failed."
        )
    varying = pd.DataFrame({name: worked[name].cat.remove_unused_categories() for name in factors})
    constant = [name for name in varying if len(varying[name].cat.categories) < 2]
    notes += [
        f"{name} has fewer than two levels here, so it has no effect to estimate."
        for name in constant
    ]
    varying = varying.drop(columns=constant)
    if varying.empty:
        return FactorialAnalysis(response, notes)

    values = worked[response].astype(float)
    blocks = pd.factorize(worked[block])[0] if block else np.zeros(len(worked), int)
    block_means = values.abs().groupby(blocks).mean()
    if block_means.max() > UNLIKE_BLOCKS * block_means.min() > 0:
        notes.append(
            f"The blocks' mean {response} ranges from {block_means.min():.3g} to "
            f"{block_means.max():.3g}. Effects are measured in the same unit, so they mostly "
            "reflect the largest blocks."
        )
    result = anova(values, varying, worked[block] if block else None)
    adjusted = pd.Series(within(values.to_numpy(), blocks) + values.mean(), values.index)
    error = result.rows[-1]
    cells = pd.Series(result.residuals, values.index).groupby(
        [varying[name] for name in varying], observed=True
    )
    return FactorialAnalysis(
        response=response,
        notes=notes + result.notes,
        factors=varying,
        adjusted=adjusted,
        anova=result,
        levels=[
            Level(
                str(name),
                plain(level),
                len(at_level),
                float(at_level.mean()),
                _margin(error.mean_sq, error.df, len(at_level)),
            )
            for name in varying
            for level, at_level in adjusted.groupby(varying[name], observed=True)
        ],
        regression=_regression(values, varying, blocks, result.terms),
        checks=[
            hypotheses.normality(result.residuals),
            hypotheses.equal_variances([cell.to_numpy() for _, cell in cells]),
            hypotheses.independence(result.residuals),
        ],
    )


def plain(value: Any) -> Any:
    """Converts a NumPy scalar to Python's own type, and returns any other value as it is."""
    return value.item() if isinstance(value, np.generic) else value


def _margin(variance: float | None, df: int, runs: int) -> float | None:
    """Returns half the width of the 95 % t interval for a mean of so many runs."""
    return None if variance is None else float(stats.t.ppf(0.975, df) * np.sqrt(variance / runs))


def _coded(column: pd.Series) -> tuple[np.ndarray, list[str]]:
    """Returns a factor's columns for the regression, and their names.

    A numeric factor with more than two levels gets one column, scaled to run from −1 to 1. Any
    other factor gets its `contrasts`.
    """
    levels = list(column.cat.categories)
    if len(levels) > 2 and all(type(plain(level)) in (int, float) for level in levels):
        numbers = column.to_numpy(float)
        return (2 * (numbers - numbers.min()) / np.ptp(numbers) - 1)[:, None], [str(column.name)]
    labels = [f"{column.name}[{level}]" for level in levels[1:]]
    return contrasts(column), labels if len(levels) > 2 else [str(column.name)]


def _regression(
    values: pd.Series, factors: pd.DataFrame, blocks: np.ndarray, terms: list[Term]
) -> list[Coefficient]:
    """Fits the response to the coded terms by least squares, within blocks.

    If any factor has more than two levels, interactions of more than two factors are left out. A
    coefficient has no standard error or p-value if there is no noise to test it against.
    """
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
    # When cells are empty, a column can be a combination of earlier ones. Such columns are dropped.
    sizes = np.abs(linalg.qr(columns, mode="r")[0].diagonal())
    kept = np.flatnonzero(sizes > 1e-8)
    if not len(kept):
        return []
    model = OLS(within(values.to_numpy() - values.iloc[0], blocks), columns[:, kept])
    # Subtracting the blocks' means used a degree of freedom for each, which OLS does not know.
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
