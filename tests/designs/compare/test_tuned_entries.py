"""A `tuned` entry is compared under the limits and the objective that it was tuned for."""

import gzip
from dataclasses import replace
from pathlib import Path

import pytest

import tuner
from tests.helpers import cli, simulate, store, study_of, write
from tuner import InputError
from tuner.base.limits import RunLimits
from tuner.execution.single_run import first_job
from tuner.ledger.home import Home
from tuner.operations.read import open_study
from tuner.operations.resume import check_resumable
from tuner.targets.command.arguments import arguments


def tune(name, command="echo {x}", **keys):
    keys |= {"command": command, "python": None, "budget": {"runs": 8}, "sampler": "random"}
    study = study_of({"x": {"int": [1, 2], "default": 2}}, name=name, **keys)
    store(study, simulate(study, lambda params, *_: params["x"]))


def compare(*entries, **keys):
    listed = [{"tuned": each} if isinstance(each, str) else each for each in entries]
    return open_study({"design": "compare", "entries": listed} | keys, Home.at())


def warnings(study):
    return [caution for caution in study.cautions if "tuned on" not in caution]


def test_the_limits_are_those_of_the_tuning_unless_the_comparison_has_its_own():
    run = {"evaluations": 500, "timeout": 9, "cores": 2, "retries": 1, "penalty": 3}
    tune("a", "echo {evaluations} {x}", run=run)
    plain = {"name": "plain", "command": "echo {evaluations}"}
    study = compare(plain, "a")
    assert (study.run, warnings(study)) == (RunLimits(**run), [])
    assert arguments(study.entries[1], first_job(study, 1))[:2] == ["echo", "500"]
    assert "run.evaluations: 500" in study.notes[0]

    assert compare(plain, "a", run={"timeout": 60}).run == RunLimits(**run | {"timeout": 60})
    longer = compare(plain, "a", run={"seconds": 30})  # which the timeout of 9 s would cut short
    assert longer.run == RunLimits(evaluations=500, seconds=30)
    own = compare(plain, "a", run=run | {"evaluations": 70})
    [warning] = warnings(own)
    assert "run.evaluations is 70" in warning and "a: 500" in warning
    with pytest.raises(InputError, match=r"run\.evaluations: is needed"):
        compare("a", {"command": "true"}, run={"evaluations": None})


@pytest.mark.parametrize(
    ("one", "other", "key"),
    [
        ({"run": {"evaluations": 5}}, {"run": {"evaluations": 6}}, "run.evaluations"),
        ({"run": {"timeout": 5}}, {}, "run.timeout"),
        ({"objective": "seconds", "capping": False}, {}, "objective"),
        ({"direction": "maximize"}, {}, "direction"),
        ({"cutoff": 5}, {}, "cutoff"),
    ],
)
def test_studies_that_differ_need_the_comparison_to_choose(one, other, key):
    tune("a", **one)
    tune("b", **other)
    with pytest.raises(InputError, match=f"{key}: is needed"):
        compare("a", "b")
    [warning] = warnings(compare("a", "b", **{k: v for k, v in one.items() if k != "capping"}))
    assert key in warning and "(b: " in warning


def test_the_direction_goes_with_its_objective():
    tune("a", direction="maximize")
    plain = {"command": "true"}
    assert compare("a", plain).directions == ("maximize",)
    assert compare("a", plain, objective="seconds").directions == ("minimize",)


def test_a_comparison_that_began_without_the_limits_keeps_its_own_unless_it_passed_none():
    tune("a", run={"timeout": 9}, direction="maximize")
    tune("b", "echo {x} {seconds}", run={"seconds": 1})
    plain = {"command": "true"}
    folders = {}
    for name in "ab":
        study = compare(name, plain, name=f"of-{name}")
        old = replace(study, run=RunLimits(), directions=("minimize",))
        folders[name] = store(old, simulate(old, lambda *_: 1))
    study = compare("a", plain, name="of-a")
    check_resumable(study, folders["a"])
    assert len(warnings(study)) == 2
    with pytest.raises(InputError, match=r"run\.seconds was not set"):
        check_resumable(compare("b", plain, name="of-b"), folders["b"])
    assert "has no run.seconds" in cli("rerun", "of-b", _first_run_of("of-b", "b"), status=2).stderr


def _first_run_of(name, entry):
    return tuner.load(name).runs.query("entry == @entry")["run"].min()


def test_a_packed_twin_of_a_training_instance_was_tuned_on():
    original = write("train/p.txt", "1 2 3\n")
    tune("a", instances="train")
    write("test/q.txt", "4 5 6\n")
    Path("test/p.gz").write_bytes(gzip.compress(b"1 2 3\n"))
    for _ in ("with the training file", "without it"):
        [caution] = compare("a", {"command": "true"}, instances="test").cautions
        assert "tuned on 1 of these" in caution
        original.unlink(missing_ok=True)


def test_a_null_inside_a_list_is_not_passed_to_a_command():
    with pytest.raises(InputError, match=r"parameters\.x: has a list with null"):
        study_of({"x": {"choice": [[1, 2], [1, None]]}}, python=None, command="echo {x}")
