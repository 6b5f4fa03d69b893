"""Measures how busy many workers are kept, and whether the winners suffer from their number.

`ray` uses real processes that sleep, and `simulated` and `thousand` use simulated workers. The
costs are closed forms. Run times are log-normal with σ 1.5, except in `thousand`.
"""

import argparse
import functools
import random
import time
from dataclasses import replace

import numpy as np

import tuner
from benchmarks.common import conclusions_named, scratch_folder
from benchmarks.records import Record, Recorder
from benchmarks.search.scenario import TEST, Params, Scenario
from benchmarks.search.scenarios import scenario
from tests.simulated_pool import simulate_on

CLOSED_FORMS = ("valley", "conditional", "categorical", "cliff")


def seconds_of(params: Params, instance: int, seed: int, median: float) -> float:
    luck = random.Random(repr(("time", sorted(params.items()), instance, seed)))
    return median * luck.lognormvariate(0, 1.5)


def on_ray(case: Scenario, name: str, workers: int, **keys: object) -> tuner.Result:
    instances = {"train": list(case.train), "test": list(TEST)}
    study = {"python": case.cost, "parameters": case.parameters, "instances": instances}
    return tuner.run(study | keys, name=name, workers=workers, progress=False)


def busy_on_ray(workers: int, runs: int, median: float) -> Record:
    """Returns the busy share from when every worker has a run: in the search, and to the end."""

    def sleeper(params: Params, instance: str, seed: int) -> float:
        luck = random.Random(repr((params, instance, seed)))
        time.sleep(params["median"] * luck.lognormvariate(0, 1.5))
        return 1 + (params["x"] - 0.3) ** 2 + (params["y"] - 0.6) ** 2 + luck.gauss(0, 0.01)

    parameters = {"x": {"float": [0, 1]}, "y": {"float": [0, 1]}, "median": median}
    case = replace(scenario("valley"), cost=sleeper, parameters=parameters)
    on_ray(case, str(workers), workers, budget={"runs": runs}, repeatable=False)
    finished = conclusions_named(str(workers)).finished
    starts = np.array([run.outcome.started for run in finished])
    ends = starts + [run.outcome.seconds for run in finished]
    at_once = [((starts <= start) & (ends > start)).sum() for start in np.sort(starts)]
    first = np.sort(starts)[np.argmax(np.array(at_once) >= min(workers, max(at_once)))]

    def busy(last: float) -> float:
        inside = np.maximum(np.minimum(ends, last) - np.maximum(starts, first), 0).sum()
        return inside / (workers * (last - first))

    search = max(run.outcome.started for run in finished if run.phase.name == "search")
    return {"busy_in_search": busy(search), "busy": busy(ends.max())}


def many_on_ray() -> None:
    for workers, runs, median in (16, 1300, 0.3), (64, 2500, 1):
        key = {"workers": workers, "runs": runs, "median": median}
        Recorder("workers/ray").once(key, functools.partial(busy_on_ray, **key))


def simulated(name: str, seed: int, workers: int, runs: int, repeatable: bool) -> Record:
    """Runs a study on simulated workers, with a median run of a minute."""
    case = scenario(name)
    study = case.study(budget={"runs": runs}, seed=seed, repeatable=repeatable)
    done = simulate_on(
        workers, study, lambda *run: (case.cost_by_index(*run), seconds_of(*run, 60))
    )
    return {
        "busy_in_search": done.busy(done.last_start("search")),
        "busy": done.busy(),
        "hours": done.seconds / 3600,
        "quality": case.quality(done.conclusions.best.params),
    }


def many_simulated(repeats: int = 3) -> None:
    for workers, runs, repeatable in (
        (8, 2500, False),
        (16, 2500, True),
        (64, 2500, False),
        (256, 5000, False),
        (1000, 10_000, False),
    ):
        size = {"workers": workers, "runs": runs, "repeatable": repeatable}
        for name in CLOSED_FORMS:
            for seed in range(1, repeats + 1):
                measure = functools.partial(simulated, name, seed, **size)
                Recorder("workers/simulated").once(size | {"scenario": name, "seed": seed}, measure)


def a_thousand_on_short_runs(runs: int = 20_000) -> None:
    def measure(case: Scenario) -> Record:
        def solver(*run: object) -> tuple[float | None, float]:
            return case.cost_by_index(*run), random.Random(repr(run)).uniform(4.5, 5.5)

        done = simulate_on(1000, case.study(budget={"runs": runs}, repeatable=False), solver)
        return {"busy_in_search": done.busy(done.last_start("search"))}

    for name in ("valley", "categorical"):
        key = {"scenario": name}
        Recorder("workers/thousand").once(key, functools.partial(measure, scenario(name)))


def main() -> None:
    parts = {
        "ray": many_on_ray,
        "simulated": many_simulated,
        "thousand": a_thousand_on_short_runs,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    part = parser.parse_args().part
    with scratch_folder():
        parts[part]()


if __name__ == "__main__":
    main()
