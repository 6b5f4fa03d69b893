"""Measures the rule alone, on scenarios of the Algorithm Selection Library with their own folds."""

import argparse
import csv
import functools
import itertools
import re
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.records import Record, Recorder
from tuner.space.rule import Specialist
from tuner.tuning.selection.columns import Columns
from tuner.tuning.selection.selector import Costs, build_rule
from tuner.tuning.settings import RuleSettings

SEEDS = range(1, 11)  # of the trees, which alone move a result by some points
PENALTY = 10  # times the cutoff, for a run that is not `ok`


def read_arff(path: Path) -> pd.DataFrame:
    head, data = re.split(r"(?im)^@data\s*$", path.read_text())
    names = re.findall(r"(?im)^@attribute\s+(\S+)", head)
    rows = csv.reader(filter(None, data.splitlines()), quotechar="'")
    return pd.DataFrame(rows, columns=names).set_index("instance_id")


def read_scenario(folder: Path) -> tuple[pd.DataFrame, list[dict[str, float]], np.ndarray]:
    """Returns each instance's costs, features and fold."""
    cutoff = re.search(r"algorithm_cutoff_time: *(\d+)", (folder / "description.txt").read_text())
    runs = read_arff(folder / "algorithm_runs.arff")
    times = pd.to_numeric(runs.iloc[:, 2], errors="coerce")
    runs["cost"] = times.where(runs["runstatus"] == "ok", PENALTY * float(cutoff[1]))
    costs = runs.pivot_table("cost", "instance_id", "algorithm")
    table = read_arff(folder / "feature_values.arff").drop(columns="repetition").loc[costs.index]
    numbers = table.apply(pd.to_numeric, errors="coerce")
    features = [row.dropna().to_dict() for _, row in numbers.iterrows()]
    return costs, features, read_arff(folder / "cv.arff").loc[costs.index, "fold"].to_numpy()


def measure(folder: Path, most: int | None, seed: int) -> Record:
    table, features, folds = read_scenario(folder)
    costs, solvers = table.to_numpy(), [Specialist({"at": at}) for at in range(table.shape[1])]
    picked, single = np.zeros((2, len(costs)))
    for fold in np.unique(folds):
        train = np.flatnonzero(folds != fold)
        columns, known = (
            Columns([features[at] for at in train]),
            Costs(range(len(train)), costs[train]),
        )
        rule = build_rule(solvers, columns, known, most or len(solvers), RuleSettings(), seed=seed)
        best = costs[train].mean(axis=0).argmin()
        for at in np.flatnonzero(folds == fold):
            picked[at] = costs[at, rule.pick(features[at])["at"] if rule else best]
            single[at] = costs[at, best]
    gap, saved = single.mean() - costs.min(axis=1).mean(), single - picked
    error = saved.std(ddof=1) / np.sqrt(len(saved))
    means = {"single": single.mean(), "oracle": single.mean() - gap, "rule": picked.mean()}
    return means | {"closed": 100 * saved.mean() / gap, "margin": 196 * error / gap}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="a folder with a folder for each scenario")
    for folder in sorted(filter(Path.is_dir, parser.parse_args().data.iterdir())):
        for most, seed in itertools.product((3, None), SEEDS):
            key = {"scenario": folder.name, "most": most, "seed": seed}
            Recorder("selection/aslib").once(key, functools.partial(measure, folder, most, seed))


if __name__ == "__main__":
    main()
