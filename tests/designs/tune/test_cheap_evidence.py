"""Short runs, small instances and an earlier study guide a search, and never enter its verdict."""

import gzip
import json
import math
import random
import shutil
import statistics
from dataclasses import replace
from pathlib import Path

import pytest

import tuner
from tests.browser import read_report
from tests.helpers import cli, cli_json, exported, mlflow_runs, write
from tests.simulated_pool import simulate_on
from tuner.base.limits import RunLimits
from tuner.designs.registry import presentation_of, read_study
from tuner.ledger.home import Home
from tuner.operations.read import open_study
from tuner.report.summary import summary_json, summary_text
from tuner.targets.job import Job
from tuner.targets.python.calling import python_target

FULL = 1600
BEST = {"a": 0.2, "b": 0.3, "c": 0.7, "d": 0.25, "e": 0.8, "f": 0.15}
KEYS = {
    "command": "true {evaluations} {params}",
    "parameters": {name: {"float": [0, 1], "default": 0.5} for name in BEST},
    "instances": {"train": list("ABCD"), "test": list("VWXYZ")},
    "run": {"evaluations": FULL},
    "budget": {"runs": 40},
    "tracking": "off",
}


def excess(params, best=BEST):
    return sum((params[name] - best[name]) ** 2 for name in best)


def bowl(best_when_short=BEST, noise=0.1):
    """A solver whose short runs cost ten times as much, and may have another optimum."""

    def solver(params, instance, seed, evaluations):
        is_short, luck = evaluations < FULL, random.Random(f"{seed}{params}").gauss(0, noise)
        cost = 1 + excess(params, best_when_short if is_short else BEST) + luck
        return (10 if is_short else 1) * (1 + instance) * cost, evaluations / FULL

    return solver


def run(solver, name="study", workers=1, **keys):
    study = open_study(KEYS | {"name": name} | keys, Home.at())
    return simulate_on(workers, study, solver, folder=Home.at().folder(name)).conclusions


def text_of(found):
    return " ".join(summary_text(presentation_of(found)).split())


def mean_excess(solver, name, **keys):
    found = [run(solver, f"{name}{seed}", seed=seed, **keys) for seed in range(1, 9)]
    return statistics.fmean(excess(each.best.params) for each in found)


def test_short_runs_that_tell_the_truth_give_a_better_winner_for_the_same_budget():
    solver, budget = bowl(noise=0.15), {"runs": 25, "test_runs": 0}
    short = mean_excess(solver, "short", short_runs="1/50", budget=budget)
    assert short < mean_excess(solver, "full", budget=budget)


def test_short_runs_that_take_the_full_time_get_a_warning():
    def deaf(params, instance, seed):
        return bowl()(params, instance, seed, FULL)

    assert "keeps to the limit that it is told" in text_of(run(deaf, short_runs=True))


def test_short_runs_count_by_their_length_and_only_the_search_makes_them():
    found = run(bowl(), short_runs="1/50", budget={"runs": 100})
    table = found.table
    assert set(table["length"]) == {32, 114, 400, FULL}
    assert set(table[table["phase"] != "search"]["length"]) == {FULL}
    assert {"confirm", "test"} < set(table["phase"])
    assert 97 < table[table["phase"] != "test"]["length"].sum() / FULL <= 100
    assert table[table["length"] < FULL]["score"].isna().all()
    truth = 100 * (1 - (1 + excess(found.best.params)) / (1 + excess(found.study.defaults)))
    assert found.gain.low < truth < found.gain.high
    assert "holds for runs of 1,600 evaluations" in text_of(found)


def test_short_runs_that_rank_backwards_are_dropped_early():
    def backwards(params, instance, seed, evaluations):
        cost, seconds = bowl(noise=0.02)(params, instance, seed, evaluations)
        return cost if evaluations == FULL else 1 / cost, seconds

    found = run(backwards, short_runs=True, budget={"runs": 150})
    sources = summary_json(presentation_of(found))["cheap_evidence"]
    assert [each["use"] for each in sources] == ["dropped", "dropped"]
    assert sum(each["full_runs"] for each in sources) < 20
    assert excess(found.best.params) < 0.05


