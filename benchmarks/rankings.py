"""Galarcio's two comparisons, with the thesis' settings and after tuning each algorithm."""

import tuner
from benchmarks.common import conclusions_named, scratch_folder
from tuner.designs.compare.report import verdict
from tuner.designs.registry import read_study
from tuner.execution.ray.runtime import local_ray

TUNING_RUNS = 150


def ranking(name: str) -> None:
    comparison = conclusions_named(name).comparison
    print(name, ", ".join(f"{each.entry} {each.mean_rank:.2f}" for each in comparison.standings))
    print("  not told apart:", [(p.first, p.second) for p in comparison.pairs if not p.different])
    print(" ", verdict(comparison), flush=True)


with scratch_folder() as folder, local_ray(2):
    for case in ("compare-case1", "compare-case2"):
        study = read_study(case)
        common = {"run": {"seconds": study.run.seconds}, "tracking": "off"}
        test = [instance.path for instance in study.train]
        sizes = {path.rpartition("-")[0].replace("/test/", "/train/") for path in test}
        fixed = {"design": "compare", "instances": test, "replicates": study.replicates}
        entries = [
            {"name": e.name, "solver": e.target.reference, "parameters": e.defaults}
            for e in study.entries
        ]
        tuner.run(common | fixed | {"entries": entries}, name=case, progress=False)
        ranking(case)
        for entry in study.entries:
            keys = {
                "solver": entry.target.reference,
                "instances": sorted(f"{size}-*" for size in sizes),
            }
            keys["budget"] = {"runs": TUNING_RUNS}
            name = f"{entry.name.split('/')[1]}-{case[-1]}"
            print(
                " ",
                name,
                tuner.run(common | keys, name=name, progress=False).best.params,
                flush=True,
            )
        entries = [{"tuned": f"{entry.name.split('/')[1]}-{case[-1]}"} for entry in study.entries]
        tuner.run(common | fixed | {"entries": entries}, name=f"{case}-tuned", progress=False)
        ranking(f"{case}-tuned")
