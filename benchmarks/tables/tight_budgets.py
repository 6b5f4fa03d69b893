"""The tables about budgets of a few timeouts, and of a few runs.

Both benchmarks' records are first turned into *winners*: a record for each study, with the fields
"file", "method", "budget", "seed" and "quality". The quality is None if the budget was refused.
"""

import statistics
from collections.abc import Sequence

from benchmarks.records import Record
from benchmarks.tables.cells import (
    Rows,
    Sample,
    distinct,
    listed,
    mean,
    mean_and_margin,
    number,
    pooled_ratio,
    significant,
    span,
    values,
    where,
)
from benchmarks.tables.search import REAL

# The names in the records, with their labels in the manual.
TIMES = {name: name.replace("_", " ") for name in ("steep", "ridge", "mixed", "rarely_slow")}
TIMES |= {"minisat": "minisat", "cp_sat": "CP-SAT", "cryptominisat": "cryptominisat"}
SOLVERS = REAL | {"cryptominisat": "cryptominisat", "cma_es": "CMA-ES"}
METHODS = {
    "ours": "ours",
    "tested": "ours, after its final test",
    "uncapped": "ours without capping",
    "half": "ours in half the time",
    "irace": "irace",
    "release": "the earlier release",
    "release-tested": "the earlier release, after its final test",
    "gp": "GPSampler",
    "smac": "SMAC3",
}
MECHANISMS = {
    "thrift": "preferring quick runs at first: `valley`, in the time of 100 uneven runs",
    "defaults": "trusting the defaults: `well set`, 50 runs",
    "defaults-cadical": "the same on cadical",
    "small": "the rules for small budgets: `well set`, 50 runs",
    "small-cadical": "the same on cadical",
    "small-real": "the same on six real solvers in turn, 30 runs",
    "heavy": "more runs on large instances: `mixed`, 160 runs",
    "generous": "generous caps: `rarely slow`, in the time of 600 runs of the defaults",
    "wary": "only their growing wary: the same",
}
VERDICT_HEADINGS = [
    "scenarios",
    "the first's cost, % above the second's",
    "the first is better on",
    "the second is better on",
]


def _timeouts_winners(records: list[Record]) -> list[Record]:
    return [record | {"budget": record["timeouts"]} for record in records]


def _small_winners(records: list[Record]) -> list[Record]:
    """What a study recommends after its final test becomes a method of its own."""
    after = {"ours": "tested", "release": "release-tested"}
    return [
        record | {"method": method, "budget": int(budget), "quality": quality}
        for record in records
        for method, field in (
            (record["method"], "quality"),
            (after.get(record["method"]), "tested"),
        )
        for budget, quality in record.get(field, {}).items()
    ]


def _budgets(winners: list[Record]) -> list[int]:
    return sorted(distinct(winners, "budget"))


def _cell(studies: list[Record], decimals: int) -> str:
    """Writes the winners' quality. A dash means that every study refused the budget."""
    found = values(studies, "quality")
    if studies and not found:
        return "–"
    cell = mean_and_margin(found, decimals)
    return cell if len(found) == len(studies) else f"{cell} ({len(found)} of {len(studies)})"


def _method_rows(winners: list[Record], names: dict[str, str]) -> Rows:
    """Returns a row for each method among the winners of one budget."""
    rows = []
    for method, label in METHODS.items():
        studies = {name: where(winners, file=name, method=method) for name in names}
        if any(studies.values()):
            cells = [_cell(own, 2 if name == "pyvrp" else 1) for name, own in studies.items()]
            rows.append([label, *cells, span(map(len, studies.values()))])
    return rows


def _under(budget: int, rows: Rows) -> Rows:
    return [["" if at else str(budget), *row] for at, row in enumerate(rows)]


