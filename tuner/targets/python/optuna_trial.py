"""Gives an Optuna objective a trial that holds one run."""

import json
import warnings
from collections.abc import Callable
from typing import Any

import optuna

from tuner.targets.job import Job, RunFailure
from tuner.targets.progress import RunProgress


def declaration(distribution: Any) -> dict[str, Any]:
    """An Optuna distribution, in a study file's keys."""
    if isinstance(distribution, optuna.distributions.CategoricalDistribution):
        return {"choice": list(distribution.choices)}
    is_whole = isinstance(distribution, optuna.distributions.IntDistribution)
    keys: dict[str, Any] = {"int" if is_whole else "float": [distribution.low, distribution.high]}
    keys |= {"log": True} if distribution.log else {}
    return keys | (
        {"step": distribution.step} if distribution.step not in (None, int(is_whole)) else {}
    )


class _RunTrial(optuna.trial.FixedTrial):
    def __init__(self, job: Job, progress: RunProgress) -> None:
        super().__init__(job.params, job.trial - 1)
        self._given, self._progress = job.params, progress
        self.warning: str | None = None
        self.set_user_attr("instance", job.instance)
        self.set_user_attr("seed", job.seed)

    def _suggest(self, name: str, distribution: Any) -> Any:
        """Every `suggest_` method comes here."""
        keys = declaration(distribution)
        if name not in self._given:
            raise RunFailure(
                "exception",
                f"it suggests {name}, which the study lacks here. Declare every parameter in "
                f"`parameters`, this one as {name}: {json.dumps(keys)}, with `when` if need be",
            )
        value = self._given[name]
        for choice in keys.get("choice", ()):  # a tuple arrives as a list
            value = (
                choice
                if isinstance(choice, tuple) and json.dumps(choice) == json.dumps(value)
                else value
            )
        self._params = {**self._params, name: value}
        if "choice" not in keys and not distribution.low <= value <= distribution.high:
            self.warning = (
                f"The objective got values outside the ranges that it suggests: {name} was "
                f"{value}, not in {distribution.low} to {distribution.high}. A bound may be an "
                "expression."
            )
        with warnings.catch_warnings(action="ignore"):
            return super()._suggest(name, distribution)

    def report(self, value: float, step: int) -> None:
        self._progress.note(value, step + 1)  # Optuna's steps count from 0

    def should_prune(self) -> bool:
        return self._progress.is_hopeless()


def call_objective(
    objective: Callable[..., Any], job: Job, progress: RunProgress
) -> tuple[Any, str | None]:
    """Its answer, and a warning."""
    trial = _RunTrial(job, progress)
    try:
        return objective(trial), trial.warning
    except optuna.TrialPruned:
        if not progress.was_stopped:
            raise
        return None, trial.warning
