"""Budgets in seconds, steep run times and mixed instances, on simulated workers."""

import math
import random
import time
from collections import Counter
from pathlib import Path

import pytest

import tuner
from tests.helpers import bowl_study, study_of
from tests.simulated_pool import simulate_on
from tuner.designs.registry import presentation_of
from tuner.report.presentation import Scope
from tuner.report.summary import summary_text

XY = {"x": {"float": [0, 1], "default": 0.5}, "y": {"float": [0, 1], "default": 0.5}}
INSTANCES = {"train": list(range(10)), "test": list(range(10, 20))}


def study(**keys):
    return study_of(XY, instances=INSTANCES, **keys)


def gap(params):
    return (params["x"] - 0.7) ** 2 + (params["y"] - 0.2) ** 2


def luck(*run, sigma):
    return random.Random(repr(run)).lognormvariate(0, sigma)


def test_a_few_timeouts_are_enough_when_bad_settings_are_a_thousand_times_slower():
    def steep(params, instance, seed):
        return 1, math.exp(22 * gap(params)) * luck(params, instance, seed, sigma=0.3) / 2

    keys = {"objective": "seconds", "run": {"timeout": 100}, "budget": {"solver_time": 250}}
    found = simulate_on(1, study(**keys), steep).conclusions
    assert math.exp(22 * gap(found.best.params)) < 1.5  # the defaults take 17 times the least
    assert sum(run.phase.steers for run in found.finished) > 50


def test_hopeless_defaults_neither_take_the_races_time_nor_hide_that_they_reach_the_limit():
    def steep(params, instance, seed):
        seconds = math.exp(55 * gap(params)) * luck(params, instance, seed, sigma=0.1) / 2
        return 1, min(seconds, 100)

    keys = {"objective": "seconds", "run": {"seconds": 100}, "budget": {"solver_time": 300}}
    found = simulate_on(1, study(**keys), steep).conclusions
    raced = [run for run in found.finished if run.phase.name == "confirm"]
    assert raced and not any(run.trial == 0 for run in raced)
    assert sum(run.outcome.seconds for run in found.finished if run.phase.steers) > 290
    verdict = " ".join(summary_text(presentation_of(found)).split())
    assert f"0 runs of the tuned parameters and {found.gain.pairs} of the defaults" in verdict


def test_the_methods_say_so_if_the_search_ended_in_its_initial_design():
    def methods_after(runs):
        found = simulate_on(1, study(budget={"runs": runs}), lambda p, *_: (gap(p), 1)).conclusions
        return presentation_of(found).methods(Scope("tuner", "runs", "instances"))

    assert "no further than its initial design" in methods_after(4)
    assert "Thompson" in methods_after(20) and "TPE" not in methods_after(20)


def test_runs_of_a_sixth_of_the_time_fill_it():
    done = simulate_on(1, study(budget={"time": 120}), lambda params, *_: (1 + gap(params), 20))
    assert len(done.conclusions.finished) == 5 and done.seconds <= 120


@pytest.mark.parametrize("workers", [1, 16])
def test_solver_time_is_kept_to_within_one_run(workers):
    def uneven(params, instance, seed):
        return 1 + gap(params), 60 * luck(params, instance, seed, sigma=1.5)

    budget = {"solver_time": 12_000, "test_runs": 0}
    done = simulate_on(workers, study(budget=budget), uneven)
    seconds = [min(end, done.seconds) - start for _, start, end in done.spans]
    assert abs(sum(seconds) - 12_000) <= max(0.02 * 12_000, *seconds)


def test_a_budget_in_time_prefers_quick_runs_where_they_are_as_good():
    def slow_with_y(params, instance, seed):
        cost = (1 + (params["x"] - 0.7) ** 2) * luck(params, instance, seed, sigma=0.01)
        return cost, 60 * 400 ** (params["y"] - 0.5)

    studies = (study(budget={"solver_time": 6000}, seed=seed) for seed in range(3))
    found = [simulate_on(1, each, slow_with_y).conclusions for each in studies]
    searched = [sum(run.phase.steers for run in each.finished) for each in found]
    assert sorted(searched)[1] > 130  # 100 runs of the defaults would fit
    assert all(abs(each.best.params["x"] - 0.7) < 0.1 for each in found)


def test_a_total_is_tuned_for_the_instances_that_make_it_up():
    def mixed(params, instance, seed):
        cost = 2 - params["x"] if instance % 5 == 0 else (1 + params["x"]) / 50
        return cost * luck(params, instance, seed, sigma=0.2), 1

    found = simulate_on(2, study(aggregate="total", budget={"runs": 200}), mixed).conclusions
    runs = Counter(run.instance % 5 == 0 for run in found.finished if run.phase.name == "search")
    assert runs[True] > 0.4 * runs.total() and found.best.params["x"] > 0.8


def test_defaults_that_are_known_to_be_slow_are_not_stopped_as_overdue_in_the_test():
    def solver(params, instance, seed):
        luck = random.Random(repr((params, seed))).uniform(0.9, 1.1)
        return 1, (300 if params["x"] == 0.9 else 2 + params["x"]) * luck

    keys = {"objective": "seconds", "budget": {"time": 4000}, "instances": list(range(3))}
    study = study_of({"x": {"float": [0, 1], "default": 0.9}}, **keys)
    found = simulate_on(2, study, solver).conclusions
    of_defaults = [pair[1] for pair in found.test_runs]
    assert of_defaults and all(run.outcome and run.outcome.seconds > 250 for run in of_defaults)


def test_waiting_runs_never_start_once_the_solver_time_is_used_up(without_ray):
    counter = str(Path("calls").absolute())

    def solver(params, instance, seed):
        with Path(counter).open("a") as calls:
            calls.write(".")
            seconds = 1 if calls.tell() <= 60 else 1000
        time.sleep(0.02 * (seconds > 1))
        return {"cost": params["x"], "seconds": seconds}

    keys = bowl_study(python=solver, budget={"solver_time": 900, "test_runs": 0})
    assert 1 <= (tuner.run(keys, workers=1).runs["seconds"] == 1000).sum() <= 2
