"""Runs Galarcio's two comparisons, with the thesis' settings and after tuning each algorithm."""

import functools

import tuner
from benchmarks.common import conclusions_named, scratch_folder
from benchmarks.records import Record, Recorder
from tuner.designs.registry import read_study
from tuner.execution.ray.runtime import local_ray

TUNING_RUNS = 150


def ranking(case: str, tuned: bool) -> Record:
    """Returns each algorithm's mean rank, and the pairs that the tests cannot tell apart."""
    study = read_study(case)
    common = {"run": {"seconds": study.run.seconds}, "tracking": "off"}
    test = [instance.path for instance in study.train]
    sizes = {path.rpartition("-")[0].replace("/test/", "/train/") for path in test}
    tuning = {"instances": sorted(f"{size}-*" for size in sizes), "budget": {"runs": TUNING_RUNS}}
    entries = []
    for entry in study.entries:
        name, solver = entry.name.split("/")[1], {"solver": entry.target.reference}
        if tuned:
            tuner.run(common | tuning | solver, name=f"{name}-{case}", progress=False)
            entries.append({"name": name, "tuned": f"{name}-{case}"})
        else:
            entries.append({"name": name, "parameters": entry.defaults} | solver)
    keys = {"design": "compare", "instances": test, "replicates": study.replicates}
    tuner.run(common | keys | {"entries": entries}, name=f"{case}-{tuned}", progress=False)
    comparison = conclusions_named(f"{case}-{tuned}").comparison
    return {
        "ranks": {each.entry: each.mean_rank for each in comparison.standings},
        "level": [(pair.first, pair.second) for pair in comparison.pairs if not pair.different],
    }


def main() -> None:
    with scratch_folder(), local_ray(2):
        for case in "compare-case1", "compare-case2":
            for tuned in False, True:
                key = {"case": case, "tuned": tuned}
                Recorder("builtin/rankings").once(key, functools.partial(ranking, **key))


if __name__ == "__main__":
    main()
