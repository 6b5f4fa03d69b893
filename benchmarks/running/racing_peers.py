"""Gives irace and crace 1,000 runs on 16 workers, and our tuner a quarter of their wall time.

All time is virtual, so a peer is not charged for its own work or for the machine's load. Run times
are log-normal, with a median of a minute and σ 1.5.
"""

import argparse
import functools
import heapq
from collections.abc import Iterable
from dataclasses import replace

from benchmarks.common import in_new_processes
from benchmarks.records import Record, Recorder, package_version
from benchmarks.running import virtual_crace
from benchmarks.running.workers import seconds_of
from benchmarks.search import peers
from benchmarks.search.scenario import Params
from benchmarks.search.scenarios import scenario
from tests.simulated_pool import simulate_on

SCENARIOS = ("valley", "conditional", "cliff")
WORKERS, PEERS_RUNS = 16, 1000
OUR_SHARE = 1 / 4  # of a peer's wall time
RECORDER = Recorder("workers/peers")

run_seconds = functools.partial(seconds_of, median=60)


def batch_seconds(runs: Iterable[float], workers: int) -> float:
    """Returns how long runs of these lengths take, if each goes to the first free worker."""
    free_at = [0.0] * workers
    for seconds in runs:
        heapq.heapreplace(free_at, free_at[0] + seconds)
    return max(free_at)


def irace(name: str, seed: int) -> Record:
    """Runs irace, which waits for the whole of each batch of runs before it starts the next."""
    case = scenario(name)
    batches: list[list[float]] = []

    def cost(params: Params, instance: int, seed: int) -> float | None:
        batches[-1].append(run_seconds(params, instance, seed))
        return case.cost(params, instance, seed)

    winners = peers.irace(
        replace(case, cost=cost), [PEERS_RUNS], seed, WORKERS, on_batch=lambda: batches.append([])
    )
    return {
        "quality": case.quality(winners[PEERS_RUNS]),
        "seconds": sum(batch_seconds(batch, WORKERS) for batch in batches),
        "runs": sum(map(len, batches)),
        "batches": len(batches),
    }


def crace(name: str, seed: int) -> Record:
    """Runs crace. Its "seconds" are the least possible: no idle worker, and no cancelled run."""
    case = scenario(name)
    done = virtual_crace.crace(case, PEERS_RUNS, seed, WORKERS, run_seconds)
    return {
        "quality": case.quality(done.winner),
        "seconds": sum(done.run_seconds) / WORKERS,
        "runs": len(done.run_seconds),
        "elapsed": done.elapsed,
    }


def ours(name: str, seed: int, seconds: float) -> Record:
    """Runs our study in so many seconds, and judges what it recommends after its final test."""
    case = scenario(name)
    study = case.study(budget={"time": seconds}, seed=seed, repeatable=False)
    done = simulate_on(WORKERS, study, lambda *run: (case.cost_by_index(*run), run_seconds(*run)))
    return {
        "quality": case.quality(done.conclusions.best.params),
        "seconds": done.seconds,
        "runs": len(done.conclusions.finished),
        "budget": seconds,
    }


# Each peer, with a function that returns its name and version.
PEERS = {"irace": (irace, peers.irace_version), "crace": (crace, lambda: package_version("crace"))}
METHODS = [*PEERS, *(f"ours-vs-{peer}" for peer in PEERS)]


def measure(method: str, name: str, seed: int) -> None:
    key = {"method": method, "scenario": name, "seed": seed}
    if method in PEERS:
        run, version = PEERS[method]
        RECORDER.once(key, functools.partial(run, name, seed), version())
        return
    peer = method.removeprefix("ours-vs-")
    wanted = (key | {"method": peer}).items()
    theirs = [record for record in RECORDER.latest() if wanted <= record.items()]
    if not theirs:
        raise SystemExit(f"{peer} has no record for {name} with seed {seed}. Run it first.")
    RECORDER.once(key, functools.partial(ours, name, seed, OUR_SHARE * theirs[-1]["seconds"]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--methods", nargs="*", default=METHODS, choices=METHODS)
    parser.add_argument("--scenarios", nargs="*", default=SCENARIOS, choices=SCENARIOS)
    parser.add_argument("--repeats", type=int, default=10)
    parser.add_argument("--processes", type=int, default=1)
    options = parser.parse_args()
    for method in sorted(options.methods, key=METHODS.index):
        seeds = range(1, options.repeats + 1)
        cases = [(method, name, seed) for seed in seeds for name in options.scenarios]
        if method == "crace":  # it needs a new process for each tuning
            for case in cases:
                in_new_processes(measure, [case], 1)
        else:
            in_new_processes(measure, cases, options.processes)


if __name__ == "__main__":
    main()
