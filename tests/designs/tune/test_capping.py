"""Capping in whole studies: on simulated workers, and once on real ones."""

import math
import random
import time
from dataclasses import replace
from pathlib import Path

import pytest

import tuner
from tests.helpers import bowl_study, cli, cli_json, study_of
from tests.simulated_pool import simulate_on
from tuner.designs.registry import presentation_of
from tuner.report.methods import reproduction
from tuner.tuning.settings import Settings

XY = {"x": {"float": [0, 1], "default": 0.8}, "y": {"float": [0, 1], "default": 0.2}}
INSTANCES = {"train": list(range(5)), "test": list(range(5, 15))}
STEPS = [1, 2, 3, 5, 8, 12, 18, 27, 40, 60, 80, 100]


def distance(params):
    return math.dist((params["x"], params["y"]), (0.3, 0.6))


def tune(solver, workers=2, **keys):
    return simulate_on(workers, study_of(XY, instances=INSTANCES, **keys), solver).conclusions


def timed(params, instance, seed):
    luck = random.Random(repr((params, instance, seed))).lognormvariate(0, 0.2)
    return 1, 60 * (1 + instance % 5) * 1000 ** distance(params) * luck


def test_a_budget_in_time_turns_capped_runs_into_more_runs_and_the_test_is_never_capped():
    keys = {"objective": "seconds", "run": {"timeout": "10h"}, "budget": {"solver_time": "30h"}}
    capped, whole = (tune(timed, capping=each, **keys) for each in (True, False))
    assert capped.savings.capped and whole.savings is None
    searched = [sum(run.phase.name != "test" for run in each.finished) for each in (capped, whole)]
    assert searched[0] > 1.5 * searched[1] and distance(capped.best.params) < 0.1
    assert not any(run.cap for run in capped.runs if run.phase.name == "test")
    assert {run.outcome.seconds for run in capped.finished if run.outcome.failure} <= {36_000}
    assert capped.gain.verdict == "better"
    marked = capped.table[capped.table["status"] == "capped"]
    assert (marked["seconds"] == marked["bound"]).all()


@pytest.mark.parametrize(
    ("keys", "is_on"),
    [
        ({"objective": "seconds"}, True),
        ({"objective": "cpu_seconds"}, True),
        ({"objective": "seconds", "capping": False}, False),
        ({"objective": "seconds", "direction": "maximize"}, False),
        ({"objectives": ["seconds", "cost"]}, False),
        ({}, False),
    ],
)
def test_it_is_on_by_default_only_where_the_one_aim_is_speed(keys, is_on):
    assert study_of(XY, **keys).capping is is_on


def generous_share(luck, is_wary):
    """Returns the share of generous caps in the last 50 runs of a search where nothing matters."""

    def solver(*run):
        return 1, 60 * luck(random.Random(repr(run)))

    keys = {"objective": "seconds", "run": {"timeout": "10h"}, "budget": {"runs": 150}}
    study = study_of(XY, instances=INSTANCES, **keys)
    never_wary = {"time_caps.wary_share": 0.15, "time_caps.wary_reach": 1}
    settings = Settings().varied({} if is_wary else never_wary)
    runs = simulate_on(2, replace(study, settings=settings), solver).conclusions.runs
    late = [run for run in runs if run.phase.name == "search"][-50:]
    return sum(run.cap.usual is not None for run in late) / len(late)


def test_caps_are_generous_where_that_costs_little_and_tight_where_it_does_not():
    assert generous_share(lambda rng: rng.lognormvariate(0, 0.1), is_wary=False) > 0.9
    assert 0 < generous_share(lambda rng: rng.lognormvariate(0, 1), is_wary=False) < 0.5


def test_more_caps_are_generous_once_a_quick_configuration_has_had_a_very_slow_run():
    def luck(rng):
        return rng.lognormvariate(0, 0.3) * (30 if rng.random() < 0.08 else 1)

    wary, unwary = (generous_share(luck, is_wary) for is_wary in (True, False))
    assert wary > 0.7 > unwary


