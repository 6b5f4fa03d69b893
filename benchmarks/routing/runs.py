"""The suites of public instances, and the process that runs one solver on them.

Its arguments are a suite, a solver and the files, and it prints a line of JSON for each solution.
It imports only the solver that it runs, so that the memory it measures is that solver's.
"""

import json
import sys
import time
from pathlib import Path
from typing import Any, NamedTuple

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
        return (*self.solvers, "pyvrp") if self.peer else self.solvers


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


def main(name: str, solver: str, *files: str) -> None:
    for file in files:
        started, spent = time.perf_counter(), time.process_time()
        routes = _routes(SUITES[name], solver, Path(file))
        usage = {
            "seconds": round(time.perf_counter() - started, 2),
            "core_seconds": round(time.process_time() - spent, 2),
            "megabytes": round(_peak_megabytes()),
        }
        print(json.dumps({"routes": routes, "usage": usage}), flush=True)


def _peak_megabytes() -> float:
    """Returns this process's peak so far. Linux's `ru_maxrss` would include its parent's."""
    status = Path("/proc/self/status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) / 1024


def _routes(suite: Suite, solver: str, instance: Path) -> Any:
    if solver == "pyvrp":
        from benchmarks.routing import peer

        return getattr(peer, suite.peer)(instance, suite.seconds, SEED)
    import solvers

    name = f"{suite.family}/{solver}"
    result = solvers.solve(name, instance, seconds=suite.seconds, seed=SEED, problem=suite.options)
    return result.solution["routes"]


if __name__ == "__main__":
    main(*sys.argv[1:])
