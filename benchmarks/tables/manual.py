"""Lists the manual's tables, and puts them between their marks in docs/benchmarks.md."""

import re
from collections.abc import Callable, Iterable

from benchmarks import records
from benchmarks.records import Record, Recorder
from benchmarks.search.peers import RELEASE
from benchmarks.tables import (
    builtin,
    capping,
    cheap_evidence,
    constraints,
    running,
    search,
    selection,
    tight_budgets,
    tuning,
)
from benchmarks.tables.cells import Rows, distinct, where

MANUAL = records.CHECKOUT / "docs/benchmarks.md"
MARKED = re.compile(r"<!-- table: ([\w-]+) -->\n(.*?)<!-- end -->", re.DOTALL)
NOT_MEASURED = "*This table has no results yet.*\n"  # what a new table's marks hold

# Each table's name, the function that makes its rows, and patterns for its files of results.
TABLES: dict[str, tuple[Callable[[list[Record]], Rows], list[str]]] = {
    "real-solvers": (search.real, ["search/real/*"]),
    "real-verdicts": (search.real_verdicts, ["search/real/*"]),
    "traps": (search.traps, ["search/traps/*"]),
    "worse-than-defaults": (search.worse_than_defaults, ["search/real/*", "search/traps/*"]),
    "smooth": (search.smooth, [f"search/smooth/{name}" for name in search.CLOSED_FORMS]),
    "own-solvers": (search.own_solvers, [f"search/smooth/{name}" for name in search.OWN_SOLVERS]),
    "other-verdicts": (search.other_verdicts, ["search/traps/*", "search/smooth/*"]),
    "returned-defaults": (search.returned_defaults, ["search/real/*", "search/traps/*"]),
    "since-release": (search.since_release, ["search/*/*"]),
    "small-budgets": (tight_budgets.small_budgets, ["small-budgets/*"]),
    "small-budgets-verdicts": (tight_budgets.small_budgets_verdicts, ["small-budgets/*"]),
    "controls": (tight_budgets.controls, ["tuning/controls"]),
    "planning": (tuning.planning, ["tuning/planning"]),
    "final-test": (tuning.final_test, ["tuning/final_test"]),
    "worlds": (tuning.worlds, ["tuning/worlds"]),
    "timeouts": (tight_budgets.timeouts, ["timeouts/*"]),
    "timeouts-verdicts": (tight_budgets.timeouts_verdicts, ["timeouts/*"]),
    "capping-cost": (capping.cost, ["capping/cost/*"]),
    "cheap": (cheap_evidence.winners, ["cheap/*", "cheap/earlier/*", "cheap/capped/*"]),
    "cheap-large": (cheap_evidence.large_winners, ["cheap/large*"]),
    "cheap-verdicts": (cheap_evidence.verdicts, ["cheap/*", "cheap/earlier/*", "cheap/capped/*"]),
    "constraints": (constraints.winners, ["constraints/*"]),
    "constraints-verdicts": (constraints.verdicts, ["constraints/*"]),
    "rule-aslib": (selection.aslib, ["selection/aslib"]),
    "rule-real": (selection.real_solvers, ["selection/real/*/*"]),
    "rule-caution": (selection.caution, ["selection/real/minisat/*"]),
    "rule-closed-forms": (selection.closed_forms, ["selection/closed_forms/*"]),
    "rule-planning": (selection.planning, ["selection/closed_forms/rule"]),
    "moves": (cheap_evidence.moves, ["tuning/moves"]),
    "gains": (tuning.gains, ["tuning/gains"]),
    "advice": (tuning.advice, ["tuning/gains"]),
    "front-page": (running.front_page, ["running/front_page"]),
    "result-tables": (running.result_tables, ["reading/result_tables"]),
    "mirror": (running.mirror, ["running/mirror"]),
    "manual-designs": (tuning.manual_designs, ["manual_designs/*"]),
    "sources": (tuning.sources, ["tuning/sources"]),
    "thesis-gains": (builtin.thesis_gains, ["builtin/thesis_gains"]),
    "presets": (builtin.presets, ["builtin/presets"]),
    "overhead": (running.overhead, ["running/overhead"]),
    "workers-on-ray": (running.workers_on_ray, ["workers/ray"]),
    "racing-peers": (running.racing_peers, ["workers/peers"]),
    "racing-verdicts": (running.racing_verdicts, ["workers/peers"]),
    "budget-time": (running.budget_time, ["budgets/time"]),
    "budget-solver-time": (running.budget_solver_time, ["budgets/solver_time"]),
    "simulated-workers": (running.simulated_workers, ["workers/simulated"]),
    "many-runs": (running.many_runs, ["running/runs"]),
    "slurm": (running.slurm, ["clusters/slurm"]),
    "false-differences": (tuning.false_differences, ["tuning/false_differences"]),
    "tuning-luck": (tuning.tuning_luck, ["experiments/luck"]),
    "shared-workers": (tuning.shared_workers, ["experiments/workers"]),
    "kernels": (builtin.kernels, ["builtin/kernels"]),
    "readings": (builtin.readings, ["builtin/readings"]),
    "rankings": (builtin.rankings, ["builtin/rankings"]),
    "time-windows": (
        builtin.time_windows,
        ["routing/solomon", "routing/distance", "routing/homberger"],
    ),
    "location": (builtin.location, ["routing/prodhon", "routing/hfvrp"]),
    "inventory": (builtin.inventory, ["builtin/inventory"]),
    "truckload": (builtin.truckload, ["builtin/truckload"]),
}


def load(patterns: Iterable[str], commit: str | None = None) -> list[Record]:
    """Returns the latest records of the matching files, each with its file's stem as "file"."""
    found = []
    for pattern in patterns:
        for file in sorted(records.RESULTS.glob(f"{pattern}.jsonl")):
            recorder = Recorder(str(file.relative_to(records.RESULTS).with_suffix("")))
            found += [{"file": file.stem} | record for record in recorder.latest(commit)]
    return found


def load_beside_release(patterns: Iterable[str], commit: str | None = None) -> list[Record]:
    """Returns our records since RELEASE, and ours of RELEASE as those of the peer "release"."""
    since = [r for r in where(load(patterns, commit), method="ours") if r["commit"] != RELEASE]
    as_peer = {"method": "release", "peer": f"release {RELEASE}"}
    return since + [r | as_peer for r in where(load(patterns, RELEASE), method="ours")]


def table_text(name: str, commit: str | None = None) -> str | None:
    """Returns a table in Markdown, and a line that says what was measured.

    Returns None if the table has no raw results of ours, or too few for a single row.
    """
    make_rows, patterns = TABLES[name]
    found = (load_beside_release if name == "since-release" else load)(patterns, commit)
    if not (commits := distinct(where(found, peer=None), "commit")):
        return None
    headings, *rows = make_rows(found)
    if not rows:
        return None
    lines = [_line(headings), "|---" * len(headings) + "|", *map(_line, rows)]
    note = "Measured at commit " + " and ".join(f"`{each}`" for each in commits)
    if peers := sorted(distinct(found, "peer")):
        note += ", against " + ", ".join(peers)
    return "\n".join([*lines, "", f"*{note}.*", ""])


def updated(page: str) -> str:
    """Returns the page with every marked table that has raw results made anew."""

    def replacement(match: re.Match[str]) -> str:
        return f"<!-- table: {match[1]} -->\n{table_text(match[1]) or match[2]}<!-- end -->"

    return MARKED.sub(replacement, page)


def _line(cells: list[str]) -> str:
    return "|" + "".join(f" {cell} |" if cell else " |" for cell in cells)
