"""Capping, at equal solver time: `python -m benchmarks.capping time` or `cost`.

Our real loop runs on one simulated worker. A time is the solver's own count of work, scaled so that
the defaults take 10 s. Results are kept in benchmarks/output, so an interrupted run goes on.
"""

import argparse
import functools
import json
import math
import multiprocessing
import random
import statistics
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import pandas as pd
from scipy import stats

from benchmarks.search import metaheuristics, peers
from benchmarks.search.scenario import OF_DEFAULTS, OUTPUT, Params, Scenario, Trace, real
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


def rarely_slow() -> Scenario:
    """Raising x0 makes most runs up to 40 % quicker, and up to 8 % of them 30 times slower."""
    best = {"x1": 0.35, "x2": 0.7, "x3": 0.45, "x4": 0.6}
    parameters = {"x0": real(0, 1, 0.2)} | {name: real(0, 1, x - 0.2) for name, x in best.items()}

    def usual(params: Params) -> float:
        gaps = (params[name] - x for name, x in best.items())
        return math.exp(sum(4 * 0.6**at * gap**2 for at, gap in enumerate(gaps)) - params["x0"] / 2)

    def risk(params: Params) -> float:
        return 0.08 * min(max(params["x0"] - 0.3, 0) / 0.5, 1)

    def seconds(params: Params, instance: int, seed: int) -> float:
        luck = random.Random(repr((sorted(params.items()), instance, seed)))
        size = random.Random(instance).lognormvariate(0, 0.7) * luck.lognormvariate(0, 0.3)
        return size * usual(params) * (30 if luck.random() < risk(params) else 1)

    def quality(params: Params) -> float:
        return 100 * usual(params) * (1 + 29 * risk(params)) / usual(case.study().defaults)

    case = Scenario(parameters, seconds, quality, OF_DEFAULTS)
    return case


TIMES = {
    name: functools.partial(scenario, name) for name in ("minisat", "cadical", "highs", "cp_sat")
}
TIMES["steep"] = functools.partial(steep, "categorical", 0.7)
TIMES["rarely_slow"] = rarely_slow
COSTS = {name: functools.partial(scenario, name) for name in ("pyvrp", "evolution", "chromatic")}
COSTS["annealing"] = functools.partial(metaheuristics.annealing, 0)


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
    if name in TIMES:
        keys |= {"objective": "seconds", "run": {"timeout": TIMEOUT}}
    budget = {"solver_time": share * (SOLVER_TIME if name in TIMES else WHOLE_RUNS * 100)}

    def solver(params: Params, at: int, seed: int) -> tuple[float | Trace | None, float]:
        if at not in case.train:  # the winner is judged on unseen instances, not by our final test
            return 1, 1
        if name in TIMES:
            return 1, case.cost(params, at, seed)
        return case.progress(params, at, seed), 100

    done = simulate_on(1, case.study(**keys, budget=budget), solver)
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
