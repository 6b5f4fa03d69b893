"""Calls an Optuna objective with a trial that supplies the parameter values of one run."""

import json
import warnings
from collections.abc import Callable
from typing import Any

import optuna

from tuner.targets.job import Job, RunFailure
from tuner.targets.progress import RunProgress


def declaration(distribution: Any) -> dict[str, Any]:
    """Converts an Optuna distribution to the keys that declare that parameter in a study file."""
    if isinstance(distribution, optuna.distributions.CategoricalDistribution):
        return {"choice": list(distribution.choices)}
    is_whole = isinstance(distribution, optuna.distributions.IntDistribution)
    keys: dict[str, Any] = {"int" if is_whole else "float": [distribution.low, distribution.high]}
    keys |= {"log": True} if distribution.log else {}
    return keys | (
        {"step": distribution.step} if distribution.step not in (None, int(is_whole)) else {}
    )


class _RunTrial(optuna.trial.FixedTrial):
    """An Optuna trial that answers each `suggest_*` call with the job's value for the parameter.

    The instance and the seed are in its user attributes. `report` and `should_prune` are connected
    to the run's progress curve, so that capping can stop the objective.
    """

    def __init__(self, job: Job, progress: RunProgress) -> None:
        super().__init__(job.params, job.trial - 1)
        self._given, self._progress = job.params, progress
        self.warning: str | None = None
        self.set_user_attr("instance", job.instance)
        self.set_user_attr("seed", job.seed)

    def _suggest(self, name: str, distribution: Any) -> Any:
        """Returns the job's value for a parameter. Every `suggest_*` method calls this."""
        keys = declaration(distribution)
        if name not in self._given:
            raise RunFailure(
                "exception",
                f"it suggests {name}, which has no value in this configuration. Declare every "
                f"parameter in `parameters`, this one as {name}: {json.dumps(keys)}, with `when` "
                "if it is conditional",
            )
        value = self._given[name]
        for choice in keys.get("choice", ()):  # a choice that is a tuple arrives as a list
            value = (
                choice
                if isinstance(choice, tuple) and json.dumps(choice) == json.dumps(value)
                else value
            )
        self._params = {**self._params, name: value}
        if "choice" not in keys and not distribution.low <= value <= distribution.high:
            self.warning = (
                f"The objective got values outside the ranges that it suggests: {name} was "
                f"{value}, not in {distribution.low} to {distribution.high}. If the range depends "
                "on another parameter, write its bound as an expression in `parameters`."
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
    """Calls the objective for one job, and returns its result and a warning, if there is one.

    The result is None if the objective raised TrialPruned because capping stopped the run.
    """
    trial = _RunTrial(job, progress)
    try:
        return objective(trial), trial.warning
    except optuna.TrialPruned:
        if not progress.was_stopped:
            raise
        return None, trial.warning
