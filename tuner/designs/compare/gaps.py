"""Gaps to the best known, between like quantities."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from tuner.base.errors import InputError
from tuner.base.sheets.headings import quantity_of
from tuner.designs.compare.best_known import UNNAMED, Known
from tuner.statistics.comparison import Comparison, with_gaps

BESIDE = ("cost", "distance", "vehicles")  # what may be compared, if the objective may not
COUNTS = ("vehicles",)  # their gap is a difference, not a share
_LENGTHS = {UNNAMED, "cost", "distance"}  # tables call these by each other's names


def counterpart(quantity: str, measured: Sequence[str]) -> list[str]:
    """What a column of best known values may be compared with. The objective is `measured[0]`."""
    kinds = {name: quantity_of(name) or UNNAMED for name in measured}
    if quantity == UNNAMED:
        return [measured[0], *(name for name in measured[1:] if kinds[name] != "time")]
    if quantity == "cost":
        return [name for name in measured if kinds[name] in _LENGTHS]
    same = [name for name in measured if kinds[name] == quantity]
    return (
        same or [name for name in measured if quantity in _LENGTHS and kinds[name] in _LENGTHS][:1]
    )


def check_comparable(known: Known, measured: Sequence[str], file: str) -> None:
    if not any(counterpart(quantity, measured) for quantity in known):
        cause = f"holds {' and '.join(known)}, which cannot be compared with {measured[0]}"
        raise InputError(cause, file)


def add_gaps(
    comparison: Comparison, known: Known, measures: Mapping[str, pd.Series], maximize: bool
) -> Comparison:
    """`measures` has the objective first, and is indexed like the comparison's runs."""
    runs, objective, notes = comparison.runs, next(iter(measures)), []
    measured = [name for name, values in measures.items() if values.notna().any()]
    gaps: dict[str, pd.Series] = {}
    for quantity, by_instance in sorted(known.items(), key=lambda item: item[0] in _LENGTHS):
        best = runs["instance"].map(by_instance).astype(float)
        names = [
            name for name in counterpart(quantity, measured or [objective]) if name not in gaps
        ]
        if not names:
            notes.append(f"The runs have nothing to compare with the best known {quantity}.")
            continue
        name = min(names, key=lambda name: _remoteness(measures[name], best))
        if name != quantity and (name != objective or quantity not in (UNNAMED, quantity_of(name))):
            notes.append(
                f"The runs' {name} is compared with the best known {quantity or 'values'}."
            )
        sign = -1 if maximize and name == objective else 1
        worse = sign * (measures[name].reindex(runs.index) - best)
        is_count = name in COUNTS and name != objective
        gaps[name] = worse if is_count else 100 * worse / best.abs().replace(0, np.nan)
    main = objective if objective in gaps else next((n for n in gaps if n not in COUNTS), None)
    return replace(with_gaps(comparison, gaps, main), notes=[*comparison.notes, *notes])


def _remoteness(values: pd.Series, best: pd.Series) -> int:
    """In rough orders of magnitude, so that the objective wins a near tie."""
    with np.errstate(divide="ignore"):
        ratios = np.log2((values / best).abs()).abs().dropna()
    return int(min(ratios.median(), 1000)) if len(ratios) else 1000
