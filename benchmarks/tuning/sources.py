"""Checks the report's estimate of where a gain comes from, against an ablation.

The ablation undoes each of the winner's changes alone, and judges the result on unseen instances.
A study has a clear largest change if undoing it loses CLEAR times as much as undoing any other,
and at least LEAST_SHARE of the whole gain.
"""

import argparse
import tempfile

from benchmarks.common import in_new_processes
from benchmarks.records import Record, Recorder
from benchmarks.search.scenarios import scenario
from tests.simulated_pool import simulate_on
from tuner.space.changes import with_value_from

SCENARIOS = ("valley", "conditional", "categorical", "chromatic", "n2", "highs", "evolution")
RUNS, CLEAR, LEAST_SHARE = 300, 1.5, 0.1


def ablated(name: str, seed: int) -> Record:
    """Returns each change's estimated gain and its measured one, in the report's order."""
    case = scenario(name, seed)
    study = case.study(budget={"runs": RUNS, "test_runs": 0}, aggregate=case.aggregate, seed=seed)
    with tempfile.TemporaryDirectory() as folder:
        done = simulate_on(1, study, lambda *run: (case.cost_by_index(*run), 1), folder=folder)
        sources, chosen = done.conclusions.sources, done.conclusions.best.params
    quality, changes = case.roughly_judged(chosen), []
    for source in sources:
        if undone := with_value_from(study.space, chosen, source.parameter, study.defaults):
            measured = case.roughly_judged(undone) - quality
            changes.append([source.parameter, source.gain, source.is_negligible, measured])
    return {"gain": case.roughly_judged(study.defaults) - quality, "changes": changes}


def is_clear(record: Record) -> bool:
    """Whether the study has several changes, of which one is clearly the largest."""
    measured = sorted((change[-1] for change in record["changes"]), reverse=True)
    if len(measured) < 2 or record["gain"] <= 0:
        return False
    return measured[0] >= max(CLEAR * measured[1], LEAST_SHARE * record["gain"])


def measure(name: str, seed: int) -> None:
    Recorder("tuning/sources").once({"scenario": name, "seed": seed}, lambda: ablated(name, seed))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scenarios", nargs="*", default=SCENARIOS)
    parser.add_argument("--repeats", type=int, default=12)
    parser.add_argument("--processes", type=int, default=1)
    options = parser.parse_args()
    cases = [(name, seed + 1) for name in options.scenarios for seed in range(options.repeats)]
    in_new_processes(measure, cases, options.processes)


if __name__ == "__main__":
    main()
