"""Calls an Optuna objective with a trial that supplies the parameter values of one run."""

from __future__ import annotations

import json
import warnings
from collections.abc import Callable
from typing import Any

import optuna

from tuner.base.units import SET_CONSTRAINT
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


class _EmptyStudy:
    """Stands in for `trial.study`. A run cannot see the others, which are made elsewhere."""

    study_name = "heuristic-tuner"

    def __init__(self, sign: int) -> None:
        self.direction = optuna.study.StudyDirection["MINIMIZE" if sign > 0 else "MAXIMIZE"]
        self.directions, self.trials = [self.direction], self.get_trials()

    def get_trials(self, *arguments: Any, **keywords: Any) -> list[Any]:
        return []

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        raise RunFailure(
            "exception",
            f"it uses trial.study.{name}, which is not offered, since each run is made alone. "
            "trial.study has only `direction`, and `trials` and `get_trials()`, which are empty",
        )


class LoneTrial(optuna.trial.FixedTrial):
    """An Optuna trial that belongs to no study. Its user attributes hold the instance and seed."""

    def __init__(
        self, params: dict[str, Any], number: int, instance: str, seed: int, sign: int = 1
    ) -> None:
        super().__init__(params, number)
        self._sign = sign
        self.warning: str | None = None
        self.set_user_attr("instance", instance)
        self.set_user_attr("seed", seed)

    @property
    def study(self) -> _EmptyStudy:
        self.warning = (
            "The objective looks at trial.study, which shows no other trials: each run is made "
            "alone. To avoid repeating a configuration, write `deterministic: true`."
        )
        return _EmptyStudy(self._sign)


class _RunTrial(LoneTrial):
    """An Optuna trial that answers each `suggest_*` call with the job's value for the parameter.

    `report` and `should_prune` are connected to the run's progress curve, so that capping can stop
    the objective.
    """

    def __init__(self, job: Job, progress: RunProgress) -> None:
        super().__init__(job.params, job.trial - 1, job.instance, job.seed, job.sign)
        self._given, self._progress = job.params, progress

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
        if name in self.distributions and (first := declaration(self.distributions[name])) != keys:
            self.warning = (
                f"The objective suggests one name with two ranges: {name}, as {first} and as "
                f"{keys}. As in Optuna, both calls get the same value. Give each its own name."
            )
            return self.params[name]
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
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return super()._suggest(name, distribution)

    def report(self, value: float, step: int) -> None:
        self._progress.note(value, step + 1)  # Optuna's steps count from 0

    def should_prune(self) -> bool:
        return self._progress.is_hopeless()


def call_objective(
    objective: Callable[..., Any], job: Job, progress: RunProgress
) -> tuple[Any, dict[str, float], str | None]:
    """Calls the objective for one job. Returns its result, its constraints, and any warning.

    The result is None if the objective raised TrialPruned because capping stopped the run. If it
    did so unasked, the run is infeasible.
    """
    trial, answer = _RunTrial(job, progress), None
    try:
        answer = objective(trial)
    except optuna.TrialPruned as pruned:
        if not progress.was_stopped:
            raise RunFailure("infeasible", f"it raised TrialPruned({pruned})") from None
    own = getattr(trial, "constraints", {})  # the Optuna of another interpreter may have none
    # An infinite metric would be dropped, and a constraint that is not set counts as kept.
    finite = {SET_CONSTRAINT + name: min(max(value, -1e300), 1e300) for name, value in own.items()}
    return answer, finite, trial.warning
