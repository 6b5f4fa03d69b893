"""The final test stays in proportion to the search, and within `budget.test_runs`."""

import random
from dataclasses import replace

import pytest

from tests.helpers import study_of
from tests.simulated_pool import simulate_on
from tuner import InputError
from tuner.designs.registry import presentation_of, read_study
from tuner.report.summary import summary_json, summary_text
from tuner.runs import allowance
from tuner.tuning.stages.final_test import FinalTest
from tuner.tuning.stages.front import FrontTest

X = {"x": {"float": [0, 1], "default": 0.9}}
LEVELS = {"x": {"levels": [0.3, 0.9], "default": 0.9}}
FRONT = {"objectives": ["cost", "seconds"]}


def bowl(params, instance, seed):
    luck = random.Random(f"{params} {seed}").gauss(0, 0.01)
    return 1 + (params["x"] - 0.3) ** 2 + luck, 1 + params["x"] * (0.3 - params["x"]) ** 2


def trade_off(params, instance, seed):
    return 1 + params["x"], 2 - params["x"]


def study(tests=300, parameters=X, **keys):
    instances = {"train": list("abc"), "test": [f"t{at}" for at in range(tests)]}
    if "design" not in keys:
        keys["sampler"] = "random"  # which is quick, and as good for these tests
    return study_of(parameters, instances=instances, **keys)


def runs_in(phase, found):
    return list(found.table["phase"]).count(phase)


def said(found):
    return " ".join(summary_text(presentation_of(found)).split())


@pytest.mark.parametrize(
    ("tests", "keys", "runs", "instances"),
    [
        (300, {"budget": {"runs": 20}}, 40, 10),
        (300, {"budget": {"runs": 8}, "deterministic": True}, 40, 20),
        (300, {"budget": {"runs": 20, "test_runs": 15}}, 12, 3),
        (12, {"budget": {"runs": 20, "test_runs": 500}}, 48, 12),
        (12, {"budget": {}, "design": "factorial", "parameters": LEVELS}, 48, 12),
        (30, {"budget": {"test_runs": 44}, "design": "factorial", "parameters": LEVELS}, 44, 11),
    ],
)
def test_the_test_takes_a_sample_if_it_has_no_room_for_all(tests, keys, runs, instances):
    found = simulate_on(2, study(tests, **keys), bowl).conclusions
    assert (runs_in("test", found), found.gain.instances) == (runs, instances)
    assert (f"a random sample of the {tests}" in said(found)) == (instances < tests)
    assert found.gain.verdict == "better" or runs < 20


@pytest.mark.parametrize(("budget", "most"), [({}, 40), ({"test_runs": 25}, 25)])
def test_the_members_of_a_front_share_the_runs(budget, most):
    found = simulate_on(2, study(budget={"runs": 50} | budget, **FRONT), trade_off).conclusions
    assert most / 2 < runs_in("test", found) <= most and len(found.front) > 1
    assert "a random sample of" in said(found)


@pytest.mark.parametrize(
    ("budget", "keys", "solver"),
    [({"runs": 30}, {}, bowl), ({"time": 30}, {}, bowl), ({"runs": 30}, FRONT, trade_off)],
)
def test_a_winner_that_was_left_untested_can_be_tested_later(budget, keys, solver):
    def run(**more):
        return simulate_on(2, study(budget=budget | more, **keys), solver, folder="a").conclusions

    before = run(test_runs=0)
    assert summary_json(presentation_of(before))["test"]["verdict"] == "untested"
    assert "raise or remove budget.test_runs" in said(before) and not runs_in("test", before)
    assert before.best.params["x"] != 0.9 and bool(before.front) == bool(keys)
    after = run(test_runs=40)
    assert len(after.runs) - len(before.runs) == runs_in("test", after) > 30
    assert after.findings == before.findings and after.gain.verdict == "better"


@pytest.mark.parametrize(
    ("stage", "keys", "solver"), [(FinalTest, {}, bowl), (FrontTest, FRONT, trade_off)]
)
def test_a_time_with_no_room_for_a_test_names_one_that_has(monkeypatch, stage, keys, solver):
    def start_without_room(self, evidence, given, start=stage.start):
        return start(self, evidence, replace(given, test=allowance.TestSize()))

    monkeypatch.setattr(stage, "start", start_without_room)
    found = simulate_on(1, study(budget={"time": 40}, **keys), solver).conclusions
    assert summary_json(presentation_of(found))["test"]["verdict"] == "untested"
    assert "budget.time had no room for a final test" in said(found)
    assert "at this pace is a time of" in said(found) and "test_runs" not in said(found)


def test_defaults_that_win_are_not_called_untested():
    own = study(budget={"runs": 30, "test_runs": 0})
    found = simulate_on(2, own, lambda params, *_: (1 + (params["x"] != 0.9), 1)).conclusions
    assert found.gain is None and "untested" not in said(found)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"budget": {"runs": 9, "test_runs": 1}}, "too few for one pair"),
        ({"budget": {"runs": 9, "test_runs": -2}}, "test_runs"),
        ({"budget": {"test_runs": 40}}, "limits only the final test"),
        ({"design": "factorial", "parameters": LEVELS}, "needs a final test"),
        (
            {"design": "compare", "parameters": None, "entries": [{"name": 1}, {"name": 2}]},
            "needs a final",
        ),
    ],
)
def test_a_bound_that_cannot_apply_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        read_study({"python": print, "parameters": X, "budget": {"test_runs": 40}} | keys)
