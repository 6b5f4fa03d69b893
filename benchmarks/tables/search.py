"""The tables that compare our search with its peers."""

from benchmarks.records import Record
from benchmarks.tables.cells import (
    Rows,
    listed,
    mean_and_margin,
    pooled_ratio,
    significant,
    span,
    where,
)

# The names in the records, with their labels in the manual.
METHODS = {
    "ours": "ours",
    "irace": "irace",
    "irace-triple": "irace, 3 × the runs",
    "tpe": "TPE, Wilcoxon",
    "smac": "SMAC3",
    "random": "random",
    "factorial": "factorial",
}
REAL = {
    "minisat": "minisat",
    "cadical": "cadical",
    "pyvrp": "PyVRP",
    "evolution": "evolution",
    "highs": "HiGHS",
    "cp_sat": "CP-SAT",
}
TRAPS = {name: name.replace("_", " ") for name in ("risky", "plateau", "seeded", "good_defaults")}
CLOSED_FORMS = {name: name for name in ("valley", "conditional", "categorical", "cliff")}
OWN_SOLVERS = {name: name for name in ("chromatic", "n2")}
SMOOTH = CLOSED_FORMS | OWN_SOLVERS
SMOOTH_BUDGETS = (200, 500, 1500)
WORSE_THAN_DEFAULTS = 100.5


def qualities(
    records: list[Record], name: str, method: str, runs: int | None = None, field: str = "quality"
) -> list[float]:
    """Returns the quality of each winner. `runs` is needed where a scenario has several budgets."""
    return [
        quality
        for record in where(records, file=name, method=method)
        for budget, quality in record[field].items()
        if quality is not None and runs in (None, int(budget))
    ]


def _rows(records: list[Record], names: dict[str, str], runs: int | None = None) -> Rows:
    """Returns a row for each method. A dash means that it refused the budget."""
    rows = []
    for method, label in METHODS.items():
        studies = [len(where(records, file=name, method=method)) for name in names]
        cells = []
        for name, count in zip(names, studies, strict=True):
            decimals = 2 if name in ("pyvrp", "seeded", *SMOOTH) else 1
            cell = mean_and_margin(qualities(records, name, method, runs), decimals)
            cells.append("–" if count and not cell else cell)
        if any(studies):
            rows.append([label, *cells, span(studies)])
    return rows


def real(records: list[Record]) -> Rows:
    return [["", *REAL.values(), "repeats"], *_rows(records, REAL)]


def traps(records: list[Record]) -> Rows:
    return [["", *TRAPS.values(), "repeats"], *_rows(records, TRAPS)]


def smooth(records: list[Record]) -> Rows:
    return _by_budget(records, CLOSED_FORMS)


def own_solvers(records: list[Record]) -> Rows:
    return _by_budget(records, OWN_SOLVERS)


def _by_budget(records: list[Record], names: dict[str, str]) -> Rows:
    table = [["runs", "", *names.values(), "repeats"]]
    for runs in SMOOTH_BUDGETS:
        for at, row in enumerate(_rows(records, names, runs)):
            table.append(["" if at else f"{runs:,}", *row])
    return table


def _pairs(records: list[Record], method: str, names: dict[str, str], runs: int | None = None):
    """Returns our winners and a peer's, on each scenario where both have enough for a test."""
    pairs = {
        label: (qualities(records, name, "ours", runs), qualities(records, name, method, runs))
        for name, label in names.items()
    }
    return {label: pair for label, pair in pairs.items() if min(map(len, pair)) > 1}


def real_verdicts(records: list[Record]) -> Rows:
    headings = ["against", "solvers", "our winners' cost, % above theirs"]
    table = [[*headings, "ours is better on", "theirs is better on"]]
    for method, label in METHODS.items():
        if method != "ours" and (pairs := _pairs(records, method, REAL)):
            pooled = pooled_ratio(list(pairs.values()))
            table.append([label, str(len(pairs)), pooled, *map(listed, significant(pairs))])
    return table


def other_verdicts(records: list[Record]) -> Rows:
    table = [["against", "cells compared", "ours is better in", "theirs is better in"]]
    for method, label in METHODS.items():
        pairs = _pairs(records, method, TRAPS)
        for runs in SMOOTH_BUDGETS:
            names = {name: f"{name} at {runs:,} runs" for name in SMOOTH}
            pairs |= _pairs(records, method, names, runs)
        if method != "ours" and pairs:
            ours, theirs = significant(pairs)
            table.append([label, str(len(pairs)), str(len(ours)), listed(theirs)])
    return table


def worse_than_defaults(records: list[Record]) -> Rows:
    table = [["", "winners over 0.5 % worse than the defaults"]]
    cases = [(label, method, "quality") for method, label in METHODS.items()]
    cases.insert(1, ("ours, after its final test", "ours", "tested"))
    for label, method, field in cases:
        found = [q for name in REAL | TRAPS for q in qualities(records, name, method, field=field)]
        if found:
            table.append([label, f"{sum(q > WORSE_THAN_DEFAULTS for q in found)} of {len(found)}"])
    return table
