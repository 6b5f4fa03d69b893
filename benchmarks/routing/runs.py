"""Runs a solver over a set of instances, and keeps each solution for the report to check."""

import json
import resource
import time
from pathlib import Path
from typing import Any, NamedTuple

OUTPUT = Path("benchmarks/output/routing")
SEED = 1


class Suite(NamedTuple):
    family: str
    files: str
    seconds: float
    solvers: tuple[str, ...]
    peer: str = ""  # a function in peer.py
    options: dict[str, str] | None = None

    @property
    def entries(self) -> tuple[str, ...]:
        return self.solvers + ("pyvrp",) * bool(self.peer)


SUITES = {
    "solomon": Suite("time_windows", "solomon/*.txt", 10, ("ants", "ruin"), "fewest_vehicles"),
    "distance": Suite(
        "time_windows",
        "solomon/*.txt",
        10,
        ("ruin",),
        "distance_alone",
        {"objective": "distance", "rounding": "tenths"},
    ),
    "homberger": Suite("time_windows", "homberger/*_10_*.txt", 60, ("ruin",), "fewest_vehicles"),
    "prodhon": Suite("location", "prodhon/*.dat", 30, ("ils", "ruin")),
    "hfvrp": Suite("location", "hfvrp/*.vrp", 30, ("ruin",), "mixed_fleet"),
}


def record_of(name: str, solver: str, instance: Path) -> Path:
    return OUTPUT / name / solver / f"{instance.stem}.json"


def run_suite(name: str, solver: str, data: Path) -> None:
    """Skips the instances that have a record. `megabytes` is this process's peak so far."""
    for instance in sorted(data.glob(SUITES[name].files)):
        if (record := record_of(name, solver, instance)).exists():
            continue
        started, spent = time.perf_counter(), time.process_time()
        found = {"routes": _routes(SUITES[name], solver, instance)}
        found["seconds"] = time.perf_counter() - started
        found["core_seconds"] = time.process_time() - spent
        found["megabytes"] = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        record.parent.mkdir(parents=True, exist_ok=True)
        record.write_text(json.dumps(found))


def _routes(suite: Suite, solver: str, instance: Path) -> Any:
    if solver == "pyvrp":
        from benchmarks.routing import peer

        return getattr(peer, suite.peer)(instance, suite.seconds, SEED)
    import solvers

    name = f"{suite.family}/{solver}"
    result = solvers.solve(name, instance, seconds=suite.seconds, seed=SEED, problem=suite.options)
    return result.solution["routes"]
