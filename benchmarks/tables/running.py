"""The tables about the platform's overhead, many workers, budgets in seconds, and clusters."""

import math

from scipy import stats

from benchmarks.records import Record
from benchmarks.tables.cells import (
    Rows,
    distinct,
    interval,
    listed,
    mean,
    mean_and_margin,
    number,
    pooled_difference,
    significant,
    span,
    values,
    where,
)
from benchmarks.tables.search import gain_on_offer

RACED = ("valley", "conditional", "cliff")
RACING_PEERS = ("irace", "crace")
# The names in the records, with their labels in the manual.
NIGHT_TIMES = {"chance": "pure chance", "predictable": "by instance and parameter"}
KEPT_WITHIN = 0.02  # of `budget.solver_time`, or else within one run


def _percent(shares: list[float], decimals: int = 1) -> str:
    return f"{mean([100 * share for share in shares], decimals)} %"


def mirror(records: list[Record]) -> Rows:
    table = [["store", "trials a second", "the mirror's own CPU for each"]]
    for record in records:
        label = "our SQLite file"
        if workers := record.get("workers"):
            label = f"MLflow's server, with {workers} worker{'s' if workers > 1 else ''}"
        table.append([label, number(record["trials_a_second"], 0), f"{record['mirror_ms']:.0f} ms"])
    return table


def overhead(records: list[Record]) -> Rows:
    parts, rows = {record["part"]: record for record in records}, {"what": "result"}
    if found := parts.get("help"):
        rows["`tuner --help`"] = f"{found['seconds']:.2f} s"
    if found := parts.get("quickstart"):
        rows["`tuner run quickstart`, with an empty compilation cache"] = (
            f"{found['seconds']:.0f} s"
        )
        label = "its gain over the thesis' settings in percent, with 0.05 s for every run"
        rows[label] = interval(*found["gain"])
    if found := parts.get("busy"):
        label = "share of two workers' time inside the solver, with runs of 1 s"
        rows[label] = _percent([found["busy"]])
        peaks = "{driver:.0f} MB; {actor:.0f} and {solver:.0f} MB; {mirror:.0f} MB"
        label = "peak memory: driver; actor and its solver; MLflow mirror"
        rows[label] = peaks.format(**found["megabytes"])
    if found := parts.get("command"):
        label = "a trivial command: started directly; from one run's start to the next in a study"
        rows[label] = f"{found['direct_ms']:.1f} ms; {found['study_ms']:.1f} ms"
    return [list(row) for row in rows.items()]


def workers_on_ray(records: list[Record]) -> Rows:
    table = [
        ["workers", "runs", "median run", "busy in the search", "to the end of the final test"]
    ]
    for record in records:
        size = [str(record["workers"]), f"{record['runs']:,}", f"{record['median']:g} s"]
        table.append([*size, _percent([record["busy_in_search"]]), _percent([record["busy"]])])
    return table


def racing_peers(records: list[Record]) -> Rows:
    table = [["", *RACED, "hours", "runs", "repeats"]]
    for peer in RACING_PEERS:
        for method, label in (
            (peer, peer),
            (f"ours-vs-{peer}", f"ours, in a quarter of {peer}'s time"),
        ):
            if own := where(records, method=method):
                samples = [values(where(own, scenario=name), "quality") for name in RACED]
                hours = mean([seconds / 3600 for seconds in values(own, "seconds")], 2)
                cells = [mean_and_margin(sample, 2) for sample in samples]
                sizes = [hours, mean(values(own, "runs"), 0), span(map(len, samples))]
                table.append([label, *cells, *sizes])
    return table


def racing_verdicts(records: list[Record]) -> Rows:
    headings = ["against", "scenarios", "our winners above theirs, % of the gain on offer"]
    table = [[*headings, "ours is better on", "theirs is better on"]]
    for peer in RACING_PEERS:
        pairs = {
            name: tuple(
                values(where(records, method=method, scenario=name), "quality")
                for method in (f"ours-vs-{peer}", peer)
            )
            for name in RACED
        }
        if pairs := {name: pair for name, pair in pairs.items() if min(map(len, pair)) > 1}:
            offers = [
                gain_on_offer(name, [*ours, *theirs]) for name, (ours, theirs) in pairs.items()
            ]
            pooled = pooled_difference(list(pairs.values()), offers)
            table.append([peer, str(len(pairs)), pooled, *map(listed, significant(pairs))])
    return table


