"""The winner can be run as it is printed, used in other studies, and tested again."""

import json
import os
import shlex
import shutil
import subprocess
from pathlib import Path

import pytest

import tuner
from tests.helpers import cli, cli_json, exported, needs, write
from tests.test_manual import blocks
from tuner.designs.registry import read_study
from tuner.ledger.home import Home
from tuner.operations.read import open_study

pytestmark = pytest.mark.usefixtures("without_ray", "blank_pictures")
SOLVER = """
    #!/bin/sh
    awk -v i=$1 -v x=$3 'BEGIN {print "cost", i + 10 * (x - 0.8) ^ 2, "size", x}'
"""
STUDY = r"""
    command: mysolver {instance} {params}
    cost_pattern: 'cost (?P<cost>\S+) size (?P<size>\S+)'
    instances: {train: [1, 2, 3], test: [4, 5, 6, 7, 8, 9]}
    parameters: {x: {float: [0, 1], default: 0.2, switch: -x}}
    budget: {runs: 20}
    tracking: off
"""
BEST = "tuner-results/studies/prod/best.yaml"


@pytest.fixture
def solver(monkeypatch):
    file = write("bin/mysolver", SOLVER, executable=True)
    monkeypatch.setenv("PATH", f"{file.parent}:{os.environ['PATH']}")
    cli("run", write("prod.yaml", STUDY), "--workers", 1)
    return file


def test_an_upgrade_on_the_path_is_noticed_and_fails_the_retest(solver):
    assert cli_json("show", "prod")["warnings"] == [] and cli_json("retest", "prod.yaml")["passed"]
    solver.write_text(solver.read_text().replace("0.8", "0.2"))
    for command in ("show", "prod"), ("run", "prod.yaml"), ("show", "prod"):
        [warning] = cli_json(*command)["warnings"]
        assert "(the program mysolver)" in warning and "`tuner retest prod`" in warning
    assert cli_json("retest", "prod", status=3)["test"]["verdict"] == "worse"
    seeds = [
        {row["seed"] for row in exported(f"prod{end}")} for end in ("", "-retest-1", "-retest-2")
    ]
    assert len(set.union(*seeds)) == sum(map(len, seeds))


def test_a_retest_needs_no_stored_study_and_checks_the_constraints(solver):
    shutil.copy(BEST, "best.yaml")
    shutil.rmtree("tuner-results")
    assert "--params: is needed" in cli("retest", "prod.yaml", status=2).stderr
    write("prod.yaml", STUDY + "    warm_start: gone\n")
    assert "pass the retest" in cli("retest", "prod.yaml", "--params", "best.yaml").stdout
    write("prod.yaml", STUDY + "    constraints: [size <= 0.1]\n")
    for params in "best.yaml", write("defaults.yaml", "x: 0.2"):
        assert "held in 0 of" in cli("retest", "prod.yaml", "--params", params, status=3).stdout
    for text, error in ("y: 1", "typo.yaml, line 1: y: unknown"), ("x: [", "not valid YAML"):
        typo = write("typo.yaml", text)
        assert error in cli("retest", "prod.yaml", "--params", typo, status=2).stderr


def test_a_retest_fails_if_the_solver_now_crashes_or_finds_nothing_for_both_sides(solver):
    before = solver.read_text()
    solver.write_text(before.replace("awk", "[ $1 = 5 ] && exit 1\nawk"))
    assert "all failed on 5" in cli("retest", "prod", status=3).stdout
    solver.write_text(
        before.replace("awk", "[ $(($4 % 3)) = 0 ] && echo cost 1 size inf && exit\nawk")
    )
    write(
        "prod.yaml", STUDY.replace("{params}", "{params} {seed}") + "    constraints: [size <= 1]"
    )
    assert not cli_json("retest", "prod", status=3)["constraints"][0]["keeps"]


