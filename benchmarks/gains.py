"""Are the trials' gains, and the advice on budget, right? `python -m benchmarks.gains`."""

import os
import statistics
import tempfile
from dataclasses import replace

import numpy as np

from benchmarks.search.scenario import OF_DEFAULTS
from benchmarks.search.scenarios import scenario
from tests.helpers import simulate, store
from tuner.designs.registry import conclusions_of
from tuner.designs.tune.course import outlook

NAMES = ("valley", "conditional", "categorical", "cliff", "seeded", "good_defaults", "risky")
RUNS, SEEDS = 250, (1, 2, 3)


def measure(name: str, seed: int) -> tuple[list[float], bool, float]:
    """The estimates' quality, the advice, and what twice the runs then added to the true gain."""
    case = scenario(name)
    study = case.study(budget={"runs": RUNS}, seed=seed, aggregate=case.aggregate, batch=8)
    study = replace(study, name=f"{name}-{seed}")

    def true_gain(params: dict) -> float:
        own, usual = (
            case.quality(c) + 100 * (case.unit != OF_DEFAULTS) for c in (params, study.defaults)
        )
        return 100 * (1 - own / usual)

    history = simulate(study, case.cost_by_index)
    found = conclusions_of(store(study, history))
    rows = [
        (true_gain(found.trials[t].params), g.mean, g.low, g.high)
        for t, g in found.trial_gains.by_trial.items()
    ]
    true, mean, low, high = np.array(rows).T
    quality = [
        np.median(abs(mean - true)),
        true.std(),
        100 * np.mean((low <= true) & (true <= high)),
    ]
    advice = outlook(found)
    longer = replace(study, budget=replace(study.budget, runs=2 * RUNS))
    later = simulate(longer, case.cost_by_index, history=history).state.best
    return (
        quality,
        bool(advice and advice.more_may_help),
        true_gain(later) - true_gain(found.best.params),
    )


def main() -> None:
    added: dict[bool, list[float]] = {True: [], False: []}
    with tempfile.TemporaryDirectory() as os.environ["TUNER_HOME"]:
        for name in NAMES:
            results = [measure(name, seed) for seed in SEEDS]
            error, spread, covered = np.mean([quality for quality, _, _ in results], axis=0)
            print(
                f"{name}: median error {error:.2f}, spread {spread:.1f}, covered {covered:.0f} %",
                flush=True,
            )
            for _, may_help, gain in results:
                added[may_help].append(gain)
    for may_help, gains in added.items():
        print(
            f"may help: {may_help}; {len(gains)} studies gained {statistics.fmean(gains):.2f}",
            np.round(gains, 1),
        )


if __name__ == "__main__":
    main()