def test_a_deterministic_solvers_capped_runs_are_repeated_for_its_test():
    keys = {"objective": "seconds", "deterministic": True, "run": {"timeout": "10h"}}
    study = study_of(XY, instances=[0, 1, 2], capping=True, **keys)
    done = simulate_on(2, study, timed).conclusions
    assert any(r.outcome.capped for r in done.finished if r.trial == 0)
    assert not any(run.outcome.capped for pair in done.test_runs for run in pair)
    assert done.gain.verdict == "better"


def descent(slowness):
    def solver(params, instance, seed):
        luck = random.Random(repr((params, instance, seed)))
        end = (1 + instance) * (1 + distance(params) + luck.gauss(0, 0.02))
        return [(at, end + slowness(params, luck) * (1 - at / 100) ** 2) for at in STEPS], 100

    return solver


def test_runs_that_are_behind_stop_early_and_the_study_stays_repeatable():
    solver, keys = descent(lambda params, luck: 1), {"capping": True, "budget": {"runs": 200}}
    one, other = (tune(solver, workers, batch=8, seed=3, **keys) for workers in (1, 5))
    assert one.table.drop(columns="seconds").equals(other.table.drop(columns="seconds"))
    assert distance(one.best.params) < 0.1 and one.savings.correlation > 0.9
    runs = [run.outcome.seconds for run in one.finished if run.phase.name != "test"]
    assert (
        one.savings.saved == pytest.approx(100 - sum(runs) / len(runs)) and one.savings.saved > 10
    )


@pytest.mark.parametrize(
    "slowness",
    [
        lambda params, luck: 60 * (1 - distance(params)),
        lambda params, luck: 200 * luck.random(),
        lambda params, luck: 20 * (distance(params) < 0.15),
    ],
    ids=["the better, the slower", "by chance", "only the best are slow"],
)
def test_slow_starters_survive(slowness):
    done = tune(descent(slowness), capping=True, budget={"runs": 250})
    assert distance(done.best.params) < 0.1


def test_a_real_study_marks_its_capped_runs_everywhere(shared_ray):
    def descends(params, instance, seed):
        luck = random.Random(seed).gauss(0, 0.005)
        for step in range(1, 41):
            time.sleep(0.001)
            yield len(instance) + (params["x"] - 0.3) ** 2 + luck + 1 / step

    result = tuner.run(bowl_study(python=descends, capping=True, budget={"runs": 100}), workers=2)
    capped = result.runs[result.runs["status"] == "capped"]
    assert abs(result.best.params["x"] - 0.3) < 0.1 and set(capped["phase"]) == {"search"}
    shown = cli_json("show", "study")
    assert shown["capping"]["capped"] == len(capped) and shown["failures"] == []
    assert f"{len(capped)} capped" in cli("show", "study").stdout
    page = Path(result.folder, "report.html").read_text()
    assert "Capping stopped" in page and "best cost so far within a run" in page


@pytest.mark.parametrize(("value", "is_on"), [({}, True), (True, True), (False, False)])
def test_capping_is_on_unless_the_study_turns_it_off(value, is_on):
    study = study_of({"x": {"float": [0, 1]}}, objective="seconds", capping=value)
    assert study.capping == is_on


def test_a_solver_that_reports_far_more_than_its_bound_is_told_to_take_it(shared_ray):
    def reporting(params, instance, seed):
        return {"seconds": 10 if params == {"x": 0.5} else 10_000}

    keys = {"parameters": {"x": {"float": [0, 1], "default": 0.5}}, "objective": "seconds"}
    keys |= {"python": reporting, "budget": {"solver_time": 1000}, "tracking": "off"}
    tuner.run(keys, workers=1)
    assert "should take `bound`" in " ".join(cli_json("show", "study")["warnings"])


@pytest.mark.parametrize(("runs", "has_race"), [(30, False), (160, True)])
def test_the_methods_tell_of_a_race_and_of_tpe_only_if_there_were_any(runs, has_race):
    found = tune(timed, objective="seconds", budget={"runs": runs})
    text = reproduction(presentation_of(found))[0].text
    assert ("confirm" in set(found.table["phase"])) == has_race
    assert ("were raced" in text, "TPE" in text, "no race" not in text) == (has_race,) * 3
