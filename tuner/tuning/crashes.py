"""Finds the instances on which some configurations crash, and the configurations that do."""

from collections.abc import Iterable, Sequence

import numpy as np
from scipy import stats

from tuner.runs.objective import objective_value
from tuner.runs.records import Run
from tuner.statistics.failures import FailureRecord
from tuner.study.study import Study
from tuner.tuning.settings import CrashSettings


def failure_record(study: Study, runs: Iterable[Run]) -> FailureRecord[int]:
    """Returns the record of these runs. A timeout that gets a penalty is a value, not a failure."""
    ended = [
        (run.instance, objective_value(study, run.outcome) is None)
        for run in runs
        if run.outcome and not run.was_capped
    ]
    return FailureRecord(ended, study.deterministic)


class Crashes:
    """What all of a search's runs show about failures on single instances.

    Attributes:
        solvable: The instances on which some run has worked. No other counts against anyone.
        hard: Those of them on which runs fail far more often than elsewhere, the worst first.
    """

    def __init__(self, study: Study, settings: CrashSettings, runs: Sequence[Run]) -> None:
        self._study, record = study, failure_record(study, runs)
        self.solvable = sorted(record.successes)
        instances = np.array([*record.failures.elements(), *record.successes.elements()], int)
        failed = np.arange(len(instances)) < record.failures.total()
        self.hard = hard_instances(settings, instances, failed)

    def always_fails_on(self, runs: Iterable[Run]) -> list[int]:
        """Returns the instances on which the configuration that made these runs always fails."""
        return failure_record(self._study, runs).always_fails_on(self.solvable)

    def fails_somewhere(self, runs: Iterable[Run]) -> bool:
        """Whether the configuration that made these runs seems always to fail on some instance."""
        record = failure_record(self._study, runs)
        return bool(record.never_worked_on(self.hard) or record.always_fails_on(self.solvable))


def hard_instances(
    settings: CrashSettings, instances: np.ndarray, failed: np.ndarray, solved: bool = True
) -> list[int]:
    """Returns the instances on which runs fail far more often than elsewhere, the worst first.

    The arrays have each run's instance, and whether it failed. Each instance is set against the
    others by Fisher's exact test. With `solved` the result has only those on which some run has
    worked, and otherwise only those on which none has.
    """
    if not failed.any():
        return []
    ids, numbers, runs = np.unique(instances, return_inverse=True, return_counts=True)
    failures = np.bincount(numbers, failed).astype(int)
    chances = stats.hypergeom.sf(failures - 1, runs.sum(), failures.sum(), runs)
    level = settings.level_if_widespread / len(ids) if np.median(failures) else settings.level
    is_hard = (chances < level) & ((failures < runs) == solved)
    return [int(ids[at]) for at in np.argsort(chances, kind="stable") if is_hard[at]]