def test_the_parameter_whose_best_value_moves_with_the_length_is_named():
    moved = run(bowl(BEST | {"a": 0.9}, noise=0.02), "moved", short_runs=True, budget={"runs": 150})
    assert [move.parameter for move in moved.moves] == ["a"]
    assert abs(moved.best.params["a"] - BEST["a"]) < 0.15
    assert "move with a run's length: a is best at about" in text_of(moved)
    assert run(bowl(noise=0.02), "still", short_runs=True, budget={"runs": 150}).moves == []


def test_a_length_at_which_every_run_fails_is_given_up():
    def too_short(params, instance, seed, evaluations):
        return (None, 0.01) if evaluations < 200 else bowl()(params, instance, seed, evaluations)

    found = run(too_short, short_runs=True, budget={"runs": 100})
    shortest, longer = found.cheap_evidence.worths
    assert shortest.use == "too few runs" and shortest.failures == shortest.runs < 50
    assert longer.use == "heeded" and found.gain.verdict == "better"


@pytest.mark.parametrize("budget", ["time", "solver_time"])
@pytest.mark.parametrize("start_up", [0, 30])
def test_a_budget_in_time_holds_even_if_short_runs_are_hardly_quicker(budget, start_up):
    def solver(params, instance, seed, evaluations):
        cost, share = bowl()(params, instance, seed, evaluations)
        return cost, start_up + 10 * share

    limit = 100 * (10 + start_up)
    found = run(solver, workers=4, short_runs=True, budget={budget: limit})
    steering = [each.outcome.seconds for each in found.finished if each.phase.steers]
    spent = found.metadata.elapsed if budget == "time" else sum(steering)
    assert 0.9 * limit < spent <= 1.02 * limit and found.gain.verdict == "better"
    assert {each.use for each in found.cheap_evidence.worths} == {
        "no cheaper" if start_up else "heeded"
    }


def test_small_instances_count_by_their_time_and_keep_their_ids_as_the_study_grows():
    def solver(params, instance, seed):
        cost, _ = bowl()(params, instance, seed, FULL)
        return cost, 0.1 if instance in (9, 10) else 2

    instances = KEYS["instances"] | {"small": ["a", "b"]}
    first = run(solver, instances=instances, budget={"runs": 60}).table
    small = first[first["small"]]
    assert set(small["instance"]) == {"a", "b"} and set(small["phase"]) == {"search"}
    assert set(small["length"]) == {FULL / 8} and set(first[~first["small"]]["length"]) == {FULL}
    real = (~first["small"] & (first["phase"] != "test")).sum()
    assert len(small) > 100 and 56 < real + len(small) / 20 <= 60
    grown = run(solver, instances=instances | {"train": list("ABCDE")}, budget={"runs": 60}).table
    assert grown[: len(first)]["instance"].equals(first["instance"])
    assert set(grown[grown["small"]]["instance"]) == {"a", "b"} and "E" in set(grown["instance"])
    with pytest.raises(tuner.InputError, match="small: has test instances"):
        read_study(KEYS | {"instances": instances | {"small": ["a", "V"]}})


