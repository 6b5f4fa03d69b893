"""What may change from one start of a study to the next."""

import pytest

import tuner
from tests.helpers import ANNEX_1, bowl_study, cli_json, write
from tuner.base.plugin.catalogue import source_files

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


def test_a_study_that_goes_on_with_capping_says_so():
    keys = bowl_study(objective="seconds", budget={"runs": 12})
    tuner.run(keys | {"capping": False}, workers=1)
    tuner.run(keys | {"budget": {"runs": 16}}, workers=1)
    assert any("capping was turned on" in text for text in cli_json("show", "study")["warnings"])
