"""The tables about short runs, small instances and earlier studies."""

import numpy as np

from benchmarks.records import Record
from benchmarks.tables.cells import (
    Rows,
    Sample,
    listed,
    mean_and_margin,
    pooled_difference,
    pooled_ratio,
    significant,
    values,
    where,
)

SOLVERS = {"cma_es": "CMA-ES", "l_shade": "L-SHADE", "annealing": "annealing", "ants": "ants"}
SOLVERS |= {"genetic": "genetic", "swarm": "swarm", "pyvrp": "PyVRP", "de": "DE", "sga": "GA"}
LARGE = {f"large {name}": name for name in ("genetic", "n2", "chromatic")} | {
    "large pyvrp": "PyVRP"
}
METHODS = {
    "full": "real runs alone",
    "capped": "real runs, with `capping`",
    "short": "`short_runs`",
    "small": "`instances.small`",
    "earlier": "`warm_start`",
    "earlier best": "`warm_start`, its best alone",
    "reversed short": "short runs that rank backwards",
    "reversed earlier": "an earlier study that ranks backwards",
    "dehb": "DEHB",
    "smac": "SMAC3",
}
Side = tuple[str, int]  # a method and its budget
CONTESTS: list[tuple[Side, Side]] = [
    *((("short", budget), ("full", budget)) for budget in (25, 50, 100, 200)),
    (("short", 25), ("full", 50)),
    (("short", 100), ("full", 200)),
    *((("short", budget), ("capped", budget)) for budget in (50, 200)),
    (("short", 25), ("capped", 50)),
    (("short", 100), ("capped", 200)),
    (("short", 50), ("dehb", 50)),
    (("short", 200), ("dehb", 200)),
    (("short", 50), ("smac", 50)),
    (("small", 25), ("full", 25)),
    (("small", 50), ("full", 50)),
    (("small", 25), ("full", 50)),
    (("earlier", 50), ("full", 50)),
    (("earlier", 50), ("earlier best", 50)),
    (("earlier", 50), ("full", 150)),
    (("reversed short", 100), ("full", 100)),
    (("reversed earlier", 100), ("full", 100)),
]


def _sample(records: list[Record], name: str, side: Side) -> Sample:
    return values(where(records, file=name, method=side[0], budget=side[1]), "quality")


def _winners(records: list[Record], names: dict[str, str]) -> Rows:
    table = [["method", "full runs", *names.values()]]
    for method, label in METHODS.items():
        own = [each for each in where(records, method=method) if each["file"] in names]
        for budget in sorted(set(values(own, "budget"))):
            cells = [mean_and_margin(_sample(own, name, (method, budget))) for name in names]
            table.append([label, str(budget), *cells])
    return table


def winners(records: list[Record]) -> Rows:
    return _winners(records, SOLVERS)


def large_winners(records: list[Record]) -> Rows:
    return _winners(records, LARGE)


def verdicts(records: list[Record]) -> Rows:
    """The gain on offer is that of the best mean in a solver's column."""
    figures = ["the first's cost, % above the second's", "the same, in % of the gain on offer"]
    better = ["the first is better on", "the second is better on"]
    table = [["first", "second", "solvers", *figures, *better]]
    for sides in CONTESTS:
        names = LARGE if sides[0][0] == "small" else SOLVERS
        pairs = {name: tuple(_sample(records, name, side) for side in sides) for name in names}
        if pairs := {name: pair for name, pair in pairs.items() if min(map(len, pair)) > 1}:
            units = [_gain_on_offer(records, name) for name in pairs]
            samples = list(pairs.values())
            pooled = [pooled_ratio(samples), pooled_difference(samples, units)]
            ahead = significant({names[name]: pair for name, pair in pairs.items()})
            labels = [f"{METHODS[method]}, {budget}" for method, budget in sides]
            table.append([*labels, str(len(pairs)), *pooled, *map(listed, ahead)])
    return table


def _gain_on_offer(records: list[Record], name: str) -> float:
    sides = {(each["method"], each["budget"]) for each in where(records, file=name)}
    return 100 - min(np.mean(_sample(records, name, side)) for side in sides)


def moves(records: list[Record]) -> Rows:
    table = [["scenario", "a best value moves", "studies", "name that one", "name any other"]]
    for name, moved in dict.fromkeys((each["scenario"], each["moved"]) for each in records):
        own = values(where(records, scenario=name, moved=moved), "named")
        right = str(sum(moved in named for named in own)) if moved else ""
        wrong = sum(bool(set(named) - {moved}) for named in own)
        table.append([name, "yes" if moved else "no", str(len(own)), right, str(wrong)])
    return table
