"""The tables about tuning under a constraint."""

from scipy import stats

from benchmarks.records import Record
from benchmarks.tables.cells import (
    Rows,
    Sample,
    distinct,
    interval,
    listed,
    mean,
    pooled_ratio,
    significant,
    values,
    where,
)

PEERS = {"tpe": "TPE", "tpe 5": "TPE, 5 runs a trial", "gp": "GPSampler"}
PEERS |= {"gp 5": "GPSampler, 5 runs a trial"}
# Each row's label, its method, and what goes before the names of its fields.
ROWS = [("ours, before the final test", "ours", ""), ("ours, after it", "ours", "tested_")]
ROWS += [(label, method, "") for method, label in PEERS.items()]


def winners(records: list[Record]) -> Rows:
    names = distinct(records, "file")
    table = [["method", *names, "feasible in all, %"]]
    for label, method, prefix in ROWS:
        if not (own := where(records, method=method)):
            continue
        cells = []
        for studies in (where(own, file=name) for name in names):
            feasible = where(studies, **{f"{prefix}keeps": True})
            cost = mean(values(feasible, f"{prefix}quality"), 0)
            cells.append(f"{len(feasible)}/{len(studies)}{cost and ' at '}{cost}")
        test = stats.binomtest(sum(values(own, f"{prefix}keeps")), len(own))
        share = (100 * each for each in (test.statistic, *test.proportion_ci()))
        table.append([label, *cells, interval(*share, 0)])
    return table


def _usable_costs(records: list[Record], name: str, method: str) -> Sample:
    """A user whose winner is infeasible must go back to the defaults, which cost 100."""
    return [r["quality"] if r["keeps"] else 100 for r in where(records, file=name, method=method)]


def verdicts(records: list[Record]) -> Rows:
    table = [["peer", "our cost, % above the peer's", "we are better on", "the peer is better on"]]
    for method, label in PEERS.items():
        pairs = {
            name: (_usable_costs(records, name, "ours"), _usable_costs(records, name, method))
            for name in distinct(records, "file")
        }
        if pairs := {name: pair for name, pair in pairs.items() if min(map(len, pair)) > 1}:
            table.append([label, pooled_ratio([*pairs.values()]), *map(listed, significant(pairs))])
    return table
