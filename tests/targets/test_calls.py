"""A function gets what it asks for, also in another Python, and a template stays valid."""

import itertools
import json
import os
import subprocess
import sys
import tomllib
import venv
from dataclasses import replace
from pathlib import Path

import pytest
from ruamel.yaml import YAML

import tuner
from tests.helpers import cli, cli_json, write
from tests.simulated_pool import simulate_on
from tuner.designs.registry import read_study
from tuner.execution.single_run import first_job, run_here
from tuner.ledger.home import Home
from tuner.targets.command.templates import filled_in
from tuner.targets.job import Job
from tuner.targets.python.calling import python_target

pytestmark = pytest.mark.usefixtures("without_ray", "blank_pictures")
STUDY = "parameters: {x: {float: [0, 1], default: 0.9}}\nbudget: {runs: 12}\ntracking: off\n"
P = {"x": 0.5}


def received(arguments, instance="north", by_name=True):
    """What a function with these arguments is given, and the remark on that."""
    seen = {}
    function = eval(f"lambda {arguments}: seen.update(locals()) or 1", {"seen": seen})
    reply = python_target(function, by_name)(Job(0, P, instance, (), 1, 1, 77))
    return seen, reply.warning


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ("a, b, c", [P, "north", 77]),
        ("config, seed=0, instance=None", [P, 77, "north"]),
        ("instance, params, seed", ["north", P, 77]),
        ("problem, random_state, cfg", ["north", 77, P]),
        ("params, seed, path", [P, 77, "north"]),
        ("params, *, seed, instance", [P, 77, "north"]),
        ("params, instance, steps=200, seed=3", [P, "north", 200, 77]),
        ("params, instance, s=None", [P, "north", 77]),
        ("params, instance, s=0", [P, "north", 77]),
        ("params, instance, my_seed=42", [P, "north", 77]),
        ("params, instance, run, seed=3", [P, "north", 77, 3]),
        ("values, config, run", [P, "north", 77]),
        ("params, rng", [P, 77]),
        ("params, file='a.txt'", [P, "north"]),
        ("params, *rest", [P, ("north", 77)]),
        ("params, /, instance, bound=9", [P, "north", 9]),
    ],
)
def test_arguments_go_by_name_and_else_by_position(arguments, expected):
    seen, remark = received(arguments)
    names = [each.partition("=")[0].strip(" *") for each in arguments.split(",")]
    assert [seen[name] for name in names if name.isidentifier()] == expected and remark is None


@pytest.mark.parametrize(
    "last", ["iterations=200", "verbose=False", "random_restarts=5", "seconds=None", "rate=0.0"]
)
def test_an_argument_with_a_default_of_its_own_is_left_alone_with_a_note(last):
    name, default = last.split("=")
    seen, remark = received(f"params, instance, {last}")
    assert repr(seen[name]) == default and f"{name} keeps its default" in remark


def test_a_position_that_goes_against_a_name_gets_a_note():
    assert "time_limit gets the seed" in received("params, instance, time_limit")[1]
    assert "instance gets the params" in received("instance, x=1, y=2, seed=0")[1]


def test_a_second_argument_that_is_a_number_gets_only_an_instance_that_is_one():
    assert received("params, size=10", "default")[0]["size"] == 10
    assert received("params, size=10", "40")[0]["size"] == "40"


def test_a_stored_study_keeps_its_call_and_says_that_it_was_wrong():
    seen, remark = received("params, instance, iterations=200", by_name=False)
    assert seen["iterations"] == 77 and "passes the seed as iterations" in remark
    assert received("params, instance, seed", by_name=False)[1] is None
    write("solver.py", "def run(params, instance, iterations=200):\n    return iterations")
    study = read_study(write("old.yaml", f"python: solver.py:run\n{STUDY}"))
    entry = replace(study.entries[0], target=replace(study.entries[0].target, by_name=False))
    old = replace(study, entries=(entry,))
    simulate_on(1, old, lambda params, at, seed: (seed, 1), folder=Home.at().folder("old"))
    write("old.yaml", f"python: solver.py:run\n{STUDY}".replace("12", "20"))
    assert "passes the seed as iterations" in cli("run", "old.yaml").stdout
    runs = tuner.load("old").runs
    assert (runs["cost"] == runs["seed"]).all() and len(runs) >= 20


