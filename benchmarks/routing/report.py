"""Checks every recorded solution, PyVRP's too, and sums up a suite."""

import csv
import json
from pathlib import Path

import pandas as pd

from benchmarks.routing.runs import SUITES, record_of
from tuner.base.plugin.catalogue import family_of, find_family
from tuner.base.plugin.verification import read_claim


def best_known(instance: Path) -> dict[str, float]:
    table = instance.with_name("best-known.csv")
    if not table.exists():
        return {"cost": read_claim(instance.with_suffix(".sol"), family_of(instance)).cost}
    rows = csv.DictReader(table.read_text().splitlines())
    row = next(row for row in rows if row.pop("instance") == instance.stem)
    return {key: float(value) for key, value in row.items()}


def report(name: str, data: Path) -> None:
    suite, rows = SUITES[name], []
    family = find_family(suite.family)
    for instance in sorted(data.glob(suite.files)):
        problem, known = family.read(instance, suite.options), best_known(instance)
        rows.append({"solver": "best known", "instance": instance.stem, **known})
        for solver in suite.entries:
            if not (file := record_of(name, solver, instance)).exists():
                continue
            record = json.loads(file.read_text())
            verdict = family.check(problem, record)
            assert verdict.feasible, (file, verdict)
            row = {"solver": solver, "instance": instance.stem, "cost": verdict.cost}
            rows.append(row | verdict.metrics | {"megabytes": record["megabytes"]})
    table = pd.DataFrame(rows).set_index(["solver", "instance"])
    by_solver = table.groupby("solver")
    if suite.family == "time_windows":
        summary = by_solver[["vehicles", "distance"]].sum()
        summary = summary.drop(index=["best known"] * bool(suite.options))  # ranked otherwise
    else:
        gaps = (100 * table["cost"] / table["cost"]["best known"] - 100).groupby("solver")
        summary = gaps.agg(gap="mean", worst="max", at_best=lambda gap: (gap < 1e-4).sum())
        print((100 * table["cost"] / table["cost"]["best known"] - 100).unstack(0).round(2))
    summary = summary.assign(instances=by_solver.size(), megabytes=by_solver["megabytes"].max())
    print(f"{name}, {suite.seconds} s each\n{summary.round(2)}\n", flush=True)
