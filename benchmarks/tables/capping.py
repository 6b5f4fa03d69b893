"""The table about capping a cost."""

from benchmarks.records import Record
from benchmarks.tables.cells import (
    Rows,
    mean,
    mean_and_margin,
    number,
    p_lower,
    span,
    values,
    where,
)

# The names in the records, with their labels in the manual.
COSTS = {"pyvrp": "PyVRP"} | {name: name for name in ("evolution", "chromatic", "annealing")}


def _sample(records: list[Record], name: str, method: str, field: str = "quality") -> list[float]:
    return values(where(records, file=name, method=method), field)


def cost(records: list[Record]) -> Rows:
    def column(name: str) -> list[str]:
        capped, whole = (_sample(records, name, method) for method in ("ours", "uncapped"))
        decimals = 2 if name in ("pyvrp", "chromatic") else 1
        return [
            COSTS[name],
            mean_and_margin(capped, decimals),
            mean_and_margin(whole, decimals),
            number(p_lower(whole, capped), 2) if min(len(capped), len(whole)) > 1 else "",
            mean(_sample(records, name, "ours", "saved")),
            mean(_sample(records, name, "ours", "runs"), 0),
            span([len(capped), len(whole)]),
        ]

    labels = ["", "with capping", "without capping", "p-value for a loss from capping"]
    labels += ["solver time saved, %", "runs with capping", "repeats"]
    return [list(row) for row in zip(labels, *map(column, COSTS), strict=True)]
