"""The three rules for evidence: whose fault, like with like, and no claim without runs."""

import random
import shutil
from pathlib import Path

import pytest

import tuner
from tests.helpers import ROOT, cli, cli_json, study_of, write
from tests.simulated_pool import simulate_on
from tuner.designs.registry import conclusions_of, presentation_of
from tuner.report.methods import reproduction
from tuner.report.summary import summary_text

X = {"x": {"float": [0, 1], "default": 0.9}}
SPLIT = {"train": list(range(6)), "test": list(range(6, 16))}


def study(parameters=X, **keys):
    return study_of(parameters, **{"instances": SPLIT} | keys)


def bowl(params, instance, seed):
    luck = random.Random(repr((seed, params))).gauss(1, 0.01)
    return (1 + instance) * (1 + (params["x"] - 0.3) ** 2) * luck, 1.0


def said(conclusions):
    return " ".join(summary_text(presentation_of(conclusions)).split())


def methods(conclusions):
    return reproduction(presentation_of(conclusions))[0].text


@pytest.mark.parametrize(("seconds", "verdict"), [(25, None), (1e6, "untested")])
def test_slow_defaults_that_we_stop_have_not_failed(seconds, verdict):
    def solver(params, instance, seed):
        return (0.5, seconds) if params["x"] == 0.9 else bowl(params, instance, seed)

    done = simulate_on(4, study(budget={"time": 200, "runs": 100}), solver).conclusions
    assert "failed" not in set(done.table["status"])
    if verdict:
        assert done.gain.verdict == verdict and "are untested" in said(done)
    else:
        assert done.best.params == {"x": 0.9}


def test_defaults_that_we_stop_do_lose_where_time_is_the_objective():
    def solver(params, instance, seed):
        return 0, 1e6 if params["x"] == 0.9 else bowl(params, 0, seed)[0]

    timed = study(objective="seconds", capping=False, budget={"time": 600, "runs": 100})
    done = simulate_on(16, timed, solver).conclusions
    assert (done.gain.verdict, done.gain.default_failures) == ("better", 0)
    assert "counts with its time so far" in said(done)


SOLVE = """
    #!/bin/sh
    echo run >> {folder}/calls
    [ $(wc -l < {folder}/calls) = 21 ] && touch {folder}/down
    [ -e {folder}/down ] && echo "no licence" >&2 && {repair} exit 3
    awk -v x=$1 'BEGIN {{ print 1 + (x - .3)^2 }}'
"""
REPAIR = "{{ [ $(wc -l < {0}/calls) -lt 45 ] || rm {0}/down; }} &&"


def outage_study(repair=""):
    write("solve", SOLVE.format(folder=Path.cwd(), repair=repair), executable=True)
    return {"command": "./solve {x}", "parameters": X, "budget": {"runs": 48}, "tracking": "off"}


def test_an_outage_takes_no_budget_and_leaves_no_trace(without_ray, blank_pictures, monkeypatch):
    monkeypatch.setattr("tuner.execution.loop.outages.LONGEST_REST", 0.02)
    keys = outage_study(REPAIR.format(Path.cwd()))
    rough, calm = (tuner.run(keys, name=name, workers=1).runs for name in ("rough", "calm"))
    assert rough.drop(columns="seconds").equals(calm.drop(columns="seconds"))
    [warning] = cli_json("show", "rough")["warnings"]
    assert "made again, at no cost to the budget" in warning


def test_a_lasting_outage_pauses_with_its_cause(without_ray, blank_pictures, monkeypatch):
    monkeypatch.setattr("tuner.execution.loop.outages.LEAST_PATIENCE", 0.5)
    write("study.yaml", str(outage_study()))
    cli("run", "study.yaml", "--workers", 1, status=1)
    paused = cli_json("show", "study")
    assert (paused["status"], paused["runs"], paused["failures"]) == ("paused", 20, [])
    assert "worked before (exited with status 3" in paused["error"]
    Path("down").unlink()
    done = cli_json("run", "study.yaml", "--workers", 1)
    assert done["failures"] == [] and done["test"]["verdict"] == "better"