def _pair(winners: list[Record], methods: Sequence[str]) -> tuple[Sample, ...]:
    """Returns two methods' samples on one scenario, over the budgets that both have results for.

    The studies of one seed are not independent, so they give one figure: their geometric mean.
    """
    winners = [winner for winner in winners if winner["quality"] is not None]
    budgets = [
        budget
        for budget in _budgets(winners)
        if all(len(where(winners, method=method, budget=budget)) > 1 for method in methods)
    ]

    def sample(method: str) -> Sample:
        own = [winner for winner in where(winners, method=method) if winner["budget"] in budgets]
        seeds = [values(where(own, seed=seed), "quality") for seed in distinct(own, "seed")]
        return [statistics.geometric_mean(each) for each in seeds if len(each) == len(budgets)]

    return tuple(map(sample, methods))


def _verdicts(winners: list[Record], names: dict[str, str], *methods: str, each: bool) -> Rows:
    """Compares two methods over all budgets, and before that at `each` budget if asked to."""
    parts = {str(budget): where(winners, budget=budget) for budget in _budgets(winners) if each}
    rows = []
    for budget, part in (parts | {"all": winners}).items():
        pairs = {label: _pair(where(part, file=name), methods) for name, label in names.items()}
        if pairs := {label: pair for label, pair in pairs.items() if min(map(len, pair)) > 1}:
            labels = ["", ""] if rows else [METHODS[method] for method in methods]
            figures = [budget, str(len(pairs)), pooled_ratio(list(pairs.values()))]
            rows.append([*labels, *figures, *map(listed, significant(pairs))])
    return rows


def timeouts(records: list[Record]) -> Rows:
    winners, table = _timeouts_winners(records), [["timeouts", "", *TIMES.values(), "repeats"]]
    for budget in _budgets(winners):
        own = where(winners, budget=budget)
        rows = _method_rows(own, TIMES)
        for method, label in ("ours", "our runs with capping"), ("uncapped", "our runs without it"):
            runs = [mean(values(where(own, file=name, method=method), "runs"), 0) for name in TIMES]
            if any(runs):
                rows.append([label, *runs, ""])
        table += _under(budget, rows)
    return table


def timeouts_verdicts(records: list[Record]) -> Rows:
    winners = _timeouts_winners(records)
    return [
        ["first", "second", "timeouts", *VERDICT_HEADINGS],
        *_verdicts(winners, TIMES, "ours", "irace", each=True),
        *_verdicts(winners, TIMES, "half", "irace", each=False),
        *_verdicts(winners, TIMES, "ours", "uncapped", each=True),
    ]


def small_budgets(records: list[Record]) -> Rows:
    winners, table = _small_winners(records), [["runs", "", *SOLVERS.values(), "repeats"]]
    for budget in _budgets(winners):
        table += _under(budget, _method_rows(where(winners, budget=budget), SOLVERS))
    return table


def small_budgets_verdicts(records: list[Record]) -> Rows:
    winners, table = _small_winners(records), [["first", "second", "runs", *VERDICT_HEADINGS]]
    for ours, release in (("tested", "release-tested"), ("ours", "release")):
        for peer in (release, "gp", "smac"):
            table += _verdicts(winners, SOLVERS, ours, peer, each=True)
    return table


def controls(records: list[Record]) -> Rows:
    table = [["mechanism", "with it", "without", "with it, % above without", "repeats"]]
    for name, label in MECHANISMS.items():
        on, off = (
            {each["seed"]: each["quality"] for each in where(records, mechanism=name, on=is_on)}
            for is_on in (True, False)
        )
        if len(seeds := sorted(on.keys() & off.keys())) > 1:
            means = [statistics.geometric_mean(each[seed] for seed in seeds) for each in (on, off)]
            # Both studies of a seed have the same variant of the scenario, so they are a pair.
            ratios = [on[seed] / off[seed] for seed in seeds]
            effect = pooled_ratio([(ratios, [1] * len(seeds))])
            table.append([label, *(number(each, 2) for each in means), effect, str(len(seeds))])
    return table
