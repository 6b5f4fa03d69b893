"""The tables about giving each instance its own configuration."""

import numpy as np

from benchmarks.records import Record
from benchmarks.tables.cells import (
    Rows,
    distinct,
    mean,
    mean_and_margin,
    number,
    pooled_difference,
    values,
    where,
)

# The gap that one multi-output extra-trees model closes on those folds, with three solvers and all.
REFERENCE = {"ASP-POTASSCO": (74, 80), "MAXSAT12-PMS": (91, 92), "QBF-2011": (83, 90)}
REFERENCE["MIP-2016"] = (3, 3)


def aslib(records: list[Record]) -> Rows:
    table = [["scenario", "with three solvers", "reference", "with all", "reference"]]
    for name in distinct(records, "scenario"):
        row = [name]
        for most, reference in zip((3, None), REFERENCE[name], strict=True):
            own = where(records, scenario=name, most=most)
            closed, margin = (mean(values(own, field), 0) for field in ("closed", "margin"))
            row += [f"{closed} ± {margin}", str(reference)]
        table.append(row)
    return table


def _beside_others(records: list[Record], key: str, field: str) -> Rows:
    headings = ["", "a rule was used", "the answer", "its single configuration", "one plain study"]
    table = [[*headings, "separate studies", "answer less plain", "answer less separate"]]
    for name in distinct(where(records, file="rule"), key):
        own, *others = (
            where(records, file=each, **{key: name}) for each in ("rule", "one", "separate")
        )
        ours, theirs = values(own, field), [values(each, field) for each in others]
        used = f"{sum(values(own, 'has_rule'))} of {len(own)}"
        means = [mean(each) for each in (ours, values(own, "single"), *theirs)]
        gaps = [pooled_difference([(ours, each)], [100]) if each else "" for each in theirs]
        table.append([name, used, *means, *gaps])
    return table


def real_solvers(records: list[Record]) -> Rows:
    return _beside_others(records, "solver", "quality")


def caution(records: list[Record]) -> Rows:
    own, bold = (values(where(records, file=each), "untested") for each in ("rule", "bold"))
    rows = [[mean(own), mean(bold), pooled_difference([(own, bold)], [100])]] if bold else []
    return [["with caution", "without", "the difference"], *rows]


def closed_forms(records: list[Record]) -> Rows:
    table = _beside_others([r for r in records if r["scenario"] != "planning"], "scenario", "cost")
    table[0].append("without the model's say, more by")
    for row in table[1:]:
        own, control = (
            values(where(records, file=each, scenario=row[0]), "untested")
            for each in ("rule", "unaided")
        )
        is_paired = len(own) == len(control)
        row.append(mean_and_margin(np.subtract(control, own)) if is_paired else "")
    return table


def planning(records: list[Record]) -> Rows:
    times = values(where(records, scenario="planning"), "ms_a_run")
    rows = [["5,000", "100", "20", "2,000", number(max(times), 0)]] if times else []
    return [["instances", "features", "parameters", "runs", "ms a run"], *rows]
