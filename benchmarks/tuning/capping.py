"""Compares tuning with and without capping, and irace with its own, at equal solver time.

`time` tunes for run time, and `cost` for the cost. Our real loop runs on one simulated worker. A
time is the solver's own count of work, scaled so that the defaults take 10 s, so no result depends
on the machine's speed.
"""

import argparse
import functools
import math
import random
import statistics
from dataclasses import replace

from benchmarks.common import in_new_processes
from benchmarks.records import Record, Recorder
from benchmarks.search import metaheuristics, peers
from benchmarks.search.scenario import OF_DEFAULTS, Params, Scenario, Trace, real
from benchmarks.search.scenarios import scenario
from tests.simulated_pool import simulate_on

DEFAULT_SECONDS, TIMEOUT = 10, 300
SOLVER_TIME = 600 * DEFAULT_SECONDS
WHOLE_RUNS = 500  # the budget when tuning for cost, in runs that are not capped


def steep(name: str, sigma: float) -> Scenario:
    """Turns a closed form into run times, with a typical configuration ten times the best's."""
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
    """Returns a scenario. If its cost is a time, that is scaled to DEFAULT_SECONDS."""
    if name in COSTS:
        return COSTS[name]()
    case = TIMES[name]()
    defaults = case.study().defaults
    unit = statistics.fmean(case.cost(defaults, at, seed) for at in case.train for seed in (1, 2))
    return replace(
        case, cost=lambda *run: DEFAULT_SECONDS * case.cost(*run) / unit, test_type="t-test"
    )


def ours(name: str, seed: int, share: float = 1, capping: bool = True) -> Record:
    """Runs our study with a share of the solver time, and judges the winner before its test."""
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
    record = {"quality": case.quality(found.challenger.params)}
    record["runs"] = sum(run.phase.name != "test" for run in found.finished)
    if found.savings:
        record["saved"] = found.savings.saved
    return record


def irace(name: str, seed: int) -> Record:
    """Runs irace with its capping. The quality is None if it refused the budget."""
    case = case_of(name)
    winner = peers.irace(case, [SOLVER_TIME], seed, bound=TIMEOUT).get(SOLVER_TIME)
    return {"quality": None if winner is None else case.quality(winner)}


METHODS = {
    "ours": ours,
    "uncapped": functools.partial(ours, capping=False),
    "half": functools.partial(ours, share=1 / 2),
    "quarter": functools.partial(ours, share=1 / 4),
    "irace": irace,
}


def measure(kind: str, method: str, name: str, seed: int) -> None:
    peer = peers.irace_version() if method == "irace" else None
    key = {"method": method, "seed": seed}
    Recorder(f"capping/{kind}/{name}").once(key, lambda: METHODS[method](name, seed), peer)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kind", choices=["time", "cost"])
    parser.add_argument("--scenarios", nargs="*", choices=[*TIMES, *COSTS])
    parser.add_argument("--methods", nargs="*", choices=METHODS)
    parser.add_argument("--repeats", type=int, default=10)
    parser.add_argument("--processes", type=int, default=1)
    options = parser.parse_args()
    names, methods = (TIMES, METHODS) if options.kind == "time" else (COSTS, ["ours", "uncapped"])
    if strangers := {*(options.scenarios or ()), *(options.methods or ())} - {*names, *methods}:
        parser.error(f"not part of the benchmark `{options.kind}`: {', '.join(sorted(strangers))}")
    for name in options.scenarios or names:
        cases = [
            (options.kind, method, name, seed + 1)
            for seed in range(options.repeats)
            for method in options.methods or methods
        ]
        in_new_processes(measure, cases, options.processes)


if __name__ == "__main__":
    main()