def test_a_streak_of_true_failures_stands():
    def solver(params, instance, seed):
        return (None, 1.0) if params["x"] < 0.8 else bowl(params, instance, seed)

    done = simulate_on(2, study(sampler="random"), solver).conclusions
    failed = [run.id for run in done.finished if run.outcome.failure]
    assert failed == [run.id for run in done.runs if done.trials[run.trial].params["x"] < 0.8]
    assert not any(run.excused for run in done.runs)
    assert f"{len(failed)} failed" in methods(done) and "Failed runs ranked last" in methods(done)


def test_either_side_of_a_pair_may_go_first():
    calls = []

    def solver(params, instance, seed):
        calls.extend([params["x"] == 0.9] if instance >= 6 else [])
        return bowl(params, instance, seed)

    simulate_on(1, study(), solver)
    assert len(calls) == 20 * 2 and 4 <= sum(calls[::2]) <= 16


@pytest.mark.parametrize("aggregate", ["relative", "total"])
@pytest.mark.parametrize("crashes_on", [2, 9], ids=["training", "test"])
def test_a_winner_that_always_crashes_on_one_instance_is_never_best(crashes_on, aggregate):
    def solver(params, instance, seed):
        is_crash = instance == crashes_on and params["x"] < 0.5
        return (None, 1.0) if is_crash else bowl(params, instance, seed)

    done = simulate_on(2, study(aggregate=aggregate), solver, folder="kept").conclusions
    assert done.best.params["x"] >= 0.5
    if crashes_on == 9:
        assert "always fail on 9, so keep the defaults. Where both succeeded" in said(done)
    else:
        assert done.gain.verdict == "better"


@pytest.mark.parametrize("seed", range(4))
def test_an_accident_does_not_cost_a_winner_its_place(seed):
    def solver(params, instance, seed):
        is_accident = random.Random(repr((params, seed, "accident"))).random() < 0.1
        return (None, 1.0) if is_accident else bowl(params, instance, seed)

    done = simulate_on(2, study(aggregate="total", seed=seed, budget={"runs": 60}), solver)
    assert not any(vars(done.conclusions.verdict.fails_on).values())


def test_defaults_that_always_crash_on_one_instance_lose_even_if_they_cost_less():
    def solver(params, instance, seed):
        if params["x"] == 0.9:
            return None if instance == 2 else 0.5, 1.0
        return bowl(params, instance, seed)

    done = simulate_on(2, study(budget={"runs": 200}), solver, folder="kept").conclusions
    assert done.best.params["x"] != 0.9 and "which always fail on 2" in said(done)


@pytest.mark.parametrize(("unit", "solved"), [(1e-9, 0), (1, 0), (None, 3)])
def test_an_instance_is_solved_by_reaching_the_floor_and_not_by_being_small(unit, solved):
    def solver(params, instance, seed):
        if instance % 3 != 1:
            return 1e7 * bowl(params, instance, seed)[0], 1.0
        dust = 10 ** random.Random(repr((seed, params))).uniform(-16, -8)
        return unit * bowl(params, instance, seed)[0] if unit else dust, 1.0

    gain = simulate_on(2, study(), solver).conclusions.gain
    assert (gain.solved, gain.mean) == (solved, pytest.approx(100 * 0.36 / 1.36, abs=1.5))


def test_ranges_that_move_late_get_the_runs_to_be_searched():
    def solver(params, instance, seed):
        return bowl({"x": params["x"] - 1.2}, instance, seed)

    simulate_on(1, study(), solver, pause_after=70, folder="kept")
    moved = study({"x": {"float": [1.2, 2]}})
    assert simulate_on(1, moved, solver, folder="kept").conclusions.best.params[
        "x"
    ] == pytest.approx(1.5, abs=0.1)


@pytest.mark.parametrize(
    ("budget", "advice"), [({"runs": 1}, "about 50 runs, and"), ({"solver_time": 3}, "of 50 s")]
)
def test_a_study_that_hardly_searched_says_what_budget_would_do(budget, advice):
    text = said(simulate_on(1, study(budget=budget, batch=1), bowl).conclusions)
    assert "hardly searched" in text and advice in text and "nothing better" not in text


