"""Exports a study to Optuna, so that Optuna's plots and its dashboard can show it."""

from datetime import datetime

import optuna
from optuna import distributions
from optuna.trial import FrozenTrial, TrialState

from tuner.base.errors import InputError
from tuner.base.secrets import escaped, masked, secrets_in, without_secrets
from tuner.report.conclusions import Conclusions
from tuner.runs.comparison import run_scores
from tuner.runs.records import Run
from tuner.space.parameter import Parameter, Value, index_in
from tuner.statistics.scores import trial_scores
from tuner.tracking.trials.means import MetricMeans
from tuner.tracking.trials.unreliable import unreliable_trials
from tuner.tuning.surrogate.optuna_studies import quietly


def store_in_optuna(conclusions: Conclusions, url: str) -> int:
    """Exports the study to an Optuna storage, and returns the number of trials.

    `url` is a database's URL or the path of an SQLite file. An earlier export of the same study is
    replaced. If another study there has the same name, this raises InputError.
    """
    name = conclusions.study.name
    try:
        storage = optuna.storages.RDBStorage(escaped(url) if "://" in url else f"sqlite:///{url}")
    except Exception as error:  # each database driver has errors of its own
        cause = without_secrets(str(error).partition("\n")[0], secrets_in(url))
        raise InputError(f"cannot open {masked(url)}: {cause}", key="--optuna") from None
    if name in optuna.get_all_study_names(storage):
        if (
            optuna.load_study(study_name=name, storage=storage).user_attrs.get("tuner.study")
            != conclusions.metadata.id
        ):
            raise InputError(f"already holds another study named {name!r}", key="--optuna")
        optuna.delete_study(study_name=name, storage=storage)
    return len(to_optuna(conclusions, storage).get_trials(deepcopy=False))


def to_optuna(
    conclusions: Conclusions, storage: optuna.storages.BaseStorage | None = None
) -> optuna.Study:
    """Returns the study as an Optuna study, which is in memory unless `storage` is given.

    A trial's values are its scores, one for each objective, and lower is better. The runs of the
    final test are left out, and so are cheap ones.

    A trial that fails too much to be relied on violates a constraint, so that Optuna does not take
    it for the best.
    """
    study = conclusions.study
    if conclusions.tunings:
        first = conclusions.tunings[0].study.name
        raise InputError(f"an Optuna study holds one search, so name one tuning, such as {first}")
    runs = conclusions.scored_runs
    trials = [run.trial for run in runs]
    objectives = range(len(study.objectives))
    scores = [trial_scores(run_scores(study, runs, each), trials) for each in objectives]
    by_trial: dict[int, list[Run]] = {}
    for run in runs:
        by_trial.setdefault(run.trial, []).append(run)
    axes, means = _distributions(conclusions), MetricMeans(study, runs)
    unreliable = unreliable_trials(conclusions)
    with quietly():
        directions = [optuna.study.StudyDirection.MINIMIZE] * len(scores)
        result = optuna.create_study(study_name=study.name, storage=storage, directions=directions)
        result.set_metric_names([f"{name} score" for name in study.objectives])
        result.set_user_attr("tuner.study", conclusions.metadata.id)
        result.set_user_attr("chosen", conclusions.best.params if conclusions.best else None)
        for trial, own in sorted(by_trial.items()):
            frozen = _frozen_trial(conclusions, own, [each[trial] for each in scores], axes)
            frozen.user_attrs["mean_cost"] = means.of(trial).get("cost")
            if unreliable:
                frozen.system_attrs["constraints"] = [float(trial in unreliable)]
            result.add_trial(frozen)
    return result


def _frozen_trial(
    conclusions: Conclusions,
    runs: list[Run],
    values: list[float],
    axes: dict[str, distributions.BaseDistribution],
) -> FrozenTrial:
    """Returns the Optuna trial for one trial's runs. It has failed only if all of them have."""
    trial = conclusions.trials[runs[0].trial]
    outcomes = [run.outcome for run in runs if run.outcome]
    worked = [outcome for outcome in outcomes if not outcome.failure]
    params = {name: value for name, value in trial.params.items() if name in axes}
    frozen = optuna.trial.create_trial(
        state=TrialState.COMPLETE if worked else TrialState.FAIL,
        values=values if worked else None,
        params=params,
        distributions={name: axes[name] for name in params},
        user_attrs={
            "trial": trial.id,
            "entry": conclusions.study.entries[trial.entry].name,
            "runs": len(outcomes),
            "capped": sum(outcome.capped is not None for outcome in outcomes),
            "failures": len(outcomes) - len(worked),
        },
    )
    frozen.datetime_start = datetime.fromtimestamp(min(outcome.started for outcome in outcomes))
    frozen.datetime_complete = datetime.fromtimestamp(
        max(outcome.started + outcome.wall for outcome in outcomes)
    )
    return frozen


def _distributions(conclusions: Conclusions) -> dict[str, distributions.BaseDistribution]:
    """Returns a distribution for each tuned parameter, or none if there are several entries."""

    def seen(name: str) -> list[Value]:
        return [trial.params[name] for trial in conclusions.trials if name in trial.params]

    free = conclusions.study.space.free if len(conclusions.study.entries) == 1 else ()
    return {p.name: _distribution(p, values) for p in free if (values := seen(p.name))}


def _distribution(parameter: Parameter, seen: list[Value]) -> distributions.BaseDistribution:
    """Returns a distribution that covers the parameter's declared values and all those `seen`.

    Optuna needs one fixed range. So a bound that depends on other parameters is replaced by the
    most extreme value that was seen.
    """
    if not parameter.numeric or any(isinstance(value, str) for value in seen):
        others = dict.fromkeys(value for value in seen if index_in(parameter.values, value) < 0)
        return distributions.CategoricalDistribution([*parameter.values, *others])
    bounds = [bound for bound in (parameter.low, parameter.high) if not isinstance(bound, str)]
    numbers = [float(value) for value in [*seen, *bounds]]
    log = parameter.log and min(numbers) > 0  # an earlier range may have allowed 0 or less
    if parameter.kind == "int" and all(number.is_integer() for number in numbers):
        return distributions.IntDistribution(int(min(numbers)), int(max(numbers)), log)
    return distributions.FloatDistribution(min(numbers), max(numbers), log)
