"""Works out the variables that a scheduled study needs, since a service starts with almost none."""

import math
import os
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager

# These are kept whether or not a run fails without them, since they may change what it does.
KEPT = re.compile(
    r"(|PYTHON|LD_LIBRARY_|DYLD_\w+_|CLASS)PATH|LANG|XDG_CACHE_HOME|CUDA_VISIBLE_DEVICES|"
    r"(MLFLOW|RAY|LC|OMP|MKL|OPENBLAS|NUMBA|JAVA|JULIA)_\w+|R_LIBS\w*|PYTHONHASHSEED"
)
GIVEN_AT_NIGHT = ("HOME", "USER", "LOGNAME")  # by cron, systemd and launchd alike


@contextmanager
def only_these(variables: Mapping[str, str]) -> Iterator[None]:
    """Gives this process only these variables during the block, and those that any service has."""
    before = dict(os.environ)
    os.environ.clear()
    os.environ.update({n: before[n] for n in GIVEN_AT_NIGHT if n in before} | dict(variables))
    try:
        yield
    finally:
        os.environ.clear()
        os.environ.update(before)


def usual_variables() -> dict[str, str]:
    return {name: value for name, value in os.environ.items() if KEPT.fullmatch(name)}


def needed_variables(count_faults: Callable[[], float]) -> dict[str, str]:
    """Returns the further variables without which the study does worse than it does here.

    `count_faults` tries the study in this process's environment. It is called a few times for each
    variable that is needed, as halves of the others are left out.
    """
    usual, here = usual_variables(), dict(os.environ)

    def faults_with(names: list[str]) -> float:
        with only_these(usual | {name: here[name] for name in names}):
            return count_faults()

    def fewest(given: list[str], others: list[str]) -> list[str]:
        """Returns those of `others` that are needed besides `given`, which are not enough."""
        if len(others) <= 1:
            return others
        first, second = others[: len(others) // 2], others[len(others) // 2 :]
        if faults_with(given + first) <= least:
            return fewest(given, first)
        later = fewest(given + first, second)
        return (
            later if faults_with(given + later) <= least else fewest(given + later, first) + later
        )

    rest = sorted(here.keys() - usual.keys() - set(GIVEN_AT_NIGHT))
    if (least := faults_with(rest)) == math.inf or faults_with([]) <= least:
        return {}
    return {name: here[name] for name in fewest([], rest)}
