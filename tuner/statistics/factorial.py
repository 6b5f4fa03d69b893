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

from tuner.base.notes import some
from tuner.statistics import hypotheses
from tuner.statistics.anova import RESOLUTION, Anova, Term, anova, contrasts, term_columns, within
from tuner.statistics.failures import failures_as_worst
from tuner.statistics.hypotheses import TestResult

# If one block's mean is over this many times another's, a note says that large blocks dominate.
UNLIKE_BLOCKS = 10


@dataclass(frozen=True)
class Level:
    """The mean response of the runs at one level of a factor.

    The differences between blocks are removed first. `margin` is half the width of the mean's 95 %
    confidence interval, or None if the error cannot be estimated. `failures` is how many of the
    `runs` failed, each of which counts as the worst run of its block.
    """

    factor: str
    level: Any
    runs: int
    mean: float
    margin: float | None
    failures: int = 0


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
        factors: The levels of the factors that vary, with a row for each run that counts.
        adjusted: Those runs' responses, minus their block's mean and plus the overall mean.
        anova: The analysis of variance.
        levels: The mean response at each level of each factor.
        regression: The intercept, and then the coefficients of the terms.
        checks: Tests of whether the residuals are normal, equally variable and independent.
        failures: How many runs that failed count as the worst run of their block.
    """

    response: str
    notes: list[str]
    factors: pd.DataFrame = field(default_factory=pd.DataFrame)
    adjusted: pd.Series = field(default_factory=pd.Series)
    anova: Anova | None = None
    levels: list[Level] = field(default_factory=list)
    regression: list[Coefficient] = field(default_factory=list)
    checks: list[TestResult] = field(default_factory=list)
    failures: int = 0


def analyse_factorial(
    table: pd.DataFrame,
    response: str,
    factors: Sequence[str],
    block: str | None = None,
    maximize: bool = False,
) -> FactorialAnalysis:
    """Analyses how the column `response` depends on the columns `factors`.

    `table` has a row for each run. The factors' columns must be categorical. A run without a
    response has failed, and counts as the worst run of its block, which is the lowest if `maximize`
    is true. `block` names the column of blocks, if there is one.
    """
    counted, failed, notes = _counted_runs(table, response, block, -1 if maximize else 1)
    varying = pd.DataFrame({name: counted[name].cat.remove_unused_categories() for name in factors})
    constant = [name for name in varying if len(varying[name].cat.categories) < 2]
    notes += [
        f"{name} has fewer than two levels here, so it has no effect to estimate."
        for name in constant
    ]
    varying = varying.drop(columns=constant)
    if varying.empty:
        return FactorialAnalysis(response, notes)

    values = counted[response]
    blocks = pd.factorize(counted[block])[0] if block else np.zeros(len(counted), int)
    block_means = values.abs().groupby(blocks).mean()
    if block_means.max() > UNLIKE_BLOCKS * block_means.min() > 0:
        notes.append(
            f"The blocks' mean {response} ranges from {block_means.min():.3g} to "
            f"{block_means.max():.3g}. Effects are measured in the same unit, so they mostly "
            "reflect the largest blocks."
        )
    result = anova(values, varying, counted[block] if block else None)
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
                int(failed[at_level.index].sum()),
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
        failures=int(failed.sum()),
    )


def _counted_runs(
    table: pd.DataFrame, response: str, block: str | None, sign: int
) -> tuple[pd.DataFrame, pd.Series, list[str]]:
    """Returns the runs with a response for each, which of them failed, and notes that say so.

    A block in which every run failed is left out.
    """
    blocks = pd.factorize(table[block])[0] if block else np.zeros(len(table), int)
    losses = hypotheses.with_ties(blocks, sign * table[response].astype(float))
    values = sign * failures_as_worst(blocks, losses)
    kept, notes = ~np.isnan(values), []
    failed = table[response].isna()[kept]
    if failed.any():
        notes.append(
            f"{failed.sum()} of {len(table)} runs failed, and have no {response}. In means and "
            f"effects, each counts as the worst run{' of its block' if block else ''}."
        )
    if not kept.all():
        where = f" on {some(table.loc[~kept, block])}" if block else ""
        notes.append(f"All {(~kept).sum()} runs{where} have no {response}, and are left out.")
    counted = table.copy()
    counted[response] = values
    return counted[kept], failed, notes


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
    model = OLS(within(values.to_numpy(), blocks), columns[:, kept])
    # Subtracting the blocks' means used a degree of freedom for each, which OLS does not know.
    model.df_resid = len(values) - blocks.max() - 1 - len(kept)
    fit = model.fit()
    rounding = max(1e-22 * fit.uncentered_tss, np.sum((RESOLUTION * values) ** 2))
    testable = model.df_resid > 0 and fit.ssr > rounding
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