def test_a_retest_gives_both_sides_the_values_that_the_study_fixes(solver):
    write("prod.yaml", STUDY.replace("switch: -x}", "switch: -x}, gap: 0.001"))
    found = cli_json("retest", "prod.yaml", "--params", write("old.yaml", "x: 0.8\ngap: 0.01"))
    assert found["best"]["params"] == {"x": 0.8, "gap": 0.001}
    assert any("The study fixes gap=0.001" in each for each in found["warnings"])


def test_a_best_yaml_is_a_start_or_an_entry_and_a_winner_can_be_changed(solver):
    best = tuner.load("prod").best.params
    assert read_study(write("next.yaml", STUDY + f"    start: {BEST}\n")).starts == (best,)
    entries = [
        {"name": "file", "parameters": BEST},
        {"name": "inline", "parameters": {"x": 0.5}},
        {"tuned": "prod"},
        {"tuned": "prod", "parameters": {"x": 1.8}},
    ]
    keys = {"design": "compare", "entries": entries, "instances": [4], "replicates": 1}
    keys |= {"command": "mysolver {instance} {params}", "cost_pattern": r"cost (\S+)"}
    keys |= {"parameters": {"x": {"float": [0, 1], "switch": "-x"}}, "tracking": "off"}
    assert {each.space.by_name["x"].switch for each in open_study(keys, Home.at()).entries} == {
        "-x"
    }
    runs = tuner.run(keys, workers=1).runs
    assert dict(zip(runs["entry"], runs["x"], strict=True)) == {
        "file": best["x"],
        "inline": 0.5,
        "prod": best["x"],
        "prod x=1.8": 1.8,
    }
    assert runs["cost"].max() == 14


def test_the_printed_command_runs_with_the_saved_templates():
    write("my folder/settings.json", '{\n  "x": {x},\n  "t": {t}\n}')
    source = "import json, sys\nc = json.load(open('settings.json'))\nprint(c['x'] + c.get('t', 0))"
    write("my folder/solve.py", source)
    study = """
        command: "{python} solve.py {instance} {seed}"
        templates: [settings.json]
        parameters: {x: {choice: [2, 1]}, t: {int: [1, 9], when: x > 1}}
        budget: {runs: 20}
        tracking: off
    """
    found = cli_json("run", write("my folder/study.yaml", study), "--workers", 1)
    assert json.loads(Path(found["folder"], "best/settings.json").read_text()) == {"x": 1}
    assert subprocess.check_output(found["command"], shell=True, text=True) == "1\n"
    assert found["command"] in cli("show", "study").stdout


def test_a_smac_scenario_points_to_its_space():
    file = write("scenario.txt", "algo = ./run\nparamfile = space.pcs\ndeterministic = 0\n")
    error = cli("run", file, status=2).stderr
    assert "scenario.txt, line 2" in error and "`parameters: space.pcs`" in error


@needs("cbc")
@pytest.mark.slow
def test_the_manual_leads_from_mip_models_to_a_ci_job():
    page, models = "docs/how-to/mip.md", Path("models")
    cli("init", "highs", "other")
    shutil.copytree("other/instances", models)
    for part in ("train", "test"):
        for file in sorted((models / part).iterdir())[3:]:
            file.unlink()
    for block in blocks(page, "sh"):
        for line in block.splitlines():
            program, *words = shlex.split(line, comments=True)
            if words[:1] == ["run"]:  # the page's study would take minutes
                study = Path(words[1])
                shorter = "tracking: off\nbudget: {runs: 12, test_runs: 6} # "
                study.write_text(study.read_text().replace("budget: {", shorter))
            if program == "tuner":
                cli(*words)
            else:
                subprocess.run(line, shell=True, check=True)
    assert set(tuner.load("cbc").runs["status"]) <= {"ok", "capped"}
    assert "ratioGap: 0.01" in Path("mip/best.yaml").read_text()
    assert all(each.keeps for each in tuner.load("cbc-retest-1").constraints)
