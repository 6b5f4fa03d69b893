"""Analysis of variance for crossed factors, with optional blocks.

Sums of squares are of type II, which are the usual ones when the design is balanced. The fits are
our own because statsmodels' table is wrong for the aliased terms and empty cells that fractions
and failed runs leave.
"""

import functools
import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import linalg, stats

MOST_COLUMNS = 300  # of the model; higher interactions than fit are left in the error
ROUNDING = 1e-11  # a sum of squares below this share of the total is zero

Term = tuple[int, ...]  # indices of factors


@dataclass(frozen=True)
class Row:
    term: str
    df: int
    sum_sq: float
    mean_sq: float | None = None
    f: float | None = None
    p: float | None = None
    share: float | None = None  # η², of the total sum of squares
    note: str | None = None


@dataclass(frozen=True)
class Anova:
    rows: list[Row]
    terms: list[Term]
    r_squared: float | None
    residuals: np.ndarray
    fitted: np.ndarray
    notes: list[str]


def term_columns(codings: Sequence[np.ndarray], term: Term) -> np.ndarray:
    """Every product of one column from each of the term's factors."""

    def cross(left: np.ndarray, right: np.ndarray) -> np.ndarray:
        return (left[:, :, None] * right[:, None, :]).reshape(len(left), -1)

    return functools.reduce(cross, (codings[factor] for factor in term))


def contrasts(column: pd.Series) -> np.ndarray:
    """A column for each level but the first: 1 at that level, −1 at the first."""
    codes = column.cat.codes.to_numpy()[:, None]
    return (codes == np.arange(1, len(column.cat.categories))) - 1.0 * (codes == 0)


def within(values: np.ndarray, blocks: np.ndarray) -> np.ndarray:
    """The values less their block's mean, which fits the blocks however many they are."""
    frame = pd.DataFrame(values)
    return (frame - frame.groupby(blocks).transform("mean")).to_numpy().reshape(values.shape)


class _Fits:
    """Least squares on subsets of the terms, from one product of the whole model's columns."""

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
        """The columns that are independent, and their coefficients."""
        wanted = np.array([index for term in terms for index in self._spans[term]], int)
        if not len(wanted):
            return wanted, np.zeros(0)
        gram = self._gram[np.ix_(wanted, wanted)]
        factor, order, rank, _ = linalg.lapack.dpstrf(gram, tol=1e-9 * len(self.response))
        kept = wanted[order[:rank] - 1]
        if not rank:
            return kept, np.zeros(0)
        return kept, linalg.cho_solve((factor[:rank, :rank], False), self._moments[kept])

    def explained(self, terms: Sequence[Term]) -> tuple[float, int]:
        """The sum of squares, and the degrees of freedom."""
        kept, coefficients = self._solve(terms)
        return float(coefficients @ self._moments[kept]), len(kept)

    def residuals(self, terms: Sequence[Term]) -> np.ndarray:
        kept, coefficients = self._solve(terms)
        return self.response - self._matrix[:, kept] @ coefficients


def anova(response: pd.Series, factors: pd.DataFrame, block: pd.Series | None) -> Anova:
    """Each factor is categorical with two or more levels, and no value is missing."""
    values, names = response.to_numpy(float), [str(name) for name in factors]
    values = values - values[0]  # so that a constant is exactly zero
    one_block = np.zeros(len(values), int)
    blocks = one_block if block is None else pd.factorize(block)[0]
    codings = [contrasts(factors[name]) for name in factors]
    columns = {term: term_columns(codings, term) for term in _affordable_terms(codings)}
    fits, spare = _Fits(columns, values, blocks), len(values) - blocks.max() - 1

    def name(term: Term) -> str:
        return ":".join(names[factor] for factor in term)

    terms, notes = _estimable(list(columns), fits, spare, name)
    if (order := max(map(len, columns), default=0)) < len(names):
        notes.append(
            f"Interactions of more than {order} factors are too many to fit, and are left in the "
            "error."
        )
    total = float(np.sum((values - values.mean()) ** 2))
    residuals = fits.residuals(terms)
    if residuals @ residuals <= ROUNDING**2 * total:
        residuals = np.zeros(len(values))
    error, rank = float(residuals @ residuals), fits.explained(terms)[1]
    freedom = int(spare - rank)

    sums = []
    if blocks.max():
        unblocked = _Fits(columns, values, one_block)
        left, used = unblocked.residuals(terms), unblocked.explained(terms)[1]
        sums.append(
            (
                str(getattr(block, "name", "")),
                int(blocks.max() + rank - used),
                float(left @ left) - error,
            )
        )
    for term in terms:
        others = [other for other in terms if not set(term) <= set(other)]
        (before, fewer), (after, more) = fits.explained(others), fits.explained([*others, term])
        sums.append((name(term), more - fewer, after - before))
    floor = ROUNDING * float(fits.response @ fits.response)
    rows = [
        _row(term, df, size if size > floor else 0.0, error, freedom, total)
        for term, df, size in sums
    ]
    mean_error = error / freedom if freedom else None
    rows.append(Row("Residual", freedom, error, mean_error, share=error / total if total else None))
    fitted = response.to_numpy(float) - residuals
    return Anova(rows, terms, 1 - error / total if total else None, residuals, fitted, notes)


def _affordable_terms(codings: list[np.ndarray]) -> list[Term]:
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
    candidates: list[Term], fits: _Fits, spare: int, name: Callable[[Term], str]
) -> tuple[list[Term], list[str]]:
    """The terms that the data can tell apart, and that leave something to estimate the error."""
    terms: list[Term] = []
    aliased, notes, rank = [], [], 0
    for term in candidates:
        if (grown := fits.explained([*terms, term])[1]) > rank:
            terms, rank = [*terms, term], grown
        elif len(term) <= 2:
            aliased.append(name(term))
    if aliased:
        notes.append(
            "Left out, since these runs cannot tell them from earlier terms or the blocks: "
            f"{', '.join(aliased[:30])}."
        )
    if rank >= spare and (order := max(map(len, terms), default=0)) > 1:
        terms = [term for term in terms if len(term) < order]
        notes.append(
            f"No run is replicated, so the interactions of {order} factors stand in for the error."
        )
    return terms, notes


def _row(term: str, df: int, size: float, error: float, freedom: int, total: float) -> Row:
    share = size / total if total else None
    if df == 0:
        return Row(term, df, 0.0, note="no test: other terms account for it")
    if freedom == 0:
        return Row(term, df, size, size / df, share=share, note="no test: no run is replicated")
    if error == 0:
        cause = (
            "the effect is exact, with no noise to test it against"
            if size
            else "it has no effect, and there is no noise"
        )
        return Row(
            term,
            df,
            size,
            size / df,
            share=share,
            note=f"no test: {cause if total else 'the response is constant'}",
        )
    ratio = size / df / (error / freedom)
    return Row(term, df, size, size / df, ratio, float(stats.f.sf(ratio, df, freedom)), share)
