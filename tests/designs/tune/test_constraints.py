"""A winner keeps the study's constraints, and the answer says how often they held."""

import math
import random
import re

import numpy as np
import optuna
import pytest
from scipy import stats

import tuner
from tests.helpers import cli, cli_json, mlflow_runs, write
from tests.simulated_pool import simulate_on
from tuner.base.limits import RunLimits
from tuner.designs.registry import presentation_of, read_study
from tuner.report.summary import summary_json, summary_text
from tuner.runs.feasibility import holdings
from tuner.runs.records import Outcome, Run, Task
from tuner.study.constraints import constraint_from
from tuner.tuning.phases import TEST

KEYS = {
    "command": "true {params}",
    "parameters": {"effort": {"float": [0, 1], "default": 0.95}, "idle": {"float": [0, 1]}},
    "instances": {"train": list("ABCDEF"), "test": list("UVWXYZ")},
    "objective": "work",
    "constraints": ["gap <= 1"],
    "budget": {"runs": 100},
    "tracking": "off",
}


def solver(params, instance, seed):
    """Its gap is at most 1 in 95 % of the runs from an effort of 0.62, and on average from 0.56."""
    luck = random.Random(f"{seed}{params}").lognormvariate(0, 0.2)
    work = 100 + 1000 * params["effort"]
    return {"cost": 1, "gap": 5 * (1 - params["effort"]) ** 2 * luck, "work": work}, work / 100


def run(solver=solver, workers=1, **keys):
    return simulate_on(workers, read_study(KEYS | keys), solver).conclusions


def with_default(effort):
    return KEYS["parameters"] | {"effort": {"float": [0, 1], "default": effort}}


def text_of(found):
    return " ".join(summary_text(presentation_of(found)).split())


@pytest.mark.parametrize(
    ("keys", "edge"),
    [
        ({}, 0.62),
        ({"constraints": ["mean(gap) <= 1"]}, 0.555),
        ({"constraints": ["mean(gap <= 1) >= 0.5"]}, 0.55),
        ({"constraints": ["0.2 >= mean(gap > 1)", "work < 5000"]}, 0.585),
        ({"objective": "seconds"}, 0.62),  # quick runs that break it must not cap the others
        ({"objective": "seconds", "budget": {"solver_time": 700}}, 0.62),
        ({"objective": "seconds + work / 10"}, 0.62),
        ({"sampler": "tpe"}, 0.62),
        ({"sampler": "cmaes"}, 0.62),
    ],
    ids=str,
)
def test_the_winner_lies_just_inside_the_edge(keys, edge):
    """A final test now and then rejects a winner that is just inside, so the median is judged."""
    studies = [run(seed=seed, **keys) for seed in (1, 2, 3)]
    found = sorted(studies, key=lambda each: each.best.params["effort"])[1]
    assert edge <= found.best.params["effort"] < edge + 0.15
    assert found.gain.verdict == "better" and all(each.keeps for each in found.holdings)


def test_the_answer_counts_the_final_tests_runs_and_gives_their_interval():
    found = run()
    rows = found.table.query(f"phase == 'test' and trial == {found.best.trial}")
    held, [fields] = (
        int((rows["gap"] <= 1).sum()),
        summary_json(presentation_of(found))["constraints"],
    )
    expected = stats.binomtest(held, len(rows)).proportion_ci()
    assert (fields["held"], fields["runs"]) == (held, len(rows))
    assert (fields["low"], fields["high"]) == pytest.approx(expected)
    assert f"gap <= 1 held in {held} of {len(rows)} runs of the final test" in text_of(found)


def test_cheap_defaults_that_break_the_constraint_lose():
    found = run(parameters=with_default(0.1))
    assert found.best.params["effort"] > 0.62 and found.gain.mean < 0
    assert "they beat the defaults, which break the constraint gap <= 1" in text_of(found)


def test_a_winner_that_breaks_it_only_on_the_test_instances_is_rejected():
    def harder_in_the_test(params, instance, seed):
        metrics, seconds = solver(params, instance, seed)
        return metrics | {"gap": metrics["gap"] * (10 if instance >= 6 else 1)}, seconds

    found = run(harder_in_the_test)
    assert found.best.params == found.study.defaults and found.gain.verdict == "worse"
    assert "break the constraint gap <= 1, so keep the defaults" in text_of(found)


@pytest.mark.parametrize("test_runs", [0, 40])
def test_if_nothing_is_feasible_it_says_so_and_shows_the_nearest(test_runs):
    budget = {"runs": 60, "test_runs": test_runs}
    found = run(constraints=["gap + 1 <= 0"], parameters=with_default(0.3), budget=budget)
    assert "No feasible configuration was found" in text_of(found)
    assert "beat the defaults" not in text_of(found) and found.best.params["effort"] > 0.8


def test_a_front_a_factorial_design_and_a_comparison_heed_them_too():
    front = run(objective=None, objectives=["work", "gap"]).front
    assert front and min(each.params["effort"] for each in front) > 0.58
    fixed = {"budget": {}, "parameters": {"effort": {"levels": [0.9, 0.2, 0.75]}}}
    assert run(design="factorial", **fixed).best.params == {"effort": 0.75}
    entries = [{"name": str(each), "parameters": {"effort": each}} for each in (0.9, 0.2, 0.75)]
    found = run(design="compare", entries=entries, budget={}, parameters=None)
    assert found.best.entry == "0.75" and "Use 0.2" not in text_of(found)
    assert "0.2 ranks first by work alone, but breaks the constraint" in text_of(found)


