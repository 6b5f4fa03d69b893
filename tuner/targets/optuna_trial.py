"""Gives an Optuna objective a trial that holds one run."""

from collections.abc import Callable
from typing import Any

import optuna

from tuner.targets.job import Job
from tuner.targets.progress import RunProgress


class _RunTrial(optuna.trial.FixedTrial):
    def __init__(self, job: Job, progress: RunProgress) -> None:
        super().__init__(job.params, job.trial - 1)
        self._progress = progress
        self.set_user_attr("instance", job.instance)
        self.set_user_attr("seed", job.seed)

    def report(self, value: float, step: int) -> None:
        self._progress.note(value, step + 1)  # Optuna's steps count from 0

    def should_prune(self) -> bool:
        return self._progress.is_hopeless()


def call_objective(objective: Callable[..., Any], job: Job, progress: RunProgress) -> Any:
    try:
        return objective(_RunTrial(job, progress))
    except optuna.TrialPruned:
        if not progress.was_stopped:
            raise
        return None
