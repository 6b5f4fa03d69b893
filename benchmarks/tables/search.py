"""The tables that compare our search with its peers."""

from benchmarks.records import Record
from benchmarks.search.scenarios import scenario
from benchmarks.tables.cells import (
    Rows,
    listed,
    mean_and_margin,
    pooled_difference,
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
DEFAULTS, LARGE_GAIN = 100.0, 90  # qualities, in percent of the defaults' cost
USUAL_RUNS = 500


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


def _pairs(
    records: list[Record],
    method: str,
    names: dict[str, str],
    runs: int | None = None,
    field: str = "quality",
):
    """Returns our winners and a peer's, on each scenario where both have enough for a test."""
    pairs = {
        label: tuple(qualities(records, name, each, runs, field) for each in ("ours", method))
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


def returned_defaults(records: list[Record]) -> Rows:
    """Counts our studies that return the defaults, where some study of any tuner gains a tenth."""

    def row(label: str, names: list[str]) -> list[str]:
        cells = [label]
        for field in ("quality", "tested"):
            found = [
                q for name in names for q in qualities(records, name, "ours", USUAL_RUNS, field)
            ]
            cells.append(f"{found.count(DEFAULTS)} of {len(found)}")
        return cells

    labels = {
        name: label
        for name, label in (REAL | TRAPS).items()
        if qualities(records, name, "ours", USUAL_RUNS)
        and any(q <= LARGE_GAIN for m in METHODS for q in qualities(records, name, m, USUAL_RUNS))
    }
    table = [["", "before the final test", "after it"]]
    table += [row(label, [name]) for name, label in labels.items()]
    return [*table, row("all", list(labels))] if labels else table


def gain_on_offer(name: str, winners: list[float]) -> float:
    """Returns how far a closed form's optimum is below its defaults, in its unit of quality.

    A trap's optimum is taken to be the best of these winners.
    """
    if name in TRAPS:
        return DEFAULTS - min(winners)
    case = scenario(name)
    return case.quality(case.study().defaults)


def since_release(records: list[Record]) -> Rows:
    headings = ["scenarios", "compared", "our winners, % above the release's", "in percent of"]
    table = [["the final test", *headings, "ours is better on", "the release is better on"]]
    for label, field in (("after it", "tested"), ("before it", "quality")):
        rows = _since_release(records, field)
        table += [["" if at else label, *row] for at, row in enumerate(rows)]
    return table


def _since_release(records: list[Record], field: str) -> Rows:
    table = []
    if pairs := _pairs(records, "release", REAL, field=field):
        figures = [str(len(pairs)), pooled_ratio(list(pairs.values())), "its cost"]
        table.append(["real solvers", *figures, *map(listed, significant(pairs))])
    for runs in SMOOTH_BUDGETS:
        names = CLOSED_FORMS | TRAPS
        pairs = _pairs(records, "release", names, runs, field)
        offers = {
            label: gain_on_offer(name, [*pairs[label][0], *pairs[label][1]])
            for name, label in names.items()
            if label in pairs and name != "good_defaults"  # that has no gain on offer
        }
        if offers:
            pooled = pooled_difference([pairs[label] for label in offers], list(offers.values()))
            figures = [str(len(pairs)), pooled, "the gain on offer"]
            table.append(
                [f"closed forms, {runs:,} runs", *figures, *map(listed, significant(pairs))]
            )
    return table
