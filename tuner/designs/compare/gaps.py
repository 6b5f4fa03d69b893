"""Works out the gaps to the best known values, comparing each with a quantity of its own kind."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from tuner.base.errors import InputError
from tuner.base.sheets.headings import quantity_of
from tuner.designs.compare.best_known import UNNAMED, Known
from tuner.statistics.comparison import Comparison, with_gaps
from tuner.statistics.failures import failures_as_worst

# The metrics that may be compared with best known values, besides the objective.
OTHER_METRICS = ("cost", "distance", "vehicles")
COUNTS = ("vehicles",)  # their gap is a difference, not a percentage
_LENGTHS = {UNNAMED, "cost", "distance"}  # tables call these by each other's names


def counterparts(quantity: str, measured: Sequence[str]) -> list[str]:
    """Returns the measures that best known values of this quantity may be compared with.

    `measured` names what the runs measured, with the objective first.
    """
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
    """Raises InputError if nothing in the file can be compared with what the runs measured."""
    if not any(counterparts(quantity, measured) for quantity in known):
        cause = f"holds {' and '.join(known)}, which cannot be compared with {measured[0]}"
        raise InputError(cause, file)


def add_gaps(
    comparison: Comparison,
    known: Known,
    measures: Mapping[str, pd.Series],
    maximize: bool,
    failed: pd.Series | None = None,
) -> Comparison:
    """Returns the comparison with its gaps to the best known, and notes on what was compared.

    `measures` maps each name to the runs' values, indexed like the comparison's runs. The objective
    comes first. If a quantity could be compared with several, the one nearest in size is taken.

    A failed run gets the worst gap on its instance. `failed` says which runs failed, and is needed
    only if some of them have a value all the same, such as the penalty for a timeout.
    """
    runs, objective, notes = comparison.runs, next(iter(measures)), []
    measured = [name for name, values in measures.items() if values.notna().any()]
    has_failed = runs["value"].isna() if failed is None else failed[runs.index]
    gaps: dict[str, pd.Series] = {}
    for quantity, by_instance in sorted(known.items(), key=lambda item: item[0] in _LENGTHS):
        best = runs["instance"].map(by_instance).astype(float)
        names = [
            name for name in counterparts(quantity, measured or [objective]) if name not in gaps
        ]
        if not names:
            notes.append(f"The runs have nothing to compare with the best known {quantity}.")
            continue
        name = min(names, key=lambda name: _doublings_apart(measures[name], best))
        if name != quantity and (name != objective or quantity not in (UNNAMED, quantity_of(name))):
            notes.append(
                f"The runs' {name} is compared with the best known {quantity or 'values'}."
            )
        sign = -1 if maximize and name == objective else 1
        worse = sign * (measures[name].reindex(runs.index) - best)
        is_count = name in COUNTS and name != objective
        gap = worse if is_count else 100 * worse / best.abs().replace(0, np.nan)
        # An entry that never reports this measure has no gap in it, whether or not it fails.
        is_reported = gap.notna().groupby(runs["entry"]).transform("any")
        gaps[name] = gap.mask(has_failed & is_reported, failures_as_worst(runs["instance"], gap))
    main = objective if objective in gaps else next((n for n in gaps if n not in COUNTS), None)
    return replace(with_gaps(comparison, gaps, main), notes=[*comparison.notes, *notes])


def _doublings_apart(values: pd.Series, best: pd.Series) -> int:
    """Returns by how many doublings the values typically differ from the best known.

    It is rounded down, so that a near tie goes to the objective, which comes first.
    """
    with np.errstate(divide="ignore"):
        ratios = np.log2((values / best).abs()).abs().dropna()
    return int(min(ratios.median(), 1000)) if len(ratios) else 1000
