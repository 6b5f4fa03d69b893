"""Tries a study as it will run at night, before `tuner schedule add` queues it."""

import contextlib
import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace

from tuner.base.errors import InputError, StudyFailed
from tuner.base.notes import collecting
from tuner.operations.check import try_study
from tuner.runs.records import Outcome
from tuner.schedule.environment import needed_variables, only_these, usual_variables
from tuner.study.study import Budget, Study

# While the needed variables are looked for, a run that lasts so many times as long as the failed
# try, and so many seconds more, is taken to have got past the failure.
PATIENCE, MORE_SECONDS = 2, 2


@dataclass(frozen=True)
class NightTry:
    """A study that has worked with only the variables in `environment`."""

    study: Study
    lines: list[str]
    outcomes: list[Outcome]
    environment: dict[str, str]


def try_for_the_night(read: Callable[[], Study]) -> NightTry:
    """Reads and tries the study. Raises what that raises, if no variable of this process helps."""
    usual, began, found = usual_variables(), time.monotonic(), None
    with contextlib.suppress(InputError, StudyFailed), collecting():
        found = _tried(read, usual)
    if found is None or _faults(found.lines):
        seconds = PATIENCE * (time.monotonic() - began) + MORE_SECONDS
        needed = needed_variables(lambda: _count_faults(read, seconds))
        if needed or found is None:
            found = _tried(read, usual | needed)
    names = ", ".join(sorted(found.environment))
    found.lines.append(
        f"It was tried with only the variables that are kept for the night: {names}."
    )
    return found


def _tried(read: Callable[[], Study], environment: dict[str, str]) -> NightTry:
    with only_these(environment):
        study = read()
        return NightTry(study, *try_study(study), environment)


def _faults(lines: list[str]) -> int:
    """Returns how many of the further tries failed, such as those of conditional parameters."""
    return sum(line.startswith("Warning:") and "(timeout: " not in line for line in lines)


def _count_faults(read: Callable[[], Study], seconds: float) -> float:
    try:
        with collecting():
            study = read()
        limits = replace(study.run, timeout=min(study.run.timeout or math.inf, seconds), retries=0)
        return _faults(try_study(replace(study, run=limits, budget=Budget(study.budget.runs)))[0])
    except (InputError, StudyFailed) as error:
        return 0 if "(timeout: " in str(error) else math.inf
