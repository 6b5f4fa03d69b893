import collections
import math
import random

import numpy as np
import pytest

from tests.helpers import simulate, study_of
from tests.space.test_spaces import EVERYTHING

BOWL = {"x": {"float": [0, 1]}, "y": {"float": [0, 1]}, "kind": {"choice": ["a", "b", "c"]}}


def bowl(params, instance, seed):
    height = (params["x"] - 0.2) ** 2 + (params["y"] - 0.7) ** 2 + 0.2 * (params["kind"] != "c")
    return 10 ** (instance % 5) * (1 + height + random.Random(seed).gauss(0, 0.02))


def plan_of(history):
    return [(history.trials[run.trial].params, run.instance, run.seed) for run in history.runs]


@pytest.mark.parametrize("sampler", ["model", "tpe", "cmaes", "qmc", "random"])
def test_each_sampler_finds_the_bowl_and_plans_the_same_when_restarted(sampler):
    study = study_of(
        BOWL, instances=list(range(12)), sampler=sampler, forbid="x > 0.9", budget={"runs": 120}
    )
    history = simulate(study, bowl)
    best = history.findings.best
    assert best["kind"] == "c" and math.dist((best["x"], best["y"]), (0.2, 0.7)) < 0.2
    assert 116 <= history.spent <= 120
    assert plan_of(simulate(study, bowl, restart_each_batch=True)) == plan_of(history)


def test_the_search_obeys_the_whole_space_language_and_tries_the_starts_first():
    start = {"kind": "b", "q": 0.75, "deep": 2, "size": 50}
    study = study_of(
        EVERYTHING, forbid='kind == "a" and size < 50', start=[start], instances=[1, 2]
    )
    history = simulate(
        study, lambda p, i, s: abs(p["size"] - 20) / 20 + p["rate"] + (p["kind"] != "c")
    )
    assert start.items() <= history.trials[0].params.items()
    assert all(study.space.contains(trial.params) for trial in history.trials)
    assert history.findings.best["kind"] == "c"


def test_the_final_test_is_paired_fresh_and_on_unseen_instances():
    history = simulate(study_of(BOWL, instances={"train": [0, 1, 2], "test": [3, 4]}), bowl)
    tests = [run for run in history.runs if run.phase.name == "test"]
    others = history.runs[: -len(tests)]
    assert {run.instance for run in tests} == {3, 4} and {run.instance for run in others} == {
        0,
        1,
        2,
    }
    assert set(collections.Counter((run.instance, run.seed) for run in tests).values()) == {2}
    assert not {run.seed for run in tests} & {run.seed for run in others}


@pytest.mark.slow
def test_a_deterministic_solver_never_repeats_and_a_small_space_is_exhausted():
    table = {
        (a, b, i): random.Random(f"{a}{b}{i}").random()
        for a in range(4)
        for b in "uvw"
        for i in range(1)
    }
    parameters = {"a": {"int": [0, 3]}, "b": {"choice": list("uvw")}}
    for instances in ([0], [0, 1, 2], list(range(35))):
        study = study_of(parameters, instances=instances, deterministic=True, budget={"runs": 500})
        history = simulate(study, lambda p, i, s: table[p["a"], p["b"], 0] + i)
        assert (
            len(history.runs)
            == len({(r.trial, r.instance) for r in history.runs})
            == 12 * len(instances)
        )
        assert (*history.findings.best.values(), 0) == min(table, key=table.get)


@pytest.mark.parametrize(
    ("instances", "runs", "used"), [(3000, 50, 2), (3000, 150, 7), (20, 700, 20)]
)
def test_instances_are_a_fair_sample_or_covered_evenly(instances, runs, used):
    study = study_of(
        BOWL, instances=list(range(instances)), sampler="random", budget={"runs": runs}
    )
    counts = collections.Counter(
        r.instance for r in simulate(study, bowl).runs if r.phase.name == "search"
    )
    assert len(counts) == used and max(counts.values()) - min(counts.values()) <= 2
    assert max(counts) >= instances / 3


@pytest.mark.parametrize("seed", range(5))
def test_the_winner_is_never_past_the_edge_where_runs_fail(seed):
    def slope(params, instance, run_seed):
        return (
            None if params["x"] > 0.6 else 2 - params["x"] + random.Random(run_seed).gauss(0, 0.01)
        )

    history = simulate(study_of({"x": {"float": [0, 1]}, "y": {"float": [0, 1]}}, seed=seed), slope)
    assert 0.5 < history.findings.best["x"] <= 0.6


def opening_shares_of_defaults(runs, cost):
    parameters = {f"x{axis}": {"float": [0, 1], "default": 0.25} for axis in range(10)}
    history = simulate(study_of(parameters, budget={"runs": runs}), cost)
    return [np.mean(np.isclose([*trial.params.values()], 0.25)) for trial in history.trials]


def test_only_a_small_budget_opens_near_the_defaults():
    assert 0.5 < np.mean(opening_shares_of_defaults(50, lambda *run: 1)[1:6]) < 0.85
    assert max(opening_shares_of_defaults(150, lambda *run: 1)[1:8]) == 0


def test_a_small_budget_leaves_the_defaults_when_all_runs_there_fail():
    assert max(opening_shares_of_defaults(50, lambda *run: None)[24:]) == 0


def test_maximising_negative_values():
    study = study_of(BOWL, direction="maximize")
    assert simulate(study, lambda *run: -bowl(*run)).findings.best["kind"] == "c"


@pytest.mark.parametrize("runs", [1, 2, 3, 5, 9])
def test_a_tiny_budget_is_kept_and_still_gives_an_answer(runs):
    history = simulate(study_of(BOWL, instances=[0, 1, 2], budget={"runs": runs}), bowl)
    assert history.spent <= runs and history.findings.best


def test_a_raised_budget_goes_on_and_tests_anew():
    history = simulate(study_of(BOWL, budget={"runs": 40}), bowl)
    before = plan_of(history)
    history = simulate(study_of(BOWL, budget={"runs": 80}), bowl, history=history)
    assert plan_of(history)[: len(before)] == before and 76 <= history.spent <= 80
    assert len({run.seed for run in history.runs if run.phase.name == "test"}) == 20


@pytest.mark.parametrize("sampler", ["tpe", "nsga2"])
def test_two_objectives_give_members_along_the_true_front(sampler):
    def trade(params, instance, seed):
        luck = random.Random(seed).gauss(0, 0.01)
        return 1 - params["x"] + params["y"] + luck, params["x"] + params["y"]

    study = study_of(BOWL, objectives=["cost", "seconds"], sampler=sampler, budget={"runs": 300})
    members = simulate(study, trade).findings.front
    assert len(members) >= 5 and np.median([member["y"] for member in members]) < 0.1
    assert np.ptp([member["x"] for member in members]) > 0.6