def test_check_prints_the_call():
    write("solver.py", "def run(config, seed=0, instance=None, steps=5):\n    return steps")
    text = cli("check", write("study.yaml", f"python: solver.py:run\n{STUDY}")).stdout
    assert "solver.py:run(config={'x': 0.9}, seed=1, instance='default')\n  cost 5" in text


OBJECTIVE = "import optuna\ndef objective(trial):\n    return trial.suggest_float('x', 0, 1)\n"


@pytest.mark.parametrize(
    "script",
    [
        "optuna.create_study(direction='maximize')",
        "optuna.create_study(direction=optuna.study.StudyDirection.MAXIMIZE)",
        "GOAL = 'maximize'; optuna.create_study(direction=GOAL)",
        "optuna.create_study(directions=['minimize', 'maximize'])",
    ],
)
def test_a_script_that_maximises_needs_a_direction(script):
    write("solver.py", f"{OBJECTIVE}if __name__ == '__main__':\n    {script}")
    study = f"python: solver.py:objective\n{STUDY}"
    with pytest.raises(tuner.InputError, match=r"direction: is needed: solver\.py creates"):
        read_study(write("study.yaml", study))
    assert not read_study(write("study.yaml", study + "direction: minimize")).cautions


def test_a_script_beside_the_objective_that_maximises_gets_a_warning():
    write("solver.py", OBJECTIVE)
    write(
        "main.py",
        "from solver import *\noptuna.create_study(direction='maximize').optimize(objective)",
    )
    [caution] = read_study(write("study.yaml", f"python: solver.py:objective\n{STUDY}")).cautions
    assert caution.startswith("main.py creates an Optuna study that maximises")


def outcome_of(objective):
    study = read_study(
        {"python": objective, "parameters": {"x": {"float": [0, 1]}}, "budget": {"runs": 1}}
    )
    return run_here(study, first_job(study))


def test_an_objective_is_told_what_its_study_offers_and_of_two_ranges():
    empty = outcome_of(lambda trial: 1 + len(trial.study.get_trials(deepcopy=False)))
    assert empty.cost == 1 and "shows no other trials" in empty.warning
    assert "trial.study.best_value, which is not" in outcome_of(lambda t: t.study.best_value).error
    twice = outcome_of(lambda t: t.suggest_float("x", 0, 1) + t.suggest_float("x", 0, 5))
    assert twice.cost == 1 and "one name with two ranges: x" in twice.warning


@pytest.mark.parametrize("python", [sys.executable, os.environ.get("OLDEST_PYTHON")])
def test_a_function_runs_in_an_environment_that_has_nothing_of_ours(python):
    if python is None:
        pytest.skip("OLDEST_PYTHON names no Python 3.9")
    if python == sys.executable:
        venv.create("own", symlinks=True)
    else:
        subprocess.run([python, "-m", "venv", "--without-pip", "own"], check=True)
    source = """
        import importlib.util, multiprocessing, only_there
        def run(params, seed):
            assert not importlib.util.find_spec("numpy")
            with multiprocessing.get_context("spawn").Pool(1) as pool:
                yield only_there.BASE + pool.apply(abs, [params["x"] - 0.3])
    """
    write("solver.py", source)
    write(next(Path("own/lib").glob("*/site-packages")) / "only_there.py", "BASE = 5")
    study = write("study.yaml", f"python: solver.py:run\n{STUDY}")
    assert "`interpreter: .venv-solver/bin/python`" in cli("check", study, status=1).stderr
    write(study, f"interpreter: own/bin/python\n{study.read_text()}")
    found = cli_json("run", study, "--workers", 1)
    assert found["failures"] == [] and tuner.load("study").runs["cost"].between(5, 5.7).all()
    write(study, study.read_text().replace("own/bin", "gone/bin"))
    assert "interpreter: " in cli("check", study, status=2).stderr


