"""Solvers that tempt a tuner into a wrong answer, each with its truth in closed form."""

import itertools
import json
import random

import pytest
import yaml

import tuner
from tests.helpers import ANNEX_1, cli, cli_json, simulate, store, study_of
from tuner.designs.registry import read_study

X = {"x": {"float": [0, 1], "default": 0.9}}
SPLIT = {"train": list(range(10)), "test": list(range(10, 20))}


def luck(*run):
    return random.Random(repr(run))


def shown(study, cost):
    store(study, simulate(study, cost))
    return " ".join(cli("show", study.name).stdout.split())


def steady_or_risky(params, instance, seed):
    """Risky is 4 % better nine times in ten, and has three times the mean."""
    rng = luck(params, instance, seed)
    if params["mode"] == "steady":
        return rng.gauss(102, 0.5)
    return 2000 if rng.random() < 0.1 else rng.gauss(98, 0.5)


@pytest.mark.parametrize("default", ["steady", "risky"])
@pytest.mark.parametrize(
    ("aggregate", "winner"), [("relative", "steady"), ("total", "steady"), ("rank", "risky")]
)
def test_the_winner_is_the_best_in_the_stated_aim(aggregate, winner, default):
    parameters = {"mode": {"choice": ["steady", "risky"], "default": default}}
    study = study_of(parameters, instances=SPLIT, aggregate=aggregate, budget={"runs": 300})
    assert simulate(study, steady_or_risky).findings.best == {"mode": winner}


@pytest.mark.parametrize(("aggregate", "winner"), [("relative", "small"), ("total", "large")])
def test_a_total_goes_by_the_large_instances_and_a_relative_aim_by_all(aggregate, winner):
    def cost(params, instance, seed):
        large = instance % 5 == 0
        favoured = large == (params["suits"] == "large")
        return (1000 if large else 1) * (1 if favoured else 1.5) * luck(seed).gauss(1, 0.01)

    parameters = {"suits": {"choice": ["neither", "small", "large"]}}
    study = study_of(parameters, instances=SPLIT, aggregate=aggregate, budget={"runs": 200})
    history = simulate(study, lambda p, i, s: cost(p, i, s) * (1 + (p["suits"] == "neither")))
    assert history.findings.best == {"suits": winner}


@pytest.mark.parametrize("seed", range(4))
def test_a_space_that_fits_the_budget_gives_the_winner_of_brute_force(seed):
    def cost(params, instance, seed_of_run):
        return luck(seed, params["a"], params["b"], instance).lognormvariate(0, 1)

    parameters = {"a": {"int": [0, 4]}, "b": {"choice": list("uvw")}}
    keys = {"deterministic": True, "aggregate": "total", "budget": {"runs": 15 * 8}}
    history = simulate(study_of(parameters, instances=list(range(8)), **keys), cost)
    configs = [{"a": a, "b": b} for a, b in itertools.product(range(5), "uvw")]
    assert history.findings.best == min(configs, key=lambda c: sum(cost(c, i, 0) for i in range(8)))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_defaults_in_a_narrow_basin_are_not_lost_to_a_slope(seed):
    def mean(params):
        near = sum((value - 0.3) ** 2 for value in params.values()) < 0.01
        return 100 if near else 106 - 2 * params["x0"]

    parameters = {f"x{at}": {"float": [0, 1], "default": 0.3} for at in range(8)}
    study = study_of(parameters, instances=SPLIT, seed=seed, budget={"runs": 200})
    history = simulate(study, lambda *run: luck(*run).gauss(mean(run[0]), 1.5))
    assert mean(history.findings.best) == 100
    assert {"search", "confirm"} <= {run.phase.name for run in history.runs_of(study.defaults)}


def test_the_starts_are_run_several_times_and_reach_the_race():
    study = study_of(X, instances=SPLIT, start=[{"x": 0.7}], budget={"runs": 200})
    history = simulate(study, lambda p, i, s: 1 + (p["x"] - 0.2) ** 2 + luck(p, s).random() / 50)
    for given in ({"x": 0.9}, {"x": 0.7}):
        phases = [run.phase.name for run in history.runs_of(given)]
        assert phases.count("search") >= 5 and "confirm" in phases


