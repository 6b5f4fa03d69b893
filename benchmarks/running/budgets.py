"""Measures how well a study keeps to a budget in seconds, on simulated workers and `valley`.

`time` gives 16 workers a `budget.time` of eight hours, and records how much of their time went to
runs that count. `solver_time` records how much of a `budget.solver_time` was used.
"""

import argparse
import functools
import itertools
import math
import random
from statistics import NormalDist

from benchmarks.common import in_new_processes
from benchmarks.records import Record, Recorder
from benchmarks.running.workers import seconds_of
from benchmarks.search.scenario import Params
from benchmarks.search.scenarios import scenario
from tests.simulated_pool import simulate_on

SIGMA = 1.5
NIGHT, NIGHT_WORKERS = 8 * 3600, 16
LONGEST = NIGHT / 30
NIGHT_MEDIAN = LONGEST / math.exp(SIGMA * NormalDist().inv_cdf(0.98))  # 2 % reach LONGEST
BEST_SIZE = 11  # the optimum of valley's parameter `size`
MINUTE = 60


def by_instance_and_parameter(params: Params, instance: int, seed: int) -> float:
    """Returns a time that grows with the root of `size`, and whose σ over the instances is 1.

    With luck added, the times of one configuration have SIGMA. The best has NIGHT_MEDIAN.
    """
    count = scenario("valley").instances
    hardness = math.exp(NormalDist().inv_cdf((instance % count + 0.5) / count))
    rng = random.Random(repr(("time", sorted(params.items()), instance, seed)))
    luck = rng.lognormvariate(0, math.sqrt(SIGMA**2 - 1))
    return NIGHT_MEDIAN * math.sqrt(params["size"] / BEST_SIZE) * hardness * luck


NIGHT_TIMES = {
    "chance": functools.partial(seconds_of, median=NIGHT_MEDIAN),
    "predictable": by_instance_and_parameter,
}
# The seconds of a run, and their mean.
SOLVER_TIMES = {
    "even": (lambda *run: MINUTE, MINUTE),
    "uneven": (functools.partial(seconds_of, median=MINUTE), MINUTE * math.exp(SIGMA**2 / 2)),
}


def night(times: str, seed: int) -> Record:
    """Runs a study of eight hours, whose solver stops by itself at the study's timeout.

    A run counts if it has an outcome. One of the final test must also be in a pair that the verdict
    used. "counted" is their share of the workers' time over the whole budget, even if the study
    ended early.
    """
    case = scenario("valley")

    def solver(*run: object) -> tuple[float | None, float]:
        return case.cost_by_index(*run), min(NIGHT_TIMES[times](*run), LONGEST)

    study = case.study(budget={"time": NIGHT}, run={"timeout": LONGEST}, seed=seed)
    done = simulate_on(NIGHT_WORKERS, study, solver)
    found = done.conclusions
    tested = {run.key for pair in found.test_runs for run in pair}
    counted = [run for run in found.finished if run.phase.steers or run.key in tested]
    return {
        "counted": sum(run.outcome.seconds for run in counted) / (NIGHT_WORKERS * NIGHT),
        "elapsed": done.seconds / NIGHT,
        "runs": len(counted),
        "cut_off": sum(run.outcome.seconds >= LONGEST for run in counted) / len(counted),
        "quality": case.quality(found.best.params),
    }


def solver_time(worth: int, workers: int, times: str, seed: int) -> Record:
    """Runs a study with no final test, whose solver time is `worth` runs of the mean length.

    "used" and "longest" are shares of the budget. They take in every attempt, stopped ones too.
    """
    case, (seconds, mean) = scenario("valley"), SOLVER_TIMES[times]
    budget = worth * mean
    study = case.study(budget={"solver_time": budget, "test_runs": 0}, seed=seed)
    done = simulate_on(workers, study, lambda *run: (case.cost_by_index(*run), seconds(*run)))
    found = done.conclusions
    attempts = [end.seconds for run in found.runs for end in (*run.excused, run.outcome) if end]
    return {
        "used": sum(attempts) / budget,
        "longest": max(attempts) / budget,
        "runs": len(found.finished),
    }


# Each part's function, and the values of its arguments other than the seed.
PARTS = {
    "time": (night, {"times": NIGHT_TIMES}),
    "solver_time": (
        solver_time,
        {"worth": (20, 300), "workers": (1, 4, 16), "times": SOLVER_TIMES},
    ),
}


def measure(part: str, key: Record) -> None:
    Recorder(f"budgets/{part}").once(key, functools.partial(PARTS[part][0], **key))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="*", default=list(PARTS), choices=PARTS)
    parser.add_argument("--repeats", type=int, default=10)
    parser.add_argument("--processes", type=int, default=1)
    options = parser.parse_args()
    for part in options.parts:
        axes = {"seed": range(1, options.repeats + 1)} | PARTS[part][1]
        keys = [dict(zip(axes, each, strict=True)) for each in itertools.product(*axes.values())]
        in_new_processes(measure, [(part, key) for key in keys], options.processes)


if __name__ == "__main__":
    main()
