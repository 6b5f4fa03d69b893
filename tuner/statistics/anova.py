"""Analysis of variance (ANOVA) for crossed factors, with optional blocks.

An ANOVA splits the variation in a response into a part for each *term*, and a remainder, the
*error*. A term is a factor, or an interaction of several factors. An F test then says whether a
term's part is larger than noise would explain.

A term's part is its sum of squares of type II: how much more the model explains when the term is
added to all the terms that do not contain it. In a balanced design, these are the usual sums of
squares.

We fit the models ourselves because statsmodels' table is wrong when terms are aliased (the runs
cannot tell them apart) or cells are empty. Fractional designs and forbidden cells cause both.
"""

import functools
import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import linalg, stats

# Interactions that would give the model more columns than this are left in the error.
MOST_COLUMNS = 300
ROUNDING = 1e-11  # a sum of squares below this share of the total is taken to be zero
RESOLUTION = 1e-15  # a response is known to about this share of its size

Term = tuple[int, ...]  # the indices of the term's factors: one, or several for an interaction


@dataclass(frozen=True)
class Row:
    """One row of an ANOVA table.

    Attributes:
        term: The name of a factor, of an interaction such as `a:b`, of the blocks, or `Residual`.
        df: The degrees of freedom.
        sum_sq: The sum of squares, which is the variation that the term explains.
        mean_sq: `sum_sq` divided by `df`.
        f: The F statistic, which is `mean_sq` divided by that of the error.
        p: The chance of so large an F if the term had no effect.
        share: The term's share of the total sum of squares, known as η².
        note: Why the term could not be tested, if so.
    """

    term: str
    df: int
    sum_sq: float
    mean_sq: float | None = None
    f: float | None = None
    p: float | None = None
    share: float | None = None
    note: str | None = None


@dataclass(frozen=True)
class Anova:
    """An ANOVA table, with the model that was fitted for it.

    Attributes:
        rows: A row for the blocks if there are several, one for each term, and lastly the error's.
        terms: The terms that the model includes.
        r_squared: The share of the variation that the model explains, or None if there is none.
        residuals: Each run's response minus its fitted value.
        fitted: The response that the model predicts for each run.
        notes: Sentences for the user, on the terms that were left out.
    """

    rows: list[Row]
    terms: list[Term]
    r_squared: float | None
    residuals: np.ndarray
    fitted: np.ndarray
    notes: list[str]


def term_columns(codings: Sequence[np.ndarray], term: Term) -> np.ndarray:
    """Returns the model's columns for a term.

    `codings` holds each factor's columns. The term has a column for every product of one column
    from each of its factors.
    """

    def cross(left: np.ndarray, right: np.ndarray) -> np.ndarray:
        return (left[:, :, None] * right[:, None, :]).reshape(len(left), -1)

    return functools.reduce(cross, (codings[factor] for factor in term))


def contrasts(column: pd.Series) -> np.ndarray:
    """Codes a categorical factor as numbers, with a column for each level but the first.

    A column is 1 for the runs at its level, −1 for the runs at the first level, and otherwise 0.
    """
    codes = column.cat.codes.to_numpy()[:, None]
    return (codes == np.arange(1, len(column.cat.categories))) - 1.0 * (codes == 0)


def within(values: np.ndarray, blocks: np.ndarray) -> np.ndarray:
    """Returns the values minus the mean of their block.

    This has the same effect on a fit as a column for each block, and stays cheap with many blocks.
    """
    frame = pd.DataFrame(values)
    # A huge offset would round the mean, so each block's first value is subtracted beforehand.
    frame = frame - frame.groupby(blocks).transform("first")
    return (frame - frame.groupby(blocks).transform("mean")).to_numpy().reshape(values.shape)


class _Fits:
    """Fits the response to any subset of the terms, by least squares within blocks.

    The products of all the model's columns are computed once, and every fit reuses them.
    """

    def __init__(
        self, columns: dict[Term, np.ndarray], response: np.ndarray, blocks: np.ndarray
    ) -> None:
        self.response = within(response, blocks)
        self._matrix = within(np.hstack([np.zeros((len(blocks), 0)), *columns.values()]), blocks)
        self._gram, self._moments = self._matrix.T @ self._matrix, self._matrix.T @ self.response
        ends = itertools.accumulate(each.shape[1] for each in columns.values())
        self._spans = {
            t: range(end - columns[t].shape[1], end) for t, end in zip(columns, ends, strict=True)
        }

    def _solve(self, terms: Sequence[Term]) -> tuple[np.ndarray, np.ndarray]:
        """Fits the terms, and returns the indices and coefficients of their independent columns."""
        wanted = np.array([index for term in terms for index in self._spans[term]], int)
        if not len(wanted):
            return wanted, np.zeros(0)
        gram = self._gram[np.ix_(wanted, wanted)]
        # A pivoted Cholesky factorisation finds the independent columns. It counts from 1.
        factor, order, rank, _ = linalg.lapack.dpstrf(gram, tol=1e-9 * len(self.response))
        kept = wanted[order[:rank] - 1]
        if not rank:
            return kept, np.zeros(0)
        return kept, linalg.cho_solve((factor[:rank, :rank], False), self._moments[kept])

    def explained(self, terms: Sequence[Term]) -> tuple[float, int]:
        """Returns the sum of squares that the terms explain, and their degrees of freedom."""
        kept, coefficients = self._solve(terms)
        return float(coefficients @ self._moments[kept]), len(kept)

    def residuals(self, terms: Sequence[Term]) -> np.ndarray:
        kept, coefficients = self._solve(terms)
        return self.response - self._matrix[:, kept] @ coefficients