def budget_time(records: list[Record]) -> Rows:
    headings = ["run times", "runs that count", "of those, cut off", "the workers' time in them"]
    table = [[*headings, "at the least", "the longest study, of the budget", "overruns"]]
    for times, label in NIGHT_TIMES.items():
        if own := where(records, times=times):
            counted, elapsed = values(own, "counted"), values(own, "elapsed")
            table.append(
                [
                    label,
                    mean(values(own, "runs"), 0),
                    _percent(values(own, "cut_off")),
                    _percent(counted),
                    _percent([min(counted)]),
                    _percent([max(elapsed)]),
                    f"{sum(share > 1 for share in elapsed)} of {len(own)}",
                ]
            )
    return table


def budget_solver_time(records: list[Record]) -> Rows:
    headings = ["the budget, in mean runs", "run times", "workers", "used, % of the budget"]
    table = [[*headings, "its range", "within 2 %, or one run"]]
    for worth, times, workers in sorted({(r["worth"], r["times"], r["workers"]) for r in records}):
        own = where(records, worth=worth, times=times, workers=workers)
        used = [100 * share for share in values(own, "used")]
        misses = [round(abs(r["used"] - 1) - max(KEPT_WITHIN, r["longest"]), 6) > 0 for r in own]
        figures = [mean(used), f"{number(min(used))} to {number(max(used))}"]
        kept = f"{misses.count(False)} of {len(own)}"
        table.append([str(worth), times, str(workers), *figures, kept])
    return table


def simulated_workers(records: list[Record]) -> Rows:
    def logs(own: list[Record]) -> dict[tuple[str, int], float]:
        """The 0.01 keeps a winner that is all but optimal from deciding the test."""
        return {(r["scenario"], r["seed"]): math.log(r["quality"] + 0.01) for r in own}

    names, sizes = distinct(records, "scenario"), distinct(records, "workers")
    table = [["workers", "runs", "busy in the search", "to the end", "hours", *names, "p"]]
    first = logs(where(records, workers=sizes[0]))
    for workers in sizes:
        own = where(records, workers=workers)
        losses = [log - first[study] for study, log in logs(own).items() if study in first]
        testable = workers != sizes[0] and len(losses) > 1
        p = stats.ttest_1samp(losses, 0, alternative="greater").pvalue if testable else None
        table.append(
            [
                f"{workers:,}, repeatable" if own[0]["repeatable"] else f"{workers:,}",
                f"{own[0]['runs']:,}",
                _percent(values(own, "busy_in_search"), 0),
                _percent(values(own, "busy"), 0),
                mean(values(own, "hours")),
                *(mean(values(where(own, scenario=name), "quality"), 2) for name in names),
                number(p, 2),
            ]
        )
    return table


def many_runs(records: list[Record]) -> Rows:
    rates = records[-1]["ms"]
    return [
        ["after this many runs", *(f"{int(runs):,}" for runs in rates)],
        ["ms a run, over the last 5,000", *map(number, rates.values())],
    ]


def slurm(records: list[Record]) -> Rows:
    table = [["what happens", "result"]]
    for record in records:
        facts = {k: v for k, v in record.items() if k not in ("file", "commit", "scenario")}
        facts["left the network"] = "yes" if facts["left the network"] else "no"
        table.append([record["scenario"], "; ".join(f"{k}: {v}" for k, v in facts.items())])
    return table


def front_page(records: list[Record]) -> Rows:
    table = [["200 studies", "the page opens in, s", "all rows are there after, s"]]
    for each in records:
        table.append([each["case"], f"{each['slowest']:.2f}", f"{each['complete']:.1f}"])
    return table


def result_tables(records: list[Record]) -> Rows:
    table = [["outcome", "tables", "copies with the same outcome", "repositories"]]
    for outcome in distinct(records, "outcome"):
        own = [each for each in records if each["outcome"] == outcome]
        alike, copies = (sum(each[key] for each in own) for key in ("copies alike", "copies"))
        names = ", ".join(each["repository"] for each in own)
        table.append([outcome, str(len(own)), f"{alike} of {copies}", names])
    return table
