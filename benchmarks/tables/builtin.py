"""The tables about the built-in solvers."""

import itertools

import numpy as np

from benchmarks.records import Record
from benchmarks.tables.cells import Rows, distinct, interval, mean, number, values, where

# Figures that the theses themselves publish. Galarcio's are in percent above `genetic`, for each
# number of customers.
THESIS_GAPS = {
    "n1": {10: -1.0, 50: 12.7, 100: 1.6},
    "chromatic": {10: -0.9, 50: 5.0, 100: -3.7},
    "swarm": {10: 2.3, 50: 22.6, 100: 4.2},
}
THESIS_RANKINGS = ["chromatic, genetic, n1, swarm", "n2, genetic, chromatic"]
THESIS_SOLOMON = "422; 59,106"
THESIS_TRUCKS = {72: "147"}

AT_BEST = 1e-4  # percent


def presets(records: list[Record]) -> Rows:
    table = [["solver", "run", "gain, % (95 % interval)", "`tuned` is"]]
    for record in records:
        gain = interval(*record["gain"]) if record["gain"] else "nothing beat the defaults"
        preset = "the winner" if record["adopted"] else "the defaults"
        table.append([f"`{record['solver']}`", f"{record['seconds']:g} s", gain, preset])
    return table


def thesis_gains(records: list[Record]) -> Rows:
    table = [["solver", "preset", "as in", "run", "by its own parameters", "with our additions"]]
    for own in where(records, ours=False):
        key = {name: own[name] for name in ("solver", "preset", "like")}
        gains = [
            interval(*each["gain"]) if each["gain"] else "nothing beat the preset"
            for each in (own, *where(records, ours=True, **key))
        ]
        names = [f"`{name}`" for name in key.values()]
        table.append([*names, f"{own['seconds']:g} s", *gains])
    return table


def kernels(records: list[Record]) -> Rows:
    table = [["solver", "evaluations a second", "times as fast as with the JIT off"]]
    for record in where(records, part="speed"):
        rate, times = float(f"{record['rate']:.3g}"), record["rate"] / record["python_rate"]
        table.append([record["solver"].split("/")[1], number(rate, 0), number(times, 0)])
    return table


def readings(records: list[Record]) -> Rows:
    def cell(reading: str, genetic: Record) -> str:
        customers = genetic["customers"]
        own = values(where(records, reading=reading, customers=customers), "costs")
        gap = mean([100 * np.mean(np.divide(costs, genetic["costs"]) - 1) for costs in own])
        return (
            f"{gap}; {number(THESIS_GAPS[reading][customers])}" if reading in THESIS_GAPS else gap
        )

    bases = where(records, reading="genetic")
    sizes = [f"{base['customers']}; {base['evaluations']:,}" for base in bases]
    table = [["customers; evaluations", *sizes]]
    for reading in distinct(records, "reading")[1:]:
        solver, _, setting = reading.partition(", ")
        label = f"with `{setting}`" if setting else f"`{solver}`"
        table.append([label, *(cell(reading, base) for base in bases)])
    return table


def rankings(records: list[Record]) -> Rows:
    def cell(case: str, tuned: bool) -> str:
        if not (found := where(records, case=case, tuned=tuned)):
            return ""
        ranks, level = found[0]["ranks"], list(map(set, found[0]["level"]))
        order = sorted(ranks, key=ranks.get)
        text = f"{order[0]} {ranks[order[0]]:.2f}"
        for before, name in itertools.pairwise(order):
            text += f"{' ≈' if {before, name} in level else ','} {name} {ranks[name]:.2f}"
        return text

    cases = "paper-galarcio", "paper-galarcio-2"
    return [
        ["", "Case I: 30 instances, runs of 0.05 s", "Case II: 10 instances, runs of 0.2 s"],
        ["the thesis", *THESIS_RANKINGS],
        ["its settings, here", *(cell(case, False) for case in cases)],
        ["tuned", *(cell(case, True) for case in cases)],
    ]


def _solver(name: str) -> str:
    return "PyVRP" if name == "pyvrp" else f"`{name}`"


def time_windows(records: list[Record]) -> Rows:
    def totals(own: list[Record]) -> str:
        vehicles, distance = (sum(values(own, name)) for name in ("vehicles", "distance"))
        return f"{vehicles:.0f}; {distance:,.0f}" if own else ""

    def best_known(suite: str) -> str:
        return totals(
            list({r["instance"]: r["best_known"] for r in where(records, file=suite)}.values())
        )

    headings = ["", "Solomon's 56, 10 s each", "the same, distance alone"]
    table = [[*headings, "six of Homberger's 1,000 customers, 60 s each"]]
    table.append(["best known", best_known("solomon"), "", best_known("homberger")])
    for solver in "ruin", "pyvrp", "ants":
        small, alone, large = (
            where(records, file=suite, solver=solver)
            for suite in ("solomon", "distance", "homberger")
        )
        distance = number(sum(values(alone, "distance")), 0) if alone else ""
        memory = f", in {max(values(large, 'megabytes'))} MB" if large else ""
        table.append([_solver(solver), totals(small), distance, totals(large) + memory])
    return [*table, ["the thesis, from five runs of 1,800 s", THESIS_SOLOMON, "", ""]]


def location(records: list[Record]) -> Rows:
    table = [["instances", "solver", "mean gap, %", "worst", "at the best known"]]
    for suite, label in ("prodhon", "Prodhon's"), ("hfvrp", "mixed fleets"):
        for solver in "ruin", "ils", "pyvrp":
            if own := where(records, file=suite, solver=solver):
                gaps = [100 * r["cost"] / r["best_known"]["cost"] - 100 for r in own]
                at_best = f"{sum(gap < AT_BEST for gap in gaps)} of {len(gaps)}"
                table.append([label, _solver(solver), mean(gaps, 2), number(max(gaps), 2), at_best])
    return table


def inventory(records: list[Record]) -> Rows:
    headings = ["distributors × customers", "HiGHS at 120 s", "its bound"]
    table = [[*headings, "the defaults at 5 s", "`tuned` at 5 s"]]
    for exact in where(records, solver="inventory/exact", seconds=120):
        distributors, customers = (part[1:] for part in exact["instance"].split("-")[:2])
        row = [f"{distributors} × {customers}", "no plan", ""]
        if exact["cost"] is not None:
            row[1:] = number(exact["cost"], 0), number(exact["bound"], 0)
        for preset in None, "tuned":
            runs = where(
                records, solver="inventory/genetic", instance=exact["instance"], preset=preset
            )
            costs = [run["cost"] for run in runs]
            row.append("no plan" if None in costs else mean(costs, 0))
        table.append(row)
    return table


def truckload(records: list[Record]) -> Rows:
    def total(runs: list[Record], field: str) -> str:
        """A total that lacks a day cannot be compared with the others, so it is left blank."""
        days = [int(each) for each in values(runs, field)]
        return str(sum(days)) if len(days) == len(distinct(records, "instance")) else ""

    solvers = ("exact", "anneal", "genetic", "greedy")
    table = [["shift", "bound", *map(_solver, solvers), "the thesis"]]
    for periods in 72, 48:
        own = where(records, problem={"shift": 20 * periods})
        bound = total(where(own, solver="truckload/exact"), "bound")
        trucks = [total(where(own, solver=f"truckload/{name}"), "trucks") for name in solvers]
        table.append([f"{periods} periods", bound, *trucks, THESIS_TRUCKS.get(periods, "")])
    return table