def anova(response: pd.Series, factors: pd.DataFrame, block: pd.Series | None) -> Anova:
    """Returns the ANOVA of the response, with as many interactions as can be estimated.

    Each column of `factors` must be categorical with two or more levels, and no value may be
    missing.
    """
    values, names = response.to_numpy(float), [str(name) for name in factors]
    one_block = np.zeros(len(values), int)
    blocks = one_block if block is None else pd.factorize(block)[0]
    codings = [contrasts(factors[name]) for name in factors]
    columns = {term: term_columns(codings, term) for term in _affordable_terms(codings)}
    fits, available_df = _Fits(columns, values, blocks), len(values) - blocks.max() - 1

    def name(term: Term) -> str:
        return ":".join(names[factor] for factor in term)

    terms, notes = _estimable(list(columns), fits, available_df, name)
    if (order := max(map(len, columns), default=0)) < len(names):
        notes.append(
            f"There are too many interactions of more than {order} factors to fit, so they are "
            "left in the error."
        )
    total = float(np.sum(within(values, one_block) ** 2))
    residuals, floor = fits.residuals(terms), ROUNDING * float(fits.response @ fits.response)
    # Noise is judged against the variation within blocks, since that between them may be vast.
    unresolved = float(np.sum((RESOLUTION * values) ** 2))
    if residuals @ residuals <= max(ROUNDING * floor, unresolved):
        residuals, floor = np.zeros(len(values)), max(floor, unresolved)
    error, model_df = float(residuals @ residuals), fits.explained(terms)[1]
    error_df = int(available_df - model_df)

    sums = []  # the name, degrees of freedom and sum of squares of each row
    if blocks.max():
        # The blocks' sum of squares is how much the error grows when they are ignored.
        unblocked = _Fits(columns, values, one_block)
        unblocked_residuals, unblocked_df = (
            unblocked.residuals(terms),
            unblocked.explained(terms)[1],
        )
        sums.append(
            (
                str(getattr(block, "name", "")),
                int(blocks.max() + model_df - unblocked_df),
                float(unblocked_residuals @ unblocked_residuals) - error,
            )
        )
    for term in terms:
        others = [other for other in terms if not set(term) <= set(other)]
        (before, df_before), (after, df_after) = (
            fits.explained(others),
            fits.explained([*others, term]),
        )
        sums.append((name(term), df_after - df_before, after - before))
    rows = [
        _row(term, df, sum_sq if sum_sq > floor else 0.0, error, error_df, total)
        for term, df, sum_sq in sums
    ]
    mean_error = error / error_df if error_df else None
    rows.append(
        Row("Residual", error_df, error, mean_error, share=error / total if total else None)
    )
    fitted = values - residuals
    return Anova(rows, terms, 1 - error / total if total else None, residuals, fitted, notes)


def _affordable_terms(codings: list[np.ndarray]) -> list[Term]:
    """Returns the main effects, and as many orders of interaction as fit in MOST_COLUMNS.

    An order, such as all the interactions of three factors, is included either whole or not at all.
    """
    terms: list[Term] = []
    for order in range(1, len(codings) + 1):
        more = terms + list(
            itertools.islice(itertools.combinations(range(len(codings)), order), MOST_COLUMNS + 1)
        )
        if (
            order > 1
            and sum(math.prod(codings[f].shape[1] for f in term) for term in more) > MOST_COLUMNS
        ):
            break
        terms = more
    return terms


def _estimable(
    candidates: list[Term], fits: _Fits, available_df: int, name: Callable[[Term], str]
) -> tuple[list[Term], list[str]]:
    """Returns the terms that can be estimated, and notes on those that cannot.

    A term is dropped if the runs cannot tell it from the earlier terms or the blocks.
    `available_df` is the number of runs minus the number of blocks. If the terms use all of it,
    nothing is left to estimate the error, so the interactions of the highest order are dropped too.
    """
    terms: list[Term] = []
    aliased, notes, model_df = [], [], 0
    for term in candidates:
        if (df_with_term := fits.explained([*terms, term])[1]) > model_df:
            terms, model_df = [*terms, term], df_with_term
        elif len(term) <= 2:
            aliased.append(name(term))
    if aliased:
        notes.append(
            "These terms are left out, since the runs cannot tell them from earlier terms or the "
            f"blocks: {', '.join(aliased[:30])}."
        )
    if model_df >= available_df and (order := max(map(len, terms), default=0)) > 1:
        terms = [term for term in terms if len(term) < order]
        notes.append(
            f"No run is replicated, so the interactions of {order} factors stand in for the error."
        )
    return terms, notes


def _row(term: str, df: int, sum_sq: float, error: float, error_df: int, total: float) -> Row:
    """Returns a term's row with its F test, or with a note on why there is no test."""
    share = sum_sq / total if total else None
    if df == 0:
        return Row(term, df, 0.0, note="no test: other terms account for it")
    if error_df == 0:
        return Row(term, df, sum_sq, sum_sq / df, share=share, note="no test: no run is replicated")
    if error == 0:
        cause = (
            "the effect is exact, with no noise to test it against"
            if sum_sq
            else "it has no effect, and there is no noise"
        )
        return Row(
            term,
            df,
            sum_sq,
            sum_sq / df,
            share=share,
            note=f"no test: {cause if total else 'the response is constant'}",
        )
    ratio = sum_sq / df / (error / error_df)
    return Row(term, df, sum_sq, sum_sq / df, ratio, float(stats.f.sf(ratio, df, error_df)), share)