def test_a_paused_study_makes_the_same_runs():
    study = read_study(KEYS | {"short_runs": True, "budget": {"runs": 80}})
    whole = simulate_on(2, study, bowl()).conclusions
    for moment in (3, 8, 15, 22, math.inf):
        parts = simulate_on(2, study, bowl(), pause_after=moment, folder="kept").conclusions
    assert parts.table.to_csv() == whole.table.to_csv()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"run": {}, "command": "true {params}"}, "needs the length of a real run"),
        ({"command": "true {params}"}, "needs {evaluations} in the command"),
        ({"command": None, "python": lambda params: 1}, "an argument `evaluations`"),
        ({"objective": "seconds"}, "does not suit a time"),
        ({"sampler": "tpe"}, "needs one objective and the sampler `model`"),
        ({"run": {"evaluations": 10}}, "less than one of the 10"),
        ({"short_runs": "1/0"}, "a share from 1/1000 to 1/2"),
        ({"short_runs": 16}, "a share from 1/1000 to 1/2"),
    ],
)
def test_short_runs_that_cannot_work_are_refused(keys, message):
    with pytest.raises(tuner.InputError) as error:
        read_study(KEYS | {"short_runs": True} | keys)
    assert "short_runs" in str(error.value) and message in str(error.value)


def test_a_real_function_is_told_each_length_and_mlflow_keeps_the_means_apart(without_ray):
    source = """
        def solve(params, evaluations, instance, seed):
            return evaluations + (params["x"] - 0.3) ** 2 + len(instance) / 100 + seed % 7 / 1000
    """
    write("solver.py", source)
    study = """
        python: solver.py:solve
        parameters: {x: {float: [0, 1], default: 0.9}, length: 3}
        instances: {train: [a, bb], test: [c, dd]}
        run: {evaluations: 160}
        short_runs: true
        budget: {runs: 24}
    """
    write("study.yaml", study)
    assert "from 10 evaluations" in cli("check", "study.yaml").stdout
    result = cli_json("run", "study.yaml", "--workers", "1")
    assert result["run"] == {"evaluations": 160, "seconds": None}
    rows = exported("study")
    assert {(int(row["length"]), int(float(row["cost"]))) for row in rows} == {
        (10, 10),
        (40, 40),
        (160, 160),
    }
    assert {row["param.length"] for row in rows} == {"3"}
    trials = [each.data for each in mlflow_runs("study")[1] if "tuner.trial" in each.data.tags]
    for name, length in {"cost": 160, "short_10_cost": 10, "short_40_cost": 40}.items():
        assert {int(each.metrics[name]) for each in trials if name in each.metrics} == {length}
    assert "10 evaluations" in {each.tags["tuner.lengths"] for each in trials}
    assert "Cheaper evidence" in read_report("study")


@pytest.mark.parametrize(
    "function",
    [
        lambda trial, seconds: seconds + trial.suggest_float("x", 0, 1) / 10,
        lambda params, instance, seconds=1: seconds + len(instance) / 100,
        lambda params, instance, seed, *, seconds, evaluations=0: seconds + evaluations,
    ],
)
def test_a_limit_goes_to_its_argument_by_name(function):
    job = Job(0, {"x": 0.5}, "a", (), 1, 1, 99, limits=RunLimits(seconds=30))
    assert int(python_target(function)(job).metrics["cost"]) == 30


def test_a_study_that_began_before_functions_were_told_their_limits_goes_on_so(without_ray):
    def solve(params, instance, seed, evaluations=7):
        return evaluations + params["x"]

    keys = {"python": solve, "parameters": {"x": {"float": [0, 1]}}, "tracking": "off"}
    keys |= {"run": {"evaluations": 100}, "budget": {"runs": 4, "test_runs": 0}}
    assert tuner.run(keys, name="new", workers=1).runs["cost"].between(100, 101).all()
    study = read_study(keys, "old")
    entry = replace(study.entries[0], target=replace(study.entries[0].target, by_name=False))
    old, folder = replace(study, entries=(entry,)), Home.at().folder("old")
    simulate_on(1, old, lambda params, *task: (7 + params["x"], 1), folder=folder)
    runs = tuner.run(keys | {"budget": {"runs": 8, "test_runs": 0}}, name="old", workers=1).runs
    assert len(runs) == 8 and runs["cost"].between(7, 8).all()


