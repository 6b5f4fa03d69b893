"""The tables about capping."""

from benchmarks.records import Record
from benchmarks.tables.cells import (
    Rows,
    listed,
    mean,
    mean_and_margin,
    number,
    p_lower,
    pooled_ratio,
    significant,
    span,
    values,
    where,
)

# The names in the records, with their labels in the manual.
TIMES = {"minisat": "minisat", "cadical": "cadical", "highs": "HiGHS", "cp_sat": "CP-SAT"}
TIMES |= {"steep": "steep", "rarely_slow": "rarely slow"}
COSTS = {"pyvrp": "PyVRP"} | {name: name for name in ("evolution", "chromatic", "annealing")}
METHODS = {
    "ours": "ours",
    "uncapped": "ours without capping",
    "half": "ours in half the time",
    "quarter": "ours in a quarter of the time",
    "irace": "irace",
}


def _sample(records: list[Record], name: str, method: str, field: str = "quality") -> list[float]:
    return values(where(records, file=name, method=method), field)


def time(records: list[Record]) -> Rows:
    table = [["", *TIMES.values(), "repeats"]]
    for method, label in METHODS.items():
        samples = [_sample(records, name, method) for name in TIMES]
        if any(samples):
            table.append([label, *map(mean_and_margin, samples), span(map(len, samples))])
    for method, label in ("ours", "our runs with capping"), ("uncapped", "our runs without it"):
        runs = [mean(_sample(records, name, method, "runs"), 0) for name in TIMES]
        table.append([label, *runs, ""])
    return table


def time_verdicts(records: list[Record]) -> Rows:
    headings = ["first", "second", "scenarios", "the first's time, % above the second's"]
    table = [[*headings, "the first is better on", "the second is better on"]]
    for methods in ("ours", "irace"), ("quarter", "irace"), ("ours", "uncapped"):
        pairs = {
            label: tuple(_sample(records, name, method) for method in methods)
            for name, label in TIMES.items()
        }
        if pairs := {label: pair for label, pair in pairs.items() if min(map(len, pair)) > 1}:
            figures = [str(len(pairs)), pooled_ratio(list(pairs.values()))]
            table.append([*map(METHODS.get, methods), *figures, *map(listed, significant(pairs))])
    return table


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
