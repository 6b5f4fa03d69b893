"""The tables about planning, the final test, gains, manual designs and the statistics."""

import numpy as np

from benchmarks.records import Record
from benchmarks.tables.cells import Rows, distinct, interval, margin, mean, number, values, where
from benchmarks.tuning.sources import is_clear
from tests.simulator.rates import PROMISED, judged

NOISES = {
    "normal": "normal",
    "log-normal 1.1": "log-normal, σ 1.1",
    "log-normal 1.5": "log-normal, σ 1.5",
    "two-humped": "two-humped",
    "timed-out": "timed-out",
    "near-zero": "near zero",
}
DESIGNS = {
    "n2-factorial": "Galarcio's 54 cells",
    "location-factorial": "Valenzuela's 18 treatments",
    "inventory-factorial": "Córdoba's 2³",
}
SHARES = {0.5: "half the solver time", 1: "the same", 10: "ten times as much"}


def _percent(records: list[Record], count: str, total: str = "repeats") -> str:
    if not records:
        return ""
    return number(100 * sum(values(records, count)) / sum(values(records, total)))


def planning(records: list[Record]) -> Rows:
    return [
        ["budget", "ms a run", "in the last fifth", "the winner, % above the optimum"],
        *(
            [
                f"{r['budget']:,}",
                number(r["ms"]),
                number(r["last_fifth_ms"]),
                number(r["quality"], 2),
            ]
            for r in where(records, scenario="categorical")
        ),
    ]


def final_test(records: list[Record]) -> Rows:
    def column(noise: str) -> list[str]:
        own = where(records, noise=noise, seed=0)
        covered = [100 * r["covered"] / r["repeats"] for r in own if r["aim"] != "rank"]
        large = [where(own, aim=aim, instances=50) for aim in ("relative", "rank", "total")]
        return [
            NOISES[noise],
            _percent(own, "better"),
            _percent(own, "worse"),
            number(min(covered, default=None)),
            *(_percent(each, "found") for each in large),
        ]

    labels = ["% of simulations", 'identical solvers: "better"', 'identical solvers: "worse"']
    labels.append("the interval holds a 2.5-fold gain, in the worst case")
    labels += ["that gain is found on 50 instances, with `relative`", "with `rank`", "with `total`"]
    return [list(row) for row in zip(labels, *map(column, NOISES), strict=True)]


def worlds(records: list[Record]) -> Rows:
    labels = {
        "false better": 'a final test says "better", and that is false',
        "uncovered": "the interval misses the true gain",
        "missed": "a gain of ten times the noise or more is not found",
        "worse winner": "after a final test, the answer is over 0.5 % worse than the defaults",
        "false difference": "a comparison calls equal entries different",
    }
    rates = judged(*values(records, "tally"))
    broken = {seed for r in records for seeds in r["complaints"].values() for seed in seeds}
    total = sum(values(records, "worlds"))
    table = [["", "studies", "of", "%", "promised, %", "kinds of world significantly above that"]]
    table.append(["a rule is broken", str(len(broken)), f"{total:,}", "", "", ""])
    for error, kind, made, studies, _ in rates:
        if kind == "all":
            kinds = [(row[1], row[4]) for row in rates if row[0] == error]
            above = ", ".join(f"`{name}`" for name, is_above in kinds if is_above)
            shares = number(100 * made / studies), number(100 * PROMISED[error])
            cells = [str(made), f"{studies:,}", *shares, above or f"none of {len(kinds)}"]
            table.append([labels[error], *cells])
    return table


def gains(records: list[Record]) -> Rows:
    names = distinct(records, "scenario")
    table = [["", *(name.replace("_", " ") for name in names)]]
    for label, field, decimals in (
        ("spread of the true gains, points", "spread", 1),
        ("median error, points", "error", 1),
    ):
        cells = [mean(values(where(records, scenario=name), field), decimals) for name in names]
        table.append([label, *cells])
    moments = {f"after {n} runs": f"covered_at_{n}" for n in (40, 100, 160)} | {
        "in the end": "covered"
    }
    for moment, field in moments.items():
        table.append([f"intervals that hold it {moment}, %"])
        for own in (where(records, scenario=name) for name in names):
            shown = [each[field] for each in own if each.get(field) is not None]
            of = f" ({len(shown)} of {len(own)})" if len(shown) < len(own) else ""
            table[-1].append(mean(shown, 0) + of if shown else "none shown")
    return table


def advice(records: list[Record]) -> Rows:
    table = [["the report said", "studies", "gain added by twice the runs, points"]]
    for may_help, label in (True, "more budget may help"), (False, "it did not say so"):
        added = values(where(records, more_may_help=may_help), "added")
        table.append([label, str(len(added)), mean(added)])
    return table


def manual_designs(records: list[Record]) -> Rows:
    def gain(design: str, share: float) -> str:
        found = values(where(records, file=design, share=share), "gain")
        if len(found) < 2:
            return mean(found, 2)
        middle, half = np.mean(found), margin(found)
        return interval(middle, middle - half, middle + half, 2)

    runs = [mean(values(where(records, file=design, share=0.5), "runs"), 0) for design in DESIGNS]
    return [
        ["our search has", *DESIGNS.values()],
        *([label, *(gain(design, share) for design in DESIGNS)] for share, label in SHARES.items()),
        ["our runs, in half the time", *runs],
    ]


def false_differences(records: list[Record]) -> Rows:
    table = [["design", "simulations", "called different, %"]]
    for design in distinct(records, "design"):
        own = where(records, design=design)
        simulations = sum(values(own, "repeats"))
        table.append([design, f"{simulations:,}", _percent(own, "different", "tests")])
    return table


def sources(records: list[Record]) -> Rows:
    headings = ["scenario", "studies", "with a clear largest change", "named first"]
    table = [[*headings, "changes marked as idle", "of those, over a fifth of the largest"]]
    for name in [*distinct(records, "scenario"), "all"]:
        own = records if name == "all" else where(records, scenario=name)
        clear = [[change[-1] for change in each["changes"]] for each in own if is_clear(each)]
        idle = [
            measured > max(change[-1] for change in each["changes"]) / 5
            for each in own
            for _, _, is_negligible, measured in each["changes"]
            if is_negligible
        ]
        right = sum(gains[0] == max(gains) for gains in clear)
        table.append([name, *map(str, (len(own), len(clear), right, len(idle), sum(idle)))])
    return table


def tuning_luck(records: list[Record]) -> Rows:
    def cell(found: list[Record], field: str) -> str:
        return f"{sum(each[field] for each in found)} of {len(found)}"

    rows: Rows = [["", "repeats", "our verdict says different", "a test over instances does"]]
    for better, name in (0, "the same algorithm twice"), (5, "one is 5 % better"):
        for repeats in sorted({each["repeats"] for each in where(records, better=better)}):
            found = where(records, better=better, repeats=repeats)
            rows.append(
                [name, str(repeats), cell(found, "different"), cell(found, "over_instances")]
            )
    return rows


def shared_workers(records: list[Record]) -> Rows:
    rows: Rows = [
        ["budget", "repeats", "busy until the comparison", "largest share of time over least"]
    ]
    for budget, repeats in sorted({(each["budget"], each["repeats"]) for each in records}):
        found = where(records, budget=budget, repeats=repeats)
        busy, shares = (sorted(each[field] for each in found) for field in ("busy", "shares"))
        spans = (
            f"{100 * busy[0]:.1f} to {100 * busy[-1]:.1f} %",
            f"{shares[0]:.2f} to {shares[-1]:.2f}",
        )
        rows.append([budget, str(repeats), *spans])
    return rows
