"""Works out the gaps to the best known values, comparing each with a quantity of its own kind."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from tuner.base.errors import InputError
from tuner.base.sheets.headings import quantity_of
from tuner.designs.common.best_known import UNNAMED, Known
from tuner.runs.objective import objective_value
from tuner.runs.records import Outcome
from tuner.statistics.comparison import Comparison, with_gaps
from tuner.statistics.failures import failures_as_worst
from tuner.study.study import Study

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


@dataclass(frozen=True)
class Gaps:
    """Runs' gaps to the best known values.

    Attributes:
        by_measure: Each run's gap in each measure. It is in percent, unless `is_count` says not.
        best: The best known value that each run is compared with, by measure.
        main: The measure whose gap stands for all, if there is one.
        notes: Sentences on what was compared with what.
    """

    by_measure: dict[str, pd.Series]
    best: dict[str, pd.Series]
    main: str | None
    notes: list[str]

    def is_count(self, measure: str) -> bool:
        """Whether this gap is a plain difference."""
        return measure in COUNTS and measure != self.main


def measures_of(study: Study, outcomes: Sequence[Outcome]) -> dict[str, pd.Series]:
    """Returns what these runs measured that a best known value may be of, the objective first."""
    objective = study.objectives[0]
    measures = {objective: [objective_value(study, each) for each in outcomes]}
    for name in (name for name in OTHER_METRICS if name != objective):
        measures[name] = [None if each.failure else each.metric(name) for each in outcomes]
    return {name: pd.Series(values, dtype=float) for name, values in measures.items()}


def add_gaps(
    comparison: Comparison,
    known: Known,
    measures: Mapping[str, pd.Series],
    maximize: bool,
    failed: pd.Series | None = None,
) -> Comparison:
    """Returns the comparison with the gaps of `gaps_of`, and its notes."""
    gaps = gaps_of(comparison.runs, known, measures, maximize, failed)
    notes = [*comparison.notes, *gaps.notes]
    return replace(with_gaps(comparison, gaps.by_measure, gaps.main), notes=notes)


def gaps_of(
    runs: pd.DataFrame,
    known: Known,
    measures: Mapping[str, pd.Series],
    maximize: bool,
    failed: pd.Series | None = None,
) -> Gaps:
    """Returns the gaps of these runs, which have the columns `entry`, `instance` and `value`.

    `measures` maps each name to the runs' values, indexed like `runs`. The objective comes first.
    If a quantity could be compared with several, the one nearest in size is taken.

    A failed run gets the worst gap on its instance. `failed` says which runs failed, and is needed
    only if some of them have a value all the same, such as the penalty for a timeout.
    """
    objective, notes, compared_with = next(iter(measures)), [], {}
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
        compared_with[name] = best
        sign = -1 if maximize and name == objective else 1
        worse = sign * (measures[name].reindex(runs.index) - best)
        is_count = name in COUNTS and name != objective
        gap = worse if is_count else 100 * worse / best.abs().replace(0, np.nan)
        # An entry that never reports this measure has no gap in it, whether or not it fails.
        is_reported = gap.notna().groupby(runs["entry"]).transform("any")
        gaps[name] = gap.mask(has_failed & is_reported, failures_as_worst(runs["instance"], gap))
    main = objective if objective in gaps else next((n for n in gaps if n not in COUNTS), None)
    return Gaps(gaps, compared_with, main, notes)


def _doublings_apart(values: pd.Series, best: pd.Series) -> int:
    """Returns by how many doublings the values typically differ from the best known.

    It is rounded down, so that a near tie goes to the objective, which comes first.
    """
    with np.errstate(divide="ignore"):
        ratios = np.log2((values / best).abs()).abs().dropna()
    return int(min(ratios.median(), 1000)) if len(ratios) else 1000
