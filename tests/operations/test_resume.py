"""What may change from one start of a study to the next."""

from dataclasses import replace
from pathlib import Path

import pytest

import solvers
import tuner
from tests.helpers import ANNEX_1, ROOT, bowl_study, cli_json, write
from tuner.base.plugin.catalogue import source_files
from tuner_solvers.perishables import chromatic

pytestmark = pytest.mark.usefixtures("without_ray", "blank_pictures")


def test_a_raised_budget_goes_on_and_any_other_change_is_refused():
    first = tuner.run(bowl_study(), workers=2).runs
    more = tuner.run(bowl_study(budget={"runs": 60}), workers=1).runs
    columns = ["trial", "instance", "seed", "cost"]
    assert more[columns].head(len(first)).equals(first[columns])
    assert 58 <= (more["phase"] != "test").sum() <= 60
    with pytest.raises(tuner.InputError, match=r"(?s)seed was 1, and is now 2.*name="):
        tuner.run(bowl_study(budget={"runs": 60}, seed=2))


def test_a_broken_solver_stops_early_and_goes_on_once_mended():
    keys = bowl_study(python="mine.py:run", budget={"runs": 30})
    write("mine.py", "def run(params, instance, seed):\n    return params['y']")
    with pytest.raises(tuner.StudyFailed, match=r"(?s)runs all failed.*KeyError: 'y'"):
        tuner.run(keys, workers=1)
    assert len(tuner.load("study").runs) == 10

    write("mine.py", "def run(params, instance, seed):\n    return params['x']")
    result = tuner.run(keys, workers=2)
    assert set(result.runs["status"]) == {"ok"} and "changed after" not in repr(result)

    write("mine.py", "def run(params, instance, seed):\n    return params['x'] + 0")
    tuner.run(keys | {"budget": {"runs": 34}}, workers=2)
    assert "mine.py changed after" in cli_json("show", "study")["warnings"][0]


@pytest.mark.compiles
def test_an_upgrade_of_a_built_in_solver_is_noticed_once_it_matters(monkeypatch):
    files = {file.parent.name for file in source_files("perishables/n1")}
    assert {"perishables", "compiled"} <= files and "truckload" not in files
    keys = {"solver": "perishables/n1", "instances": str(ANNEX_1), "run": {"evaluations": 9}}
    keys |= {"tracking": "off", "budget": {"runs": 4}}
    tuner.run(keys, workers=1)
    monkeypatch.setattr("tuner.execution.versions.source_files", lambda name: [ANNEX_1])
    assert "changed after" not in repr(tuner.run(keys, workers=1))
    tuner.run(keys | {"budget": {"runs": 6}}, workers=1)
    assert "The installed perishables/n1 changed" in cli_json("show", "study")["warnings"][0]


@pytest.mark.compiles
@pytest.mark.parametrize("design", ["tune", "factorial", "compare"])
def test_after_an_upgrade_a_study_keeps_the_parameters_that_it_began_with(design, monkeypatch):
    keys = {"solver": "perishables/chromatic", "run": {"evaluations": 2000}, "design": design}
    keys |= {"instances": str(ROOT / "instances/perishables/train/case1-n50-*1.json")}
    first, more = {"replicates": 1}, {"replicates": 2}
    if design == "tune":
        first, more = {"budget": {"runs": 4}}, {"budget": {"runs": 8}}
    elif design == "factorial":
        keys["parameters"] = {"am": {"levels": [0, 0.5]}}
    else:
        keys["entries"] = [{"parameters": {"am": 0}}, {"parameters": {"am": 0.5}}]
    now = chromatic.ALGORITHM
    earlier = [
        replace(each, high=40, default=7) if each.name == "population" else each
        for each in now.parameters
        if each.name != "carry"
    ]
    with monkeypatch.context() as before:
        before.setattr(chromatic, "ALGORITHM", replace(now, parameters=tuple(earlier)))
        tuner.run(keys | first | {"tracking": "off"}, workers=1)
    runs = tuner.run(keys | more | {"tracking": "off"}, workers=1).runs
    assert "carry" not in runs and runs["population"].max() <= 40 and runs["population"][0] == 7
    assert design != "tune" or (runs["phase"] != "test").sum() <= 8
    last = runs.iloc[-1]
    params = {each.name: last[each.name] for each in earlier} | {"carry": False}
    file = ROOT / "instances/perishables/train" / last["instance"]
    again = solvers.solve(keys["solver"], file, params, evaluations=2000, seed=int(last["seed"]))
    assert again.cost == last["cost"]


@pytest.mark.compiles
def test_a_bundled_study_goes_on_as_it_began_when_its_file_has_changed(monkeypatch):
    text = f"solver: perishables/n1\ninstances: {ANNEX_1}\nbudget: {{runs: 4}}\ntracking: off\n"
    monkeypatch.setattr("tuner.study.bundled.bundle_folder", Path.cwd)
    write("studies/sample.yaml", text + "run: {evaluations: 9}")
    first = tuner.run("sample", workers=1).runs
    write("studies/sample.yaml", text + "run: {seconds: 0.01}")
    assert tuner.run("sample", workers=1).runs.equals(first)
    with pytest.raises(tuner.InputError, match="other settings"):
        tuner.run("studies/sample.yaml", workers=1)


def test_a_study_that_goes_on_with_capping_says_so():
    keys = bowl_study(objective="seconds", budget={"runs": 12})
    tuner.run(keys | {"capping": False}, workers=1)
    tuner.run(keys | {"budget": {"runs": 16}}, workers=1)
    assert any("capping was turned on" in text for text in cli_json("show", "study")["warnings"])


def test_another_workdir_is_refused_but_one_that_moved_with_the_study_is_not():
    text = (
        "command: sh -c 'cat cost.txt' {x}\nparameters: {x: {float: [0, 1]}}\n"
        "tracking: off\nbudget: {runs: %d}\n%s"
    )
    write("here/a/cost.txt", "1\n")
    write("here/b/cost.txt", "2\n")
    tuner.run(write("here/study.yaml", text % (4, "workdir: a")), workers=1)
    for changed in ("workdir: b", ""):
        with pytest.raises(tuner.InputError, match="workdir was"):
            tuner.run(write("here/study.yaml", text % (8, changed)), workers=1)
    Path("here").rename("there")
    runs = tuner.run(write("there/study.yaml", text % (8, "workdir: a")), workers=1).runs
    assert set(runs["cost"]) == {1} and (runs["phase"] != "test").sum() > 4