TEMPLATES = {
    "a.json": '{\n  "a": {a},\n  "in": {"b": {b}, "text": "x, ] }"},\n  "c": "{c}"\n}\n',
    "line.json": '{"a": {a}, "in": {"text": "x, ] }", "b": {b}}, "c": "{c}"}',
    "leading.cfg": '{ "a": {a}\n, "in": {"b": {b}, "text": "x, ] }"}\n, "c": "{c}"\n}',
    "a.yaml": "# it's a {{test}}\na: {a}\nin: {b: {b}, text: 'x, ] }'}\nc: '{c}'\n",
    "a.toml": 'a = {a}\nin = {b = {b}, text = "x, ] }"}\nc = "{c}"\n',
}


@pytest.mark.parametrize("name", TEMPLATES)
def test_a_template_stays_valid_whichever_parameters_are_inactive(name):
    read = {"yaml": YAML(typ="safe").load, "toml": tomllib.loads}.get(name[-4:], json.loads)
    for active in itertools.product([False, True], repeat=3):
        values = dict(itertools.compress({"a": 1, "b": 2, "c": "z"}.items(), active))
        found = read(filled_in(name, TEMPLATES[name], {k: str(v) for k, v in values.items()})) or {}
        inner = found.pop("in", {})
        assert inner.pop("text", "x, ] }") == "x, ] }" and found | inner == values


def test_a_yaml_item_keeps_its_dash_and_other_files_lose_the_line():
    items = "- a: 1\n- tenure: {t}\n  kind: plain\n"
    assert filled_in("a.yml", items, {}) == "- a: 1\n- kind: plain\n"
    assert filled_in("a.toml", "a = {a}  # not {t}\n", {"a": "1"}) == "a = 1  # not \n"
    assert filled_in("a.ini", "[x]\nt = {t}\nu = {u}\n", {"u": "1"}) == "[x]\nu = 1\n"


def test_check_tries_each_branch_and_gives_only_advice_that_fits():
    write("solve.py", "import sys\nprint(1 / ('--tenure' in sys.argv))")
    study = """
        command: "{python} solve.py {params}"
        parameters:
          kind: {choice: [tabu, plain]}
          tenure: {int: [1, 9], when: kind == "tabu"}
        budget: {runs: 9}
    """
    text = cli("check", write("study.yaml", study)).stdout
    assert "Warning: without tenure, the run failed" in text and "--kind plain" in text
    assert "ZeroDivisionError" in text and "ok_status" not in text and "workdir" not in text


@pytest.mark.parametrize(
    ("printed", "expected"),
    [
        ("gap 0.5\ncost 9\ncost 7\nnodes 3\n", (7, {"gap": 0.5})),
        ("cost 7 gap 0.5\ngap 0.25\n", (7, {"gap": 0.25})),
        ("cost 7\n", (7, {})),
        ("cost 7\ncost nan\ngap 0.5\n", (None, {})),
    ],
)
def test_each_group_of_a_pattern_keeps_its_own_last_match(printed, expected):
    keys = {"command": ["sh", "-c", 'printf "$0"', printed, "{params}"], "budget": {"runs": 1}}
    keys |= {"cost_pattern": r"cost (?P<cost>[\d.]+)|gap (?P<gap>[\d.]+)"}
    study = read_study(keys | {"parameters": {"x": {"float": [0, 1]}}})
    outcome = run_here(study, first_job(study))
    assert (outcome.cost, outcome.metrics) == expected and outcome.warning is None
