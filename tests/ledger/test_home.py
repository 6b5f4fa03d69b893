"""A study is found by its whole name, and a damaged one does not take the others with it."""

import shutil
from dataclasses import replace
from pathlib import Path

import pytest

import tuner
from tests.helpers import cli, cli_json, simulate, store, study_of, write
from tuner.base.notes import collecting
from tuner.designs.registry import conclusions_of
from tuner.ledger.home import Home
from tuner.operations.read import open_study, read_earlier
from tuner.schedule.slurm.record import Job, find_study, record_job
from tuner.ui.server import stores_in_use

X = {"x": {"float": [0, 1], "default": 0.9}}
KEYS = {"command": "echo {x}", "python": None, "budget": {"runs": 16}, "sampler": "random"}
PAGE = 4096


def stored(name, **changed):
    study = replace(study_of(X, name=name, tracking="off", **KEYS), **changed)
    return store(study, simulate(study, lambda params, *_: 1 + params["x"]))


def test_a_part_of_a_name_is_not_the_name():
    stored("slow")
    write("slow.log", "command not found")
    for command in ("show", "stop", "export", "report", "ablate", "sync"):
        assert "unknown study 'slow.v2'" in cli(command, "slow.v2", status=2).stderr
    assert "unknown study" in cli("rerun", "slow.v2", 0, status=2).stderr
    shutil.copytree("tuner-results", "other-home")
    write("renamed/slow.yaml", "{name: fast, command: 'true'}")
    for name in (
        "slow.v2.yaml",
        "slow.log",
        "a/slow",
        "other-home/studies/slow",
        "renamed/slow.yaml",
    ):
        with pytest.raises(tuner.InputError, match="unknown study"):
            tuner.load(name)
    comparison = {"design": "compare", "entries": [{"tuned": "slow.v2"}, {"tuned": "slow"}]}
    for keys in (comparison, KEYS | {"parameters": X, "warm_start": "slow.v2"}):
        with pytest.raises(tuner.InputError, match=r"unknown study 'slow\.v2'"):
            open_study(keys, Home.at())


def test_a_file_or_a_folder_stands_for_its_own_study():
    home, folders = Home.at(), {name: stored(name) for name in ("slow", "slow.v2")}
    write("other.yaml", "{NAME: slow.v2, command: 'true'}")
    write("slow.txt", "maxExperiments = 100")
    for name, folder in folders.items():
        for given in (name, f"{name}.yaml", f"gone/{name}.yml", f"{name}/", f"{folder}/", folder):
            assert home.find(given) == folder
    assert (home.find("other.yaml"), home.find("slow.txt")) == (folders["slow.v2"], folders["slow"])

    record_job(home.folder("queued"), Job("1"))
    assert find_study(home, "queued.yaml") == home.folder("queued")
    with pytest.raises(tuner.InputError, match="unknown study"):
        find_study(home, "queued.v2")


def test_a_study_that_began_from_a_part_of_a_name_still_resumes():
    stored("slow")
    stored("next", warm_start="slow.v2", text="warm_start: slow.v2")
    keys = KEYS | {"parameters": X, "warm_start": "slow.v2"}
    assert open_study(keys, Home.at(), "next").warm_start == "slow.v2"
    with collecting() as notes:  # as for a comparison's `tuned`, which is looked up at every start
        read_earlier(Home.at(), conclusions_of(Home.at().folder("next")).study, "slow.v2")
    assert notes == ["There is no study 'slow.v2'. next goes on with 'slow'."]


def test_a_damaged_ledger_is_named_and_the_others_go_on():
    stored("sound")
    path = stored("hurt") / "ledger.sqlite"
    whole = path.read_bytes()
    damaged = [whole[:at] + b"x" * PAGE + whole[at + PAGE :] for at in range(0, len(whole), PAGE)]
    damaged += [b"", whole[:50], whole[: 3 * PAGE], whole[:-10]]
    damaged.append(whole.replace(b'"entries"', b'\xffentries"'))
    damaged.append(whole.replace(b'"entries"', b'?entries"'))
    for content in damaged:
        path.write_bytes(content)
        statuses = {row["name"]: row["status"] for row in cli_json("list")}
        assert statuses == {"hurt": "damaged", "sound": "finished"}
        assert f"{path}: is damaged" in cli("show", "hurt", status=2).stderr

    path.write_bytes(damaged[1])
    write("hurt.yaml", "{command: 'echo {x}', parameters: {x: {int: [1, 2]}}, budget: {runs: 9}}")
    for command in ("export", "report", "ablate", "sync", "run"):
        assert "is damaged" in cli(command, "hurt.yaml", status=2).stderr
    with collecting() as notes:
        assert (
            stores_in_use(Home.at())[0] == f"sqlite:///{Path('tuner-results/mlflow.db').absolute()}"
        )
    assert notes[0].startswith("hurt is left out")
    assert path.read_bytes() == damaged[1]
