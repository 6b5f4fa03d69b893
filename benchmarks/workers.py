"""Keeping workers busy: `python -m benchmarks.workers ray`, `irace`, `simulated` or `thousand`.

Run times are log-normal with σ 1.5, unless said otherwise, and the costs are closed forms.
"""

import random
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
from scipy import stats

import tuner
from benchmarks.common import conclusions_named, scratch_folder
from benchmarks.search import peers
from benchmarks.search.scenario import TEST, Params, Scenario
from benchmarks.search.scenarios import scenario
from tests.simulated_pool import Simulation, simulate_on

CLOSED_FORMS = ("valley", "conditional", "categorical", "cliff")


def seconds_of(params: Params, instance: int, seed: int, median: float) -> float:
    luck = random.Random(repr(("time", sorted(params.items()), instance, seed)))
    return median * luck.lognormvariate(0, 1.5)


def sleeping(case: Scenario, median: float) -> Scenario:
    plain = case.cost

    def cost(params: Params, instance: int | str, seed: int) -> float | None:
        time.sleep(seconds_of(params, int(instance), seed, median))
        return plain(params, int(instance), seed)

    return replace(case, cost=cost)


def on_ray(case: Scenario, name: str, workers: int, **keys: object) -> tuner.Result:
    instances = {"train": list(case.train), "test": list(TEST)}
    study = {"python": case.cost, "parameters": case.parameters, "instances": instances}
    return tuner.run(study | keys, name=name, workers=workers, progress=False)


def busy_on_ray() -> None:
    """From when every worker has started a run, to the search's last start."""

    def sleeper(params: Params, instance: str, seed: int) -> float:
        luck = random.Random(repr((params, instance, seed)))
        time.sleep(params["median"] * luck.lognormvariate(0, 1.5))
        return 1 + (params["x"] - 0.3) ** 2 + (params["y"] - 0.6) ** 2 + luck.gauss(0, 0.01)

    for workers, runs, median in (16, 1300, 0.3), (64, 2500, 1):
        parameters = {"x": {"float": [0, 1]}, "y": {"float": [0, 1]}, "median": median}
        case = replace(scenario("valley"), cost=sleeper, parameters=parameters)
        on_ray(case, str(workers), workers, budget={"runs": runs}, repeatable=False)
        finished = conclusions_named(str(workers)).finished
        starts = np.array([run.outcome.started for run in finished])
        ends = starts + [run.outcome.seconds for run in finished]
        at_once = [((starts <= start) & (ends > start)).sum() for start in np.sort(starts)]
        first = np.sort(starts)[np.argmax(np.array(at_once) >= min(workers, max(at_once)))]
        search = max(run.outcome.started for run in finished if run.phase == "search")
        busy = [
            np.maximum(np.minimum(ends, last) - np.maximum(starts, first), 0).sum()
            / (workers * (last - first))
            for last in (search, ends.max())
        ]
        print(f"{workers} workers: {busy[0]:.1%} busy in the search, {busy[1]:.1%} to the end")


def beside_irace(repeats: int = 2, workers: int = 16) -> None:
    """irace has 1,000 runs. We have a quarter of its wall time, with start-up and final test."""

    def irace(case: Scenario, seed: int) -> tuple[Params, float]:
        start = time.monotonic()
        return peers.irace(case, [1000], seed, parallel=workers)[1000], time.monotonic() - start

    cases = {name: sleeping(scenario(name), 0.25) for name in ("valley", "conditional", "cliff")}
    for seed in range(1, repeats + 1):
        with ThreadPoolExecutor() as threads:  # they nearly always sleep
            results = list(threads.map(irace, cases.values(), [seed] * len(cases)))
        for (name, case), (theirs, wall) in zip(cases.items(), results, strict=True):
            start = time.monotonic()
            keys = {"budget": {"time": wall / 4}, "seed": seed, "tracking": "off"}
            ours = on_ray(case, f"{name}-{seed}", workers, **keys)
            print(
                f"{name}: irace {case.quality(theirs):.2f} in {wall:.0f} s; ours "
                f"{case.quality(ours.best.params):.2f} in {time.monotonic() - start:.0f} s, with "
                f"{len(ours.runs)} runs",
                flush=True,
            )


def simulated(name: str, workers: int, runs: int, seed: int, **keys: object) -> Simulation:
    case = scenario(name)
    study = case.study(**{"budget": {"runs": runs}, "seed": seed, "repeatable": False} | keys)
    return simulate_on(
        workers, study, lambda *run: (case.cost_by_index(*run), seconds_of(*run, 60))
    )


def many_simulated(repeats: int = 3) -> None:
    qualities = {}
    print("| workers | runs | repeatable | busy: search | to the end | hours | above the optimum |")
    for workers, runs, repeatable in (
        (8, 2500, False),
        (16, 2500, True),
        (64, 2500, False),
        (256, 5000, False),
        (1000, 10_000, False),
    ):
        cases = [(name, seed + 1) for name in CLOSED_FORMS for seed in range(repeats)]
        figures = []
        for name, seed in cases:
            done = simulated(name, workers, runs, seed, repeatable=repeatable)
            quality = scenario(name).quality(done.conclusions.best.params)
            busy = done.busy(done.last_start("search")), done.busy()
            figures.append([*busy, done.seconds / 3600, quality])
        search, whole, hours, _ = np.mean(figures, axis=0)
        logs = qualities[workers] = np.log(np.array(figures)[:, -1] + 0.01)
        by_name = np.array(figures)[:, -1].reshape(-1, repeats).mean(axis=1).round(2).tolist()
        p = stats.ttest_rel(logs, qualities[8], alternative="greater").pvalue
        print(
            f"| {workers} | {runs} | {repeatable} | {search:.1%} | {whole:.1%} | {hours:.1f} | "
            f"{by_name}; worse than on 8 workers: p = {p:.2f} |",
            flush=True,
        )


def a_thousand_on_short_runs() -> None:
    for name in ("valley", "categorical"):
        case = scenario(name)

        def solver(*run, case=case):
            return case.cost_by_index(*run), random.Random(repr(run)).uniform(4.5, 5.5)

        done = simulate_on(1000, case.study(budget={"runs": 20_000}, repeatable=False), solver)
        print(f"{name}: {done.busy(done.last_start('search')):.1%} busy in the search", flush=True)


if __name__ == "__main__":
    parts = {"ray": busy_on_ray, "irace": beside_irace, "simulated": many_simulated}
    with scratch_folder():
        (parts | {"thousand": a_thousand_on_short_runs})[sys.argv[1]]()
