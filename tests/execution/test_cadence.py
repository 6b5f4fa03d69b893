"""The real loop and search on simulated workers, whose runs take minutes or hang."""

import math
import random

import pytest

from tests.helpers import new_history, simulate, study_of
from tests.simulated_pool import simulate_on
from tuner.designs.registry import presentation_of
from tuner.report.summary import summary_text
from tuner.report.warnings import warnings_of
from tuner.runs.allowance import Running
from tuner.runs.plan import Plan, Request
from tuner.runs.records import Outcome, Task
from tuner.tuning.phases import SEARCH
from tuner.tuning.run_table import RunTable

XY = {"x": {"float": [0, 1], "default": 0.9}, "y": {"float": [0, 1], "default": 0.9}}
INSTANCES = {"train": list(range(10)), "test": list(range(10, 20))}
HOUR, FOR_EVER = 3600, 1e9


def study(**keys):
    return study_of(XY, **{"instances": INSTANCES, "repeatable": False} | keys)


def bowl(params, instance, seed):
    luck = random.Random(repr((params, instance, seed)))
    cost = 1 + (params["x"] - 0.3) ** 2 + (params["y"] - 0.6) ** 2 + luck.gauss(0, 0.01)
    return cost, 100 * luck.lognormvariate(0, 1.5)


def hanging(*calls):
    """Runs of a minute, of which these, counted from 0, never end."""
    count = iter(range(10**6))
    return lambda *run: (bowl(*run)[0], FOR_EVER if next(count) in calls else 60)


def is_near_the_bottom(params):
    return math.dist((params["x"], params["y"]), (0.3, 0.6)) < 0.2


@pytest.mark.parametrize(
    ("keys", "repeatable"),
    [
        ({}, True),
        ({"objective": "seconds"}, False),
        ({"objectives": ["cost", "cpu_seconds"]}, False),
        ({"run": {"seconds": 1}}, False),
        ({"run": {"timeout": 1}}, True),
        ({"budget": {"time": "1h"}}, False),
        ({"budget": {"solver_time": "1h"}}, False),
        ({"budget": {"time": "1h"}, "repeatable": True}, True),
    ],
)
def test_a_study_is_repeatable_unless_it_depends_on_the_clock(keys, repeatable):
    assert study_of(XY, **keys).repeatable is repeatable


def test_no_worker_waits_unless_the_study_is_repeatable_and_then_the_key_is_named():
    eager, lagged = (
        simulate_on(16, study(budget={"runs": 300}, repeatable=each), bowl)
        for each in (False, True)
    )
    assert eager.busy(eager.last_start("search")) > 0.99
    assert lagged.busy(lagged.last_start("search")) < 0.8
    assert is_near_the_bottom(eager.conclusions.best.params)
    assert eager.conclusions.gain.verdict == "better"
    assert sum(run.phase.name != "test" for run in eager.conclusions.runs) <= 300
    assert "repeatable: false" in " ".join(warnings_of(presentation_of(lagged.conclusions)))
    assert "repeatable" not in " ".join(warnings_of(presentation_of(eager.conclusions)))


def test_a_repeatable_study_plans_the_same_whatever_its_runs_take():
    repeatable = study(budget={"runs": 160}, repeatable=True, batch=24)
    calm = simulate(repeatable, bowl, restart_each_batch=True)
    for workers in (3, 40):
        rough = simulate_on(workers, repeatable, bowl).conclusions
        assert [(r.trial, r.instance, r.seed) for r in rough.runs] == [
            (r.trial, r.instance, r.seed) for r in calm.runs
        ]
        assert (rough.trials, rough.best.params) == (calm.trials, calm.findings.best)


def test_the_race_and_the_test_fill_the_workers_and_only_whole_looks_count():
    done = simulate_on(64, study(budget={"runs": 500}), lambda *run: (bowl(*run)[0], 60))
    assert done.busy() > 0.8
    test = [run for run in done.conclusions.runs if run.phase.name == "test"]
    assert done.conclusions.gain.pairs == 50 < len(test) / 2


@pytest.mark.parametrize("sampler", ["model", "cmaes"])
def test_slow_configurations_are_not_crowded_out_by_quick_ones(sampler):
    def slow_is_best(params, instance, seed):
        luck = random.Random(repr((params, seed))).gauss(0, 0.01)
        if params["x"] < 0.4:
            return 0.8 + (params["y"] - 0.6) ** 2 / 5 + luck, 3000
        return 1.2 - params["x"] / 5 + (params["y"] - 0.2) ** 2 / 5 + luck, 10

    done = simulate_on(32, study(budget={"runs": 400}, sampler=sampler), slow_is_best).conclusions
    assert done.best.params["x"] < 0.4
    late = [run for run in done.runs if run.phase.name == "search"][-100:]
    assert sum(done.trials[run.trial].params["x"] < 0.4 for run in late) > 50


