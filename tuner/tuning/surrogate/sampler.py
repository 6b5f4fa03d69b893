"""The default search as an Optuna sampler, for use in a plain Optuna study."""

import math
import threading
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from optuna.distributions import BaseDistribution, CategoricalDistribution, IntDistribution
from optuna.samplers import BaseSampler, RandomSampler
from optuna.study import Study, StudyDirection
from optuna.trial import FrozenTrial, TrialState

from tuner.runs.records import SurrogateState
from tuner.space.encoding import SpaceDomain
from tuner.space.parameter import Parameter
from tuner.space.space import Space
from tuner.statistics.scores import normal_scores
from tuner.study.constraints import set_by_objective
from tuner.tuning.settings import Settings
from tuner.tuning.surrogate.acquisition import Acquisition
from tuner.tuning.surrogate.barrier import Barrier, ExcessModel
from tuner.tuning.surrogate.model import Surrogate
from tuner.tuning.surrogate.observed_domain import ObservedDomain

ENDED = (TrialState.COMPLETE, TrialState.FAIL, TrialState.PRUNED)
SETTINGS = Settings()
REFRESH = 4  # trials between two updates of the model


class ModelSampler(BaseSampler):
    """An Optuna sampler for noisy objectives, which searches as a tuning study does.

    It uses Thompson sampling from a Gaussian process over the ranks of the trials' values. Let each
    trial be one run, and set its user attribute "instance": a value is then ranked among those on
    the same instance. Failed and pruned trials rank last. It learns what the objective passes to
    `set_constraint`, and keeps to where at least 95 % of the trials are feasible.
    `study.best_params` is only the luckiest run, so take the result from `recommend`.

    Args:
        seed: The seed of its random choices.
        n_startup_trials: The number of trials that are drawn at random before the model is used.

    Example:
        sampler = tuner.ModelSampler(seed=1)
        study = optuna.create_study(sampler=sampler)
        study.optimize(lambda trial: trial.suggest_float("x", -1, 1) ** 2, n_trials=40)
        print(sampler.recommend(study))
    """

    def __init__(self, *, seed: int | None = None, n_startup_trials: int = 20) -> None:
        self._rng = np.random.default_rng(seed)
        self._random = RandomSampler(seed)
        self._startup = n_startup_trials
        self._lock = threading.Lock()
        self._forget()

    def _forget(self) -> None:
        self._axes: dict[str, BaseDistribution] = {}
        self._space = Space(())
        self._points: dict[int, list[float]] = {}
        self._state: SurrogateState | None = None
        self._excess_states: dict[str, SurrogateState] = {}
        self._proposals: Iterator[np.ndarray] | None = None
        self._learnt: tuple[str, int] = ("", 0)

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_lock": None, "_proposals": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"_excess_states": {}} | state, _lock=threading.Lock())

    def infer_relative_search_space(
        self, study: Study, trial: FrozenTrial
    ) -> dict[str, BaseDistribution]:
        if len(study.directions) > 1:
            raise ValueError("ModelSampler takes one objective")
        with self._lock:
            trials = study.get_trials(deepcopy=False, states=ENDED)
            if len(trials) < max(self._startup, 2):
                return {}
            name, count = self._learnt
            if not self._proposals or name != study.study_name or len(trials) >= count + REFRESH:
                self._proposals = None
                if model := self._learn(study, trials):
                    acquisition = Acquisition(model, SETTINGS.acquisition, self._rng)
                    self._proposals = acquisition.proposals()
            return dict(self._axes)

    def sample_relative(
        self, study: Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> dict[str, Any]:
        with self._lock:
            if not search_space or self._proposals is None:
                return {}
            params = self._params(next(self._proposals))
            return {name: value for name, value in params.items() if name in search_space}

    def sample_independent(
        self,
        study: Study,
        trial: FrozenTrial,
        param_name: str,
        param_distribution: BaseDistribution,
    ) -> Any:
        return self._random.sample_independent(study, trial, param_name, param_distribution)

    def recommend(self, study: Study) -> dict[str, Any]:
        """Returns the parameters of the completed trial that the model expects to be best.

        It is a feasible one. If there is none, it is the nearest, with a warning. Raises ValueError
        if no trial has completed.
        """
        with self._lock:
            trials = study.get_trials(deepcopy=False, states=ENDED)[-SETTINGS.surrogate.most_runs :]
            if not any(trial.state == TrialState.COMPLETE for trial in trials):
                raise ValueError("no trial has completed")
            model = self._learn(study, trials)
            self._proposals = None
        means = model.expected(model.points) if model else np.zeros(len(trials))
        means[[trial.state != TrialState.COMPLETE for trial in trials]] = np.inf
        breaks = np.array([max(trial.constraints.values(), default=0) > 0 for trial in trials])
        if np.isfinite(means[~breaks]).any():
            means[breaks] = np.inf
        else:
            warnings.warn("no trial is feasible, so the nearest is recommended", stacklevel=2)
        return dict(trials[int(means.argmin())].params)

    def _learn(self, study: Study, trials: list[FrozenTrial]) -> Surrogate | None:
        total, trials = len(trials), trials[-SETTINGS.surrogate.most_runs :]
        axes = _shared_axes(trials)
        if axes != self._axes or study.study_name != self._learnt[0]:
            self._forget()
            self._axes, self._space = axes, Space(tuple(map(_parameter, axes, axes.values())))
        self._learnt = study.study_name, total
        if not axes:
            return None
        for trial in trials:
            if trial.number not in self._points:
                self._points[trial.number] = self._point(trial)
        sign = -1 if study.direction == StudyDirection.MAXIMIZE else 1
        losses = [
            sign * trial.values[0] if trial.state == TrialState.COMPLETE else math.inf
            for trial in trials
        ]
        instances = [str(trial.user_attrs.get("instance")) for trial in trials]
        points = np.array([self._points[trial.number] for trial in trials])
        domain = ObservedDomain(SpaceDomain(self._space), points)
        model = Surrogate(domain, SETTINGS.surrogate, self._state)
        model.learn(points, normal_scores(losses, instances), instances, total)
        self._state, model.barrier = model.state, self._barrier(trials, model, instances, total)
        return model

    def _barrier(
        self, trials: list[FrozenTrial], model: Surrogate, instances: list[str], total: int
    ) -> Barrier | None:
        models, values = [], [trial.constraints for trial in trials]
        for name in sorted({name for own in values for name in own}):
            # A trial that completed without setting the constraint keeps it.
            rows = [
                name in v or t.state == TrialState.COMPLETE
                for t, v in zip(trials, values, strict=True)
            ]
            excesses = np.array([own.get(name, -math.inf) for own in values])
            runs = model.points[rows], excesses[rows], np.array(instances)[rows], total
            state = self._excess_states.get(name)
            models.append(ExcessModel(set_by_objective(name), model.domain, SETTINGS, *runs, state))
            self._excess_states[name] = models[-1].model.state
        return Barrier(models, SETTINGS) if models else None

    def _point(self, trial: FrozenTrial) -> list[float]:
        inner = {
            name: axis.to_internal_repr(trial.params[name])
            for name, axis in self._axes.items()
            if name in trial.params
        }
        return self._space.encode(dict(inner))

    def _params(self, point: np.ndarray) -> dict[str, Any]:
        inner = self._space.decode(point.tolist()) or {}
        return {name: self._axes[name].to_external_repr(float(inner[name])) for name in inner}


def _shared_axes(trials: list[FrozenTrial]) -> dict[str, BaseDistribution]:
    """Returns each parameter whose range is the same in all trials. Others are drawn at random."""
    axes: dict[str, BaseDistribution] = {}
    varying = set()
    for trial in trials:
        for name, axis in trial.distributions.items():
            if axes.setdefault(name, axis) != axis:
                varying.add(name)
    return {name: axis for name, axis in axes.items() if name not in varying and not axis.single()}


def _parameter(name: str, axis: Any) -> Parameter:
    if isinstance(axis, CategoricalDistribution):
        return Parameter(name, "choice", values=tuple(range(len(axis.choices))))
    if isinstance(axis, IntDistribution):
        return Parameter(name, "int", axis.low, axis.high, log=axis.log, step=axis.step)
    return Parameter(name, "float", axis.low, axis.high, log=axis.log, step=axis.step)