def test_an_earlier_study_helps_though_a_best_value_has_moved_far_and_takes_no_budget():
    changed = BEST | {"a": 0.8}

    def before(params, instance, seed):
        return 1 + excess(params, changed) + random.Random(f"{seed}{params}").gauss(0, 0.02), 1

    run(before, "earlier", budget={"runs": 150})
    warm = mean_excess(bowl(), "warm", warm_start="earlier")
    assert warm < mean_excess(bowl(), "cold")
    shutil.rmtree(Home.at().folder("earlier"))
    found = run(bowl(), "warm1", seed=1, warm_start="earlier", budget={"runs": 50})
    [worth] = found.cheap_evidence.worths
    assert (worth.runs, worth.full_runs, len(found.scored_runs)) == (150, 0, 50)


def test_a_warm_start_says_what_it_could_not_match_and_leaves_out_test_instances():
    run(bowl(), "earlier", budget={"runs": 60})
    parameters = {"z" if name == "a" else name: own for name, own in KEYS["parameters"].items()}
    parameters["b"] = {"float": [0.01, 5], "log": True}
    keys = {"parameters": parameters, "instances": {"train": list("BCE"), "test": list("AW")}}
    study = open_study(KEYS | keys | {"warm_start": "earlier"}, Home.at())
    notes = " ".join(study.notes)
    assert "lacks parameters that earlier tuned: a." in notes and "say nothing about z," in notes
    assert "1 of the 2 test instances are also training instances of earlier" in study.cautions[0]
    [copied] = study.earlier_runs
    assert len(copied.runs) > 30 and 0 not in {each.instance for each in copied.runs}


def test_a_packed_copy_that_is_later_added_to_the_test_is_known_to_have_steered_a_warm_start():
    for name in "abv":
        write(f"{name}.txt", f"the instance {name}")
    Path("w.txt.gz").write_bytes(gzip.compress(b"the instance a"))
    run(bowl(), "earlier", instances=["a.txt"])
    keys = {"warm_start": "earlier", "budget": {"runs": 12}}
    first = run(bowl(), instances={"train": ["b.txt"], "test": ["v.txt"]}, **keys)
    grown = run(bowl(), instances={"train": ["b.txt"], "test": ["v.txt", "w.txt.gz"]}, **keys)
    leak = "1 of the 2 test instances are also training instances of earlier"
    assert "also training" not in text_of(first) and leak in text_of(grown)


def test_check_tries_a_short_run_and_says_if_it_fails():
    write("solve.py", "import sys; print(1 / (int(sys.argv[1]) // 200))")
    write(
        "study.yaml",
        json.dumps(
            KEYS | {"command": "{python} solve.py {evaluations} {params}", "short_runs": True}
        ),
    )
    text = cli("check", "study.yaml").stdout
    assert "a short run, of 100 evaluations" in text and "ZeroDivisionError" in text


def test_misplaced_keys_and_small_instances_that_are_the_real_ones_are_refused():
    with pytest.raises(tuner.InputError, match="short_runs: belongs at the top level"):
        read_study(KEYS | {"run": {"evaluations": FULL, "short_runs": True}})
    with pytest.raises(tuner.InputError, match="has just the training instances"):
        read_study(KEYS | {"instances": {"train": ["A", "B"], "small": ["B", "A"]}})


def test_a_source_on_which_every_setting_costs_the_same_is_dropped_early():
    def deaf(params, instance, seed, evaluations):
        return bowl()(params, instance, seed, FULL) if evaluations == FULL else (1000, 0.1)

    worths = run(deaf, short_runs="1/4", budget={"runs": 100}).cheap_evidence.worths
    assert [(each.use, each.correlation) for each in worths] == [("all alike", None)]
    assert worths[0].full_runs < 15


def test_check_says_that_a_changed_study_cannot_be_resumed():
    keys = KEYS | {"command": "sh -c 'echo 1' {evaluations} {params}"}
    run(bowl(), command=keys["command"])
    write("study.yaml", json.dumps(keys | {"run": {"evaluations": 9}}))
    assert "would refuse this" in cli("check", "study.yaml").stdout
