"""Capping, at equal solver time: `python -m benchmarks.capping time` or `cost`.

Our real loop runs on one simulated worker. A time is the solver's own count of work, scaled so that
the defaults take 10 s. Results are kept in benchmarks/output, so an interrupted run goes on.
"""

import argparse
import functools
import json
import multiprocessing
import random
import statistics
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import pandas as pd
from scipy import stats

from benchmarks.search import peers
from benchmarks.search.own_solvers import own_solver
from benchmarks.search.scenario import OF_DEFAULTS, OUTPUT, TEST, Params, Scenario
from benchmarks.search.scenarios import scenario
from tests.simulated_pool import simulate_on

DEFAULT_SECONDS, TIMEOUT = 10, 300
SOLVER_TIME = 600 * DEFAULT_SECONDS
WHOLE_RUNS = 500  # a cost's budget
RESULTS = OUTPUT / "capping.jsonl"


def steep(name: str, sigma: float) -> Scenario:
    """A closed form as a time. A typical configuration is ten times slower than the best."""
    case = scenario(name)
    samples = case.study().space.samples(random.Random(1).random, 99)
    typical = statistics.median(map(case.quality, samples))

    def slowness(params: Params) -> float:
        return 10 ** (case.quality(params) / typical)

    def seconds(params: Params, instance: int, seed: int) -> float:
        luck = random.Random(repr((sorted(params.items()), instance, seed)))
        size = random.Random(instance).lognormvariate(0, 0.7)
        return size * slowness(params) * luck.lognormvariate(0, sigma)

    base = slowness(case.study().defaults)
    return Scenario(case.parameters, seconds, lambda p: 100 * slowness(p) / base, OF_DEFAULTS)


TIMES = {
    name: functools.partial(scenario, name) for name in ("minisat", "cadical", "highs", "cp_sat")
}
TIMES["steep"] = functools.partial(steep, "categorical", 0.7)
COSTS = {name: functools.partial(scenario, name) for name in ("pyvrp", "evolution", "chromatic")}
COSTS["annealing"] = functools.partial(own_solver, "perishables/ruin", 500, {})


@functools.cache
def case_of(name: str) -> Scenario:
    if name in COSTS:
        return COSTS[name]()
    case = TIMES[name]()
    defaults = case.study().defaults
    unit = statistics.fmean(case.cost(defaults, at, seed) for at in case.train for seed in (1, 2))
    return replace(
        case, cost=lambda *run: DEFAULT_SECONDS * case.cost(*run) / unit, test_type="t-test"
    )


def ours(name: str, seed: int, share: float = 1, capping: bool = True) -> tuple[Params, dict]:
    case, keys = case_of(name), {"seed": seed, "capping": capping}
    numbers = [*case.train, *TEST]
    if name in TIMES:
        keys |= {"objective": "seconds", "run": {"timeout": TIMEOUT}}
        study = case.study(**keys, budget={"solver_time": share * SOLVER_TIME})
        done = simulate_on(1, study, lambda p, at, seed: (1, case.cost(p, numbers[at], seed)))
    else:
        study = case.study(**keys, budget={"solver_time": share * WHOLE_RUNS * 100})
        done = simulate_on(1, study, lambda p, at, seed: (case.progress(p, numbers[at], seed), 100))
    found = done.conclusions
    facts = {"runs": sum(run.phase != "test" for run in found.finished)}
    facts |= {"saved": found.savings.saved} if found.savings else {}
    return found.challenger.params, facts


def irace(name: str, seed: int) -> tuple[Params | None, dict]:
    return peers.irace(case_of(name), [SOLVER_TIME], seed, bound=TIMEOUT).get(SOLVER_TIME), {}


METHODS = {
    "ours": ours,
    "no capping": functools.partial(ours, capping=False),
    "ours, half the time": functools.partial(ours, share=1 / 2),
    "ours, a quarter": functools.partial(ours, share=1 / 4),
    "irace": irace,
}


def stored() -> list[dict]:
    return list(map(json.loads, RESULTS.read_text().splitlines())) if RESULTS.exists() else []


def measure(method: str, name: str, seed: int) -> None:
    winner, facts = METHODS[method](name, seed)
    quality = None if winner is None else case_of(name).quality(winner)
    row = {"method": method, "scenario": name, "seed": seed, "quality": quality} | facts
    with RESULTS.open("a") as file:
        print(json.dumps(row), file=file)
    print(row, flush=True)


def report(names: list[str]) -> None:
    table = pd.DataFrame(stored()).dropna(subset="quality")
    for name, own in table[table["scenario"].isin(names)].groupby("scenario", sort=False):
        by_method = dict(list(own.groupby("method", sort=False)))
        for method, rows in by_method.items():
            values = rows["quality"]
            margin = stats.t.ppf(0.975, len(values) - 1) * values.sem()
            means = rows.filter(["runs", "saved"]).mean().dropna().round(1).to_dict()
            worse = {
                rival: round(
                    stats.ttest_ind(
                        values, by_method[rival]["quality"], equal_var=False, alternative="greater"
                    ).pvalue,
                    3,
                ).item()
                for rival in ("no capping", "irace")
                if rival in by_method and method.startswith("ours")
            }
            print(
                f"{name}, {method}: {values.mean():.2f} ± {margin:.2f} of {len(values)}",
                means,
                "p for being worse:",
                worse,
            )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kind", choices=["time", "cost"])
    parser.add_argument("--scenarios", nargs="*", choices=[*TIMES, *COSTS])
    parser.add_argument("--methods", nargs="*", choices=METHODS)
    parser.add_argument("--repeats", type=int, default=10)
    parser.add_argument("--processes", type=int, default=1)
    options = parser.parse_args()
    OUTPUT.mkdir(exist_ok=True)
    names = options.scenarios or list(TIMES if options.kind == "time" else COSTS)
    methods = options.methods or list(METHODS)[: None if options.kind == "time" else 2]
    done = {(row["method"], row["scenario"], row["seed"]) for row in stored()}
    for name in names:
        cases = [(m, name, seed + 1) for seed in range(options.repeats) for m in methods]
        # New processes for each scenario: highspy and OR-Tools cannot be loaded into one.
        with ProcessPoolExecutor(options.processes, multiprocessing.get_context("fork")) as pool:
            for task in [pool.submit(measure, *case) for case in cases if case not in done]:
                task.result()
    report(names)


if __name__ == "__main__":
    main()
