"""Finds a winner that gains on some instances and loses on others."""

import math
import re
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
from scipy import special

from tuner.runs.objective import loss
from tuner.runs.records import Run
from tuner.statistics.differences import solved_instances
from tuner.study.study import Instance, Study

SMALLEST = 0.005  # a difference worth a warning, as a share of the cost
LEVEL = 0.05


def gains_and_losses(
    study: Study, runs: Sequence[tuple[Run, Run]]
) -> tuple[list[str], list[str]] | None:
    """The kinds of instance with a clear gain and those with a clear loss, if there are both.

    Kinds are tried from coarse to fine: by folder, by name without its numbers, by name without its
    last number, and then each instance alone.
    """
    values = np.array([[loss(study, run.outcome) for run in pair] for pair in runs])
    worked = np.isfinite(values).all(axis=1)
    instances = np.array([pair[0].instance for pair in runs])[worked]
    if not worked.any():
        return None
    (tuned, default), sizes = values[worked].T, np.abs(values[worked]).mean(axis=1)
    used, numbers = np.unique(instances, return_inverse=True)
    level = np.bincount(numbers, sizes) / np.bincount(numbers)
    shares = (default - tuned) / np.where(solved_instances(level) | (level == 0), np.inf, level)[
        numbers
    ]
    for kind_of in KINDS:
        kinds = np.array([kind_of(study.instances[each]) for each in used])[numbers]
        names = list(dict.fromkeys(kinds.tolist()))
        signs = [
            _clear_sign(shares[kinds == name], LEVEL / len(names), study.deterministic)
            for name in names
        ]
        if 1 in signs and -1 in signs:
            gains, losses = (
                [n for n, s in zip(names, signs, strict=True) if s == side] for side in (1, -1)
            )
            return gains, losses
    return None


KINDS: list[Callable[[Instance], str]] = [
    lambda instance: f"{Path(instance.path).parent.name}/*" if instance.path else "*",
    lambda instance: re.sub(r"\d+", "*", instance.name),
    lambda instance: re.sub(r"\d+(?=\D*$)", "*", instance.name),
    lambda instance: instance.name,
]


def _clear_sign(shares: np.ndarray, level: float, deterministic: bool) -> int:
    mean = shares.mean()
    if abs(mean) < SMALLEST or (len(shares) < 2 and not deterministic):
        return 0
    error = shares.std(ddof=1) / math.sqrt(len(shares)) if len(shares) > 1 else 0
    clear = not error or special.stdtr(len(shares) - 1, -abs(mean) / error) < level / 2
    return int(np.sign(mean)) if clear else 0
