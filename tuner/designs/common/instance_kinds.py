"""Finds out whether a winner is better on some kinds of instance and worse on others."""

import math
import re
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
from scipy import special

from tuner.runs.objective import loss
from tuner.runs.records import Run
from tuner.statistics.differences import solved_runs
from tuner.study.study import Instance, Study

SMALLEST = 0.005  # the least difference that is worth a warning, as a share of the cost
LEVEL = 0.05  # of significance; it is divided among the kinds that are tested


def better_and_worse_kinds(
    study: Study, runs: Sequence[tuple[Run, Run]]
) -> tuple[list[str], list[str]] | None:
    """Returns the kinds of instance on which the tuned side is clearly better, and clearly worse.

    `runs` has the tuned run and the defaults' run of each pair. The result is None unless there are
    kinds of both sorts. Instances are grouped in ever finer ways until there are: by folder, by
    name without its numbers, by name without its last number, and then each instance alone.
    """
    values = np.array([[loss(study, run.outcome) for run in pair] for pair in runs])
    worked = np.isfinite(values).all(axis=1)
    instances = np.array([pair[0].instance for pair in runs])[worked]
    if not worked.any():
        return None
    (tuned, default), sizes = values[worked].T, np.abs(values[worked]).mean(axis=1)
    used, numbers = np.unique(instances, return_inverse=True)
    level = np.bincount(numbers, sizes) / np.bincount(numbers)
    # Dividing by infinity makes the difference zero on instances that both solve to next to zero.
    solved = solved_runs(
        np.r_[numbers, numbers], np.r_[tuned, default], np.repeat([0, 1], len(tuned))
    )
    scales = np.where(solved[: len(tuned)] | (level == 0)[numbers], np.inf, level[numbers])
    shares = (default - tuned) / scales
    for kind_of in KINDS:
        kinds = np.array([kind_of(study.instances[each]) for each in used])[numbers]
        names = list(dict.fromkeys(kinds.tolist()))
        signs = [
            _clear_sign(shares[kinds == name], LEVEL / len(names), study.deterministic)
            for name in names
        ]
        if 1 in signs and -1 in signs:
            better = [name for name, sign in zip(names, signs, strict=True) if sign > 0]
            worse = [name for name, sign in zip(names, signs, strict=True) if sign < 0]
            return better, worse
    return None


# Ways to name the kind of an instance, from coarse to fine.
KINDS: list[Callable[[Instance], str]] = [
    lambda instance: f"{Path(instance.path).parent.name}/*" if instance.path else "*",
    lambda instance: re.sub(r"\d+", "*", instance.name),
    lambda instance: re.sub(r"\d+(?=\D*$)", "*", instance.name),
    lambda instance: instance.name,
]


def _clear_sign(shares: np.ndarray, level: float, deterministic: bool) -> int:
    """Returns the sign of the shares' mean if it is large enough and passes a t test, or else 0."""
    mean = shares.mean()
    if abs(mean) < SMALLEST or (len(shares) < 2 and not deterministic):
        return 0
    error = shares.std(ddof=1) / math.sqrt(len(shares)) if len(shares) > 1 else 0
    clear = not error or special.stdtr(len(shares) - 1, -abs(mean) / error) < level / 2
    return int(np.sign(mean)) if clear else 0