def test_the_methods_tell_each_earlier_look_at_the_test_instances():
    for runs in (30, 50, 70):
        done = simulate_on(2, study(budget={"runs": runs}), bowl, folder="kept").conclusions
    assert "We had seen 2 earlier final tests on the test instances" in methods(done)


@pytest.mark.parametrize(
    ("name", "verdict", "keeps_defaults"),
    [
        ("slow-defaults", "untested", False),
        ("small-instances", "unclear", True),
        ("offset", "better", False),
    ],
)
def test_a_wrong_verdict_of_an_earlier_release_is_corrected(name, verdict, keeps_defaults):
    shutil.copytree(ROOT / "tests/stored/corrected", "tuner-results")
    shown = cli_json("show", name)
    assert shown["test"]["verdict"] == verdict
    assert (shown["best"]["params"] == shown["defaults"]) == keeps_defaults
    assert "This result was corrected" in " ".join(shown["warnings"])


def test_a_stored_front_that_crashes_led_is_corrected():
    shutil.copytree(ROOT / "tests/stored/corrected", "tuner-results")
    shown = cli_json("show", "front")
    assert all(0.88 < each["params"]["x"] < 0.92 for each in [shown["best"], *shown["front"]])
    assert "This result was corrected" in " ".join(shown["warnings"])
    assert "(left off)" in cli("show", "front").stdout


def test_the_methods_tell_of_an_ablation_and_a_warm_start_that_saw_the_test_instances(
    without_ray, blank_pictures
):
    write("mine.py", "def run(params, instance, seed): return 1 + (params['x'] - 0.3) ** 2")
    keys = {"python": "mine.py:run", "parameters": X, "tracking": "off", "deterministic": True}
    keys["instances"] = {"train": ["a"], "test": ["b", "c"]}

    def methods_of(name, **more):
        return methods(conclusions_of(tuner.run(keys | more, name=name, workers=1).folder))

    assert "also seen" not in methods_of("first", budget={"runs": 12})
    cli("ablate", "first", "--workers", 1)
    assert "also seen" not in methods_of("first", budget={"runs": 12})
    assert "test instances from first-ablation-" in methods_of("first", budget={"runs": 20})
    assert "instances from first." in methods_of("next", budget={"runs": 12}, warm_start="first")


def test_one_solver_of_a_comparison_may_be_down_while_the_other_works(
    without_ray, blank_pictures, monkeypatch
):
    monkeypatch.setattr("tuner.execution.loop.outages.LONGEST_REST", 0.02)
    outage_study(REPAIR.format(Path.cwd()))
    entries = [{"name": "own", "command": "./solve 0.3"}, {"name": "other", "command": "echo 2"}]
    keys = {"design": "compare", "entries": entries, "replicates": 30, "tracking": "off"}
    runs = tuner.run(keys, workers=1).runs
    assert list(runs["status"]) == ["ok"] * 60
    assert "made again" in " ".join(cli_json("show", "study")["warnings"])


def test_a_front_keeps_the_members_that_lie_short_of_a_crash():
    def solver(params, instance, seed):
        x = params["x"]
        return None if instance == 2 and x < 0.4 else (1 + instance) * (1 + x), 2 - x

    keys = {"objectives": ["cost", "seconds"], "budget": {"runs": 200}, "repeatable": True}
    front = simulate_on(2, study(**keys), solver).conclusions.front
    assert 0.4 <= min(member.params["x"] for member in front) < 0.7


def test_the_result_names_the_training_instances_that_the_winner_has_not_met():
    done = simulate_on(1, study(budget={"runs": 40}), bowl).conclusions
    table = done.table[done.table["trial"] == done.best.trial]
    unmet = sorted(set(map(str, SPLIT["train"])) - set(table["instance"]))
    assert f"have not run on {len(unmet)} of the 6 training instances ({unmet[0]}," in said(done)