def test_a_timed_run_counts_as_it_stands_once_it_is_slower_than_usual():
    timed = study(objective="seconds")
    history, seen = new_history(timed), RunTable(timed, memory=100)
    requests = [Request({"x": at / 10, "y": 0.5}, Task(0, 1)) for at in range(6)]
    runs = history.add(Plan(SEARCH, requests, None), timed)[2]
    for run, seconds in zip(runs, (1, 2, 3), strict=False):  # the solver's figure is in minutes
        run.outcome = Outcome(seconds=seconds, wall=60 * seconds)
    history.learn_finished()
    young, slow, hung = (
        Running(*each) for each in zip(runs[3:], (9, 300, 9e3), (0, 0, 1), strict=True)
    )
    seen.update(history, [young, slow, hung])
    assert dict(zip(seen.runs, seen.losses[:, 0], strict=True)) == {
        0: 1,
        1: 2,
        2: 3,
        4: 5,
        5: math.inf,
    }
    runs[4].outcome = Outcome(seconds=7, wall=420)
    history.learn_finished()
    seen.update(history, [young])
    assert dict(zip(seen.runs, seen.losses[:, 0], strict=True)) == {0: 1, 1: 2, 2: 3, 4: 7}


@pytest.mark.parametrize(
    "keys",
    [
        {"sampler": "tpe"},
        {"sampler": "qmc"},
        {"deterministic": True},
        {"objectives": ["cost", "seconds"]},
        {"objectives": ["cost", "seconds"], "sampler": "nsga2"},
        {"budget": {"solver_time": "10h"}},
    ],
    ids=str,
)
def test_every_kind_of_search_finishes_without_a_barrier(keys):
    done = simulate_on(8, study(**{"budget": {"runs": 120}} | keys), bowl).conclusions
    assert done.status == "finished" and (done.front or done.gain.verdict == "better")


def test_a_factorial_design_has_all_its_runs_without_a_barrier():
    levels = {name: {"levels": [0.9, 0.4], "default": 0.9} for name in "xy"}
    keys = {"design": "factorial", "instances": INSTANCES, "repeatable": False, "replicates": 2}
    done = simulate_on(32, study_of(levels, **keys), bowl).conclusions
    assert sum(run.phase.name == "design" for run in done.finished) == 80
    assert (done.best.params, done.gain.verdict) == ({"x": 0.4, "y": 0.4}, "better")


@pytest.mark.parametrize("call", [0, 30, 90])
def test_a_hung_run_in_the_search_or_the_race_is_left_behind_and_named(call):
    done = simulate_on(4, study(), hanging(call), pause_after=100 * HOUR)
    assert done.conclusions.status == "finished" and done.seconds < 2 * HOUR
    assert "left unfinished" in summary_text(presentation_of(done.conclusions))
    [hung] = [run for run in done.conclusions.runs if run.phase.steers and not run.outcome]
    assert f"run {hung.id} (trial" in " ".join(warnings_of(presentation_of(done.conclusions)))


@pytest.mark.parametrize(("workers", "repeatable"), [(1, False), (2, False), (2, True)])
def test_a_time_budget_ends_hung_runs_and_still_gives_a_tested_result(workers, repeatable):
    timed = study(budget={"time": f"{4 * HOUR // workers}s"}, repeatable=repeatable)
    done = simulate_on(workers, timed, hanging(20, 21, 140), pause_after=100 * HOUR)
    assert done.seconds <= 4 * HOUR / workers and done.conclusions.gain.verdict == "better"
    table = done.conclusions.table
    errors = list(table.loc[table["status"] == "stopped", "error"])
    assert len(errors) >= 2 and all("to keep the time budget" in error for error in errors)
    assert "failed" not in set(table["status"])


@pytest.mark.parametrize(
    ("slow", "said"), [(range(10, 13), "of the final test unfinished"), (range(10, 20), "untested")]
)
def test_a_final_test_that_the_time_cuts_short_says_so(slow, said):
    def solver(params, instance, seed):
        return bowl(params, instance, seed)[0], 2500 if instance in slow else 300

    done = simulate_on(16, study(budget={"time": "1h"}), solver)
    summary = summary_text(presentation_of(done.conclusions))
    assert done.seconds <= HOUR and said in " ".join(summary.split())


def test_a_hang_among_the_first_runs_does_not_end_the_search_early():
    done = simulate_on(1, study(budget={"time": "3h"}), hanging(1))
    assert 1.8 * HOUR < done.seconds <= 3 * HOUR


def test_a_time_budget_leaves_room_to_test_defaults_that_are_slow():
    def slow_by_default(params, instance, seed):
        return bowl(params, instance, seed)[0], 600 if params["x"] > 0.89 else 30

    done = simulate_on(4, study(budget={"time": "2h"}), slow_by_default).conclusions
    assert done.gain.verdict == "better" and done.gain.pairs >= 6