def test_a_winner_that_loses_the_final_test_gives_way_to_the_defaults(without_ray, blank_pictures):
    def misleading(params, instance, seed):
        slope = 1 if int(instance) < 10 else -1
        return 10 + slope * params["x"] + random.Random(seed).random() / 100

    keys = {"python": misleading, "parameters": X, "instances": SPLIT, "tracking": "off"}
    result = tuner.run(keys | {"budget": {"runs": 40}}, workers=2)
    assert (result.test.verdict, result.best.params) == ("worse", {"x": 0.9})
    assert yaml.safe_load((result.folder / "best.yaml").read_text()) == {"x": 0.9}
    assert result.rejected.params["x"] < 0.3
    answer, text = cli_json("show", "study"), cli("show", "study").stdout
    assert answer["best"]["params"] == {"x": 0.9} and answer["aggregate"] == "relative"
    assert answer["rejected"]["params"] == result.rejected.params
    assert "keep the defaults" in text and json.dumps(result.rejected.params["x"]) in text


def test_a_mostly_infeasible_space_is_searched_on(without_ray, blank_pictures):
    def narrow(params, instance, seed):
        feasible = params["x"] < 0.15 and params["y"] < 0.3
        return 1 + params["x"] if feasible else float("inf")

    parameters = X | {"y": {"float": [0, 1]}}
    keys = {"python": narrow, "parameters": parameters, "budget": {"runs": 100}, "tracking": "off"}
    result = tuner.run(keys, workers=2)
    assert (result.runs["status"][:10] == "failed").all()
    assert narrow(result.best.params, 0, 0) < 1.15 and result.test.verdict == "better"


def test_an_unclear_test_runs_more_pairs_up_to_its_bound_and_a_clear_one_does_not():
    def pairs(slope_in_test):
        def cost(params, instance, seed):
            slope = 9 if instance < 10 else slope_in_test
            return (1 + slope * params["x"]) * luck(params, seed).lognormvariate(0, 0.3)

        history = simulate(
            study_of(X, instances=SPLIT, budget={"runs": 160, "test_runs": 160}), cost
        )
        return len(history.batches[-1].state["tasks"])

    assert (pairs(9), pairs(0)) == (20, 80)


def test_a_time_reads_as_a_factor():
    study = study_of(X, instances=SPLIT, objective="seconds")
    text = shown(study, lambda p, i, s: (0, (1 + i) * (1 if p["x"] < 0.5 else 2.8)))
    assert "are 2.8 times faster in total" in text


def test_defaults_outside_the_ranges_never_win_but_are_said_to_be_better(blank_pictures):
    keys = {"solver": "perishables/n2", "instances": str(ANNEX_1), "run": {"evaluations": 9}}
    study = read_study(keys | {"parameters": {"tenure": {"int": [1, 20]}}, "budget": {"runs": 60}})
    text = shown(study, lambda p, i, s: 50 - p["tenure"] + luck(p, s).random())
    result = tuner.load(study.name)
    assert (result.best.params["tenure"], result.test.verdict) == (20, "worse")
    assert "did worse than the defaults. The defaults lie outside" in text
    assert result.to_optuna().best_params["tenure"] == 20
    cli("report", study.name)


@pytest.mark.parametrize(
    ("cost", "warning"),
    [
        (lambda p, i, s: None if i == 3 else 1 + p["x"], "Every run failed on 3 "),
        (lambda p, i, s: 7 + i, "the same cost on the same instance. Check"),
        (lambda p, i, s: luck(s).random(), "the same cost on the same instance and seed."),
    ],
)
def test_a_warning_names_the_cause(cost, warning):
    assert warning in shown(study_of(X, instances=SPLIT, budget={"runs": 200}), cost)


def test_a_sound_study_has_no_warning():
    def cost(params, instance, seed):
        return 1 + (params["x"] - 0.4) ** 2 + luck(params, seed).random() / 100

    study = study_of(X, instances=SPLIT)
    shown(study, cost)
    assert cli_json("show", study.name)["warnings"] == []


def test_a_gain_on_one_kind_of_instance_and_a_loss_on_another_is_named():
    def cost(params, instance, seed):
        slope = -0.1 if instance % 2 else 0.5
        return 1 + slope * params["x"] + luck(params, seed).random() / 100

    names = [f"{'grid' if at % 2 else 'ring'}-{at}" for at in range(20)]
    study = study_of(X, instances={"train": names[:10], "test": names[10:]})
    assert "gain on ring-*, but lose on grid-*" in shown(study, cost)


def test_a_space_that_allows_almost_nothing_names_the_rule():
    study = study_of(X | {"y": {"float": [0, 1], "default": 0.9}}, forbid="abs(x - y) > 0.001")
    assert any("forbidden by" in each and "abs(x - y)" in each for each in study.cautions)