@pytest.mark.parametrize("noise", [stats.norm(1), stats.expon(), stats.lognorm(1, scale=0.6065)])
def test_the_interval_of_a_mean_holds_it_even_if_the_runs_are_skewed(noise):
    study, covered = read_study(KEYS | {"constraints": ["mean(gap) <= 1"]}), 0
    for sample in noise.rvs((400, 30), np.random.default_rng(1)):
        ends = [Outcome(metrics={"gap": gap}) for gap in sample]
        runs = [Run(0, 0, 0, TEST, 0, Task(0, 0), RunLimits(), outcome=end) for end in ends]
        [found] = holdings(study, runs)
        covered += found.low <= 1 <= found.high
    assert stats.binomtest(covered, 400, 0.95, "less").pvalue > 0.01


def test_a_runs_excess_agrees_with_python_on_whether_it_holds():
    rng = random.Random(1)
    for text in ("a < b", "a >= 2 * b", "0 < a <= b", "a == b", "a != b", "not (a > 1 or b < 1)"):
        for a, b in ((rng.randint(0, 3), rng.randint(0, 3)) for _ in range(40)):
            expected = eval(text, {"a": a, "b": b})
            assert (constraint_from(text).excess({"a": a, "b": b}) <= 0) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("gap", "should be a comparison"),
        ("gap = 1", "compare with =="),
        ("1 < 2", "names no metric"),
        ("mean(gap) <= work", "compare mean() with a number"),
        ("0 < mean(gap) < 1", "one constraint for each bound"),
        ("mean(gap < 1) >= 90", "from 0 to 1"),
        ("max(gap) <= 1", "only mean() does"),
        ("mean() < 1", "cannot take 0"),
        ("__import__('os') < 1", "unknown function"),
    ],
)
def test_a_constraint_that_states_none_is_refused(text, message):
    with pytest.raises(tuner.InputError, match=rf"constraints\[0\].*{re.escape(message)}"):
        read_study(KEYS | {"constraints": [text]})


def test_a_real_functions_metrics_make_an_objective_and_mlflow_ranks_the_breaking_last(
    without_ray, blank_pictures
):
    source = """
        def run(params):
            return {"a": params["x"], "b": 3 * (1 - params["x"]), "a-b": (params["x"] - 0.3) ** 2}
    """
    write("solver.py", source)
    study = "python: solver.py:run\nparameters: {x: {float: [0, 1]}}\nbudget: {runs: 40}\n"
    write("sum.yaml", study + "objective: a + 2 * b\nconstraints: a <= 0.8")
    found = cli_json("run", "sum.yaml", "--workers", 1)
    assert 0.75 < found["best"]["params"]["x"] <= 0.8
    trials = [each.data for each in mlflow_runs("sum")[1] if "tuner.trial" in each.data.tags]
    gaining = [float(each.params["x"]) for each in trials if "gain" in each.metrics]
    assert gaining and max(gaining) <= 0.8 < max(float(each.params["x"]) for each in trials)
    write("named.yaml", study + "objective: a-b\ntracking: off")
    assert abs(cli_json("run", "named.yaml")["best"]["params"]["x"] - 0.3) < 0.05
    write("absent.yaml", study + "objective: a\nconstraints: is.na(c) or c < 1\ntracking: off")
    assert "No run gave c," in cli_json("run", "absent.yaml")["warnings"][0]
    write("typo.yaml", study + "objective: a\nconstraints: [c < 1]")
    assert "gave no c for 'c < 1'" in cli("check", "typo.yaml", status=1).stderr


def trucks(trial):
    number, load = trial.suggest_int("trucks", 1, 40), trial.suggest_float("load", 1, 10)
    trial.set_constraint("unserved", 200 - number * load)
    return 100 * number + 5 * load


def pruning(trial):
    if (x := trial.suggest_float("x", 0, 1)) < 0.8:
        raise optuna.TrialPruned
    return x


def test_an_optuna_objectives_constraints_and_pruning_count(without_ray, blank_pictures):
    keys = {"budget": {"runs": 60}, "tracking": "off"}
    result = tuner.run(keys | {"python": trucks}, name="trucks", workers=1)
    assert math.prod(result.best.params.values()) >= 200 and result.best.params["trucks"] < 26
    assert [each.keeps for each in result.constraints] == [True]
    result = tuner.run(keys | {"python": pruning}, name="pruning", workers=1)
    assert 0.8 <= result.best.params["x"] < 0.9
    assert set(result.runs["failure"].dropna()) == {"infeasible"}


def test_the_sampler_keeps_them_in_a_plain_optuna_study():
    def recommended(objective):
        sampler = tuner.ModelSampler(seed=1)
        study = optuna.create_study(sampler=sampler)
        study.optimize(objective, n_trials=60)
        return sampler.recommend(study)

    best = recommended(trucks)
    assert math.prod(best.values()) >= 200 and best["trucks"] < 26
    assert 0.8 <= recommended(pruning)["x"] < 0.9

    def never(trial):
        trial.set_constraint("never", 2 - (x := trial.suggest_float("x", 0, 1)))
        return x

    with pytest.warns(UserWarning, match="no trial is feasible"):
        assert recommended(never)["x"] > 0.9
