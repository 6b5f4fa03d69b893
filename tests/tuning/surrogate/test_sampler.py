import math
import pickle

import optuna
import pytest

import tuner
from tests.designs.tune.test_planning import bowl


@pytest.mark.slow
def test_the_sampler_works_in_a_plain_optuna_study():
    def objective(trial):
        trial.set_user_attr("instance", trial.number % 4)
        params = {"x": trial.suggest_float("x", 0, 1), "y": 0.7}
        params["kind"] = trial.suggest_categorical("kind", ["a", None, "c"])
        if params["kind"] == "c":
            params["y"] = trial.suggest_int("y", 1, 100, log=True) / 100
        if params["x"] > 0.8:
            raise ArithmeticError
        return -bowl(params, trial.number % 4, trial.number)

    study = optuna.create_study(sampler=tuner.ModelSampler(seed=1), direction="maximize")
    study.optimize(objective, n_trials=60, catch=ArithmeticError)
    study.sampler = pickle.loads(pickle.dumps(study.sampler))
    study.optimize(objective, n_trials=60, catch=ArithmeticError)
    best = study.sampler.recommend(study)
    assert best["kind"] == "c" and math.dist((best["x"], best["y"] / 100), (0.2, 0.7)) < 0.2
    assert sum(trial.params["kind"] == "c" for trial in study.trials[-40:]) > 25
    study.optimize(objective, n_trials=12, catch=ArithmeticError, n_jobs=2)
    assert len(study.get_trials(states=[optuna.trial.TrialState.COMPLETE])) > 100
