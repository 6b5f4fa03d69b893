"""A study that goes on after its space or its instances have changed."""

import random
import shutil
from pathlib import Path

import pytest

import tuner
from tests.helpers import ROOT, cli, write
from tuner.execution.loop.study_loop import StudyLoop

pytestmark = pytest.mark.usefixtures("without_ray", "blank_pictures")
PARAMETERS = {"x": {"float": [0, 1]}, "kind": {"choice": ["a", "b"]}, "size": 1}
RESULT = ["run", "instance", "seed", "cost", "x"]


def solver():
    def cost(params, instance, seed):
        """The optimum is x = 1.5, kind = c and size = 4. The hundreds tell the instance."""
        gap = (params["x"] - 1.5) ** 2 + (params["kind"] != "c") + (params["size"] - 4) ** 2 / 9
        return 100 * int(instance) + gap + random.Random(seed).random() / 100

    return cost


def run(parameters=(), **keys):
    study = {"python": solver(), "parameters": PARAMETERS | dict(parameters), "tracking": "off"}
    study |= {"instances": {"train": [2, 4], "test": [7, 8, 9]}, "budget": {"runs": 48}}
    return tuner.run(study | keys, workers=1)


def said():
    return " ".join(cli("show", "study").stdout.split())


def assert_kept(before, after):
    runs = after.runs
    assert (
        runs[runs["run"].isin(before["run"])][RESULT].reset_index(drop=True).equals(before[RESULT])
    )
    assert (runs["cost"] // 100 == runs["instance"].astype(int)).all()
    assert after.status == "finished" and runs["phase"].iloc[-1] == "test"


def test_the_same_command_searches_a_wider_space_and_more_instances():
    first = run()
    assert first.best.params["x"] > 0.9 and "a wider range may do better" in said()
    wider = {"x": {"float": [0, 2]}, "kind": {"choice": ["c", "a", "b"]}, "size": {"int": [1, 6]}}
    keys = {"instances": {"train": [1, 2, 3, 4], "test": [6, 7, 8, 9]}, "budget": {"runs": 150}}
    grown = run(wider, **keys)
    assert_kept(first.runs, grown)
    best = grown.best.params
    assert abs(best["x"] - 1.5) < 0.3 and best["kind"] == "c" and best["size"] > 2
    assert set(grown.runs["instance"].astype(int)) == {1, 2, 3, 4, 6, 7, 8, 9}
    assert grown.test.verdict == "better" and grown.test.instances == 4
    tested = grown.runs.tail(2 * grown.test.pairs)
    assert {(0.5, "a", 1), tuple(best.values())} == set(tested[list(best)].itertuples(index=False))
    assert "x was float 0 to 1, and is now float 0 to 2; kind was" in said()
    methods = (grown.folder / "report.html").read_text().partition("Methods.")[2]
    assert "the training instances gained 1, 3" in methods and "1 earlier final test" in methods
    assert run(wider, **keys).runs.equals(grown.runs)


@pytest.mark.parametrize("sampler", ["model", "cmaes"])
def test_a_narrower_space_or_a_new_rule_binds_the_winner_and_gets_more_budget(sampler, capsys):
    before = run(sampler=sampler).runs
    keys = {"forbid": ['kind == "b"'], "sampler": sampler}
    after = run({"x": {"float": [0.55, 0.8]}}, **keys)
    assert "gets 24 runs more" in capsys.readouterr().err
    assert_kept(before, after)
    new = after.runs[len(before) :].query("x != 0.5")
    assert new["x"].between(0.55, 0.8).all() and set(new["kind"]) == {"a"}
    assert 0.7 < after.best.params["x"] <= 0.8 and "no longer allows" in said()
    assert 70 <= (after.runs["phase"] != "test").sum() <= 72
    assert run({"x": {"float": [0.55, 0.8]}}, **keys).runs.equals(after.runs)


def test_a_run_that_was_planned_before_a_rule_never_starts(monkeypatch):
    whole = StudyLoop.run
    with monkeypatch.context() as patch:
        patch.setattr(StudyLoop, "run", lambda self, *_: whole(self, lambda: self._count.done > 2))
        before = run().runs
    after = run(forbid=["x > 0.6"])
    assert_kept(before, after)
    assert after.runs["x"][len(before) :].max() <= 0.6


@pytest.mark.parametrize(
    ("parameters", "keys", "change"),
    [
        ({"size": 2}, {}, "size was fixed at 1"),
        ({"y": {"int": [1, 2]}}, {}, "y was not set"),
        ({"x": {"float": [0, 2], "when": 'kind == "a"'}}, {}, "when kind"),
        ({}, {"instances": {"train": [2, 4, 7], "test": [8, 9]}}, "test: 7 is gone"),
    ],
)
def test_what_would_change_the_meaning_of_runs_is_refused(parameters, keys, change):
    run(budget={"runs": 8})
    with pytest.raises(tuner.InputError, match=f"(?s){change}.*warm_start: study"):
        run(parameters, **keys)


def test_files_from_another_folder_can_join_though_that_renames_the_rest():
    for name, size in {"old/a": 1, "old/b": 2, "new/a": 3}.items():
        write(f"sets/{name}.txt", str(size))
    study = "command: cat {instance} {x}\nok_status: [0, 1]\nparameters: {x: {int: [1, 9]}}\n"
    for folder in ("sets/old", "sets"):
        keys = f"{study}instances: {folder}\nbudget: {{runs: 48}}\ntracking: off"
        runs = tuner.run(write("study.yaml", keys), workers=1).runs
    pairs = set(zip(runs["instance"].str.removesuffix(".txt"), runs["cost"], strict=True))
    assert pairs == {("old/a", 1), ("b", 2), ("new/a", 3)}


def test_a_study_of_format_1_grows():
    shutil.copytree(ROOT / "tests/stored/format-1-final-test", "tuner-results")
    before, file = tuner.load("finished").runs, Path("tuner-results/gap.yaml")
    file.write_text(file.read_text().replace("[0, 1]", "[0, 2]"))
    after = tuner.run(file, name="finished", workers=1)
    assert after.runs["cost"][: len(before)].equals(before["cost"]) and after.runs["x"].max() > 1
    assert after.test.verdict == "better" and "corrected" not in repr(after)
