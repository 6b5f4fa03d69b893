"""`tuner pack` and `tuner unpack`."""

import json
import shlex
import shutil
import sqlite3
import stat
import sys
import zipfile
from contextlib import closing
from pathlib import Path

import pytest

import tuner
from tests.helpers import ROOT, bowl_study, cli, cli_json, exported, write

pytestmark = pytest.mark.usefixtures("without_ray", "blank_pictures")
SMALL = "parameters: {x: {int: [1, 99], default: 90}}\nbudget: {runs: 10}\ntracking: off\n"


def content(pack):
    with zipfile.ZipFile(pack) as archive:
        return b"".join(map(archive.read, archive.namelist()))


def rerun(unpacked):
    words = shlex.split(unpacked.stdout.partition("runs it again: tuner ")[2])
    return cli(*words), words[words.index("--name") + 1]


def command_project():
    write(
        "my lab/solve", '#!/bin/sh\necho $(( $(cat "$1") + $(cat "$3") + $2 ))\n', executable=True
    )
    write("my lab/offset.txt", "7")
    for at in range(4):
        write(f"data é/{'train' if at < 2 else 'test'}/{at}.txt", str(100 * at + 100))
    folder = Path("data é").absolute()
    instances = f"instances: {{train: '{folder}/train/*.txt', test: ../data é/test}}"
    return write(
        "my lab/s.yaml", f"command: ./solve {{instance}} {{x}} ./offset.txt\n{instances}\n{SMALL}"
    )


def python_project():
    write("my lab/lib/helper.py", "def cost(x, n):\n    return abs(x - n) + 1")
    write("my lab/solver.py", "from lib.helper import cost\ndef run(params, instance):\n"
          "    return cost(params['x'], len(instance))")  # fmt: skip
    write("data é/sizes.csv", "instance,n\na,1\nbb,2\nccc,3")
    Path("my lab/env/bin").mkdir(parents=True)
    write("my lab/env/pyvenv.cfg", "")
    keys = "instances: [a, bb, ccc]\nfeatures: ../data é/sizes.csv\nrun: {evaluations: 10 * n}"
    return write("my lab/s.yaml", f"python: solver.py:run\n{keys}\n{SMALL}")


def irace_project():
    write("my lab/target-runner", "#!/bin/sh\necho $6\n", executable=True)
    write("my lab/parameters.txt", 'x "--x " i (1, 99)')
    for at in range(3):
        write(f"data é/{at}.txt", str(at))
    text = (
        'maxExperiments = 20\ntrainInstancesDir = "../data é"\nparameterFile = "./parameters.txt"'
    )
    return write("my lab/s.txt", f'{text}\ntargetRunner = "./target-runner"')


@pytest.mark.parametrize("project", [command_project, python_project, irace_project])
def test_a_pack_gives_the_same_runs_once_the_originals_are_gone(project, monkeypatch, tmp_path):
    monkeypatch.setattr("tuner.operations.driver.tracking_uri", lambda study, home: None)
    file = project()
    before = cli_json("run", file, "--name", "s")
    runs = exported("s")
    cli("pack", "s", "--out", "out/s.zip")
    assert str(tmp_path).encode() not in content("out/s.zip")
    for folder in "my lab", "data é", "tuner-results":
        shutil.rmtree(folder)
    Path("elsewhere").mkdir()
    monkeypatch.chdir("elsewhere")

    unpacked = cli("unpack", "../out/s.zip")
    after = cli_json("show", "s")
    assert [after[key] for key in ("best", "test", "warnings")] == [
        before[key] for key in ("best", "test", "warnings")
    ]
    assert exported("s") == runs == exported(rerun(unpacked)[1])
    assert [path.name for path in Path().iterdir()] == ["tuner-results"]
    assert "give another name with --name" in cli("unpack", "../out/s.zip", status=2).stderr


def test_the_pack_has_the_study_as_it_ran_and_what_a_reader_needs():
    file = command_project()
    cli("run", file, "--seed", 5)
    file.write_text(file.read_text().replace("[1, 99]", "[80, 99]"))
    cli("pack", "s", "--out", "s.zip")
    with zipfile.ZipFile("s.zip") as archive:
        assert {"report.html", "runs.csv", "best.yaml", "result.json"} <= set(archive.namelist())
        assert "--name again --seed 5" in archive.read("README.txt").decode()
    assert exported(rerun(cli("unpack", "s.zip", "--name", "t"))[1]) == exported("s")
    assert (
        "is not a pack that could be replaced" in cli("pack", "s", "--out", file, status=2).stderr
    )


def test_an_environment_is_named_and_not_packed():
    file = python_project()
    Path("my lab/env/bin/python").symlink_to(sys.executable)
    file.write_text(f"{file.read_text()}interpreter: env/bin/python")
    Path("my lab/env/pyvenv.cfg").write_text(f"home = {Path(sys.executable).resolve().parent}")
    cli("run", file)
    assert "installed: ./env/bin/python" in cli("pack", "s", "--out", "s.zip").stderr
    assert not [name for name in zipfile.ZipFile("s.zip").namelist() if "env" in name]


def test_a_pack_holds_no_secret(monkeypatch):
    monkeypatch.setattr("tuner.operations.driver.tracking_uri", lambda study, home: None)
    secrets = ["in-the-env-1", "in-the-url-2", "in-a-flag-3", "in-a-file-4", "in-dot-env-5"]
    write(
        "solve",
        '#!/bin/sh\n[ $1 -gt 80 ] && echo "error $API_KEY $3" && exit 1\necho $1',
        executable=True,
    )
    write("conf/db.ini", f"password = {secrets[3]}\nthreads = 2")
    write("conf/.env", f"X={secrets[4]}")
    keys = f"env: {{API_KEY: {secrets[0]}}}\nfiles: [conf]\n{SMALL}".replace(
        "default: 90", "default: 70"
    )
    keys = keys.replace("off", f"http://ana:{secrets[1]}@127.0.0.1:9")
    write("s.yaml", f"command: ./solve {{x}} --password {secrets[2]}\n{keys}")
    assert cli_json("run", "s.yaml")["failures"]
    told = cli("pack", "s", "--out", "s.zip").stderr
    assert "db.ini" in told and ".env" in told and "SECRET_LEFT_OUT" in told
    assert [each for each in [*secrets, "127.0.0.1:9"] if each.encode() in content("s.zip")] == []

    cli("unpack", "s.zip", "--name", "t")
    file = Path("tuner-results/studies/t/files/s.yaml")
    assert "line 1: a pack left a secret out here" in cli("run", file, status=2).stderr
    assert "a pack left" in cli("rerun", "t", 0, status=2).stderr
    file.write_text(file.read_text().replace("SECRET_LEFT_OUT", "my-own-one"))
    assert cli_json("run", file, "--name", "u")["test"] == cli_json("show", "s")["test"]


def test_a_function_from_python_cannot_be_packed():
    tuner.run(bowl_study(budget={"runs": 8}), name="s", progress=False)
    assert "names it as file.py:function" in cli("pack", "s", "--out", "s.zip", status=2).stderr


def test_the_stored_example_of_a_pack_unpacks():
    unpacked = cli("unpack", ROOT / "tests/stored/pack-1/bowl.zip")
    with zipfile.ZipFile(ROOT / "tests/stored/pack-1/bowl.zip") as archive:
        stored = json.loads(archive.read("result.json"))
    assert cli_json("show", "bowl")["test"] == pytest.approx(stored["test"])
    assert "beat the defaults" in rerun(unpacked)[0].stdout


def test_an_unpacked_study_keeps_its_files_through_a_rename_and_for_its_reruns():
    cli("unpack", ROOT / "tests/stored/pack-1/bowl.zip")
    cli("pack", "bowl", "--out", "first.zip")
    cli("rename", "bowl", "dish")
    folder = Path("tuner-results/studies/dish")
    cli("pack", "dish", "--out", "second.zip")
    cli("run", folder / "files/bowl.yaml", "--name", "again")
    for command in ("delete", "dish", "--yes"), ("rename", "dish", "cup"):
        assert "solver and instances of again" in cli(*command, status=2).stderr
    cli("rename", "again", "anew")
    assert (folder.parent / "anew/summary.txt").read_text().startswith("anew")
    cli("delete", "anew", "--yes")
    cli("delete", "dish", "--yes")
    assert not folder.exists()


def changed_pack(change):
    """The stored example, with its members as a dict that `change` may edit."""
    with zipfile.ZipFile(ROOT / "tests/stored/pack-1/bowl.zip") as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    change(members)
    with zipfile.ZipFile("p.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return "p.zip"


def link():
    entry = zipfile.ZipInfo("files/link")
    entry.external_attr = (stat.S_IFLNK | 0o777) << 16
    return entry


def manifest(**fields):
    usual = {"version": 1, "name": "bowl", "study": "files/bowl.yaml", "options": []}
    return {"pack.json": json.dumps(usual | fields)}


@pytest.mark.parametrize(
    ("members", "cause"),
    [
        ({"files/../../../../out.txt": "x"}, "lies outside the pack"),
        ({"/files/out.txt": "x"}, "lies outside the pack"),
        ({link(): ".."}, "is a link"),
        ({"files/" + "a/" * 60 + "b": "x"}, "deeper than the limit of 50"),
        ({"files/bowl.yaml/x": "x"}, "is damaged"),
        ({"files/" + "a" * 300: "x"}, "is damaged"),
        ({"files/big": b"0" * 2**21}, "more than the limit"),
        (manifest(name="../../out"), "cannot name a study"),
        (manifest(study="../x"), "damaged pack.json"),
        (manifest(version=2), "needs a later"),
        ({"pack.json": "[" * 60_000}, "is damaged"),
        ({"ledger.sqlite": "nothing"}, "a ledger that cannot be used"),
    ],
)
def test_a_bad_pack_is_refused_and_leaves_nothing(members, cause, monkeypatch):
    monkeypatch.setattr("tuner.housekeeping.packs.unpack.MOST_BYTES", 2**20)
    assert cause in cli("unpack", changed_pack(lambda own: own.update(members)), status=2).stderr
    assert [path.name for path in Path().rglob("*") if path.is_file()] == ["p.zip"]


def test_unpacking_runs_nothing_and_adopts_no_store():
    def change(members):
        members["files/bowl.py"] = (
            f"open({str(Path('ran').absolute())!r}, 'w')\n".encode() + members["files/bowl.py"]
        )
        Path("ledger").write_bytes(members["ledger.sqlite"])
        with closing(sqlite3.connect("ledger")) as db, db:
            db.execute("UPDATE meta SET value = '\"../../x\"' WHERE key = 'id'")
            db.execute(
                "UPDATE meta SET value = json_set(value, '$.tracking', 'sqlite:///theirs.db') "
                "WHERE key = 'study'"
            )
        members["ledger.sqlite"] = Path("ledger").read_bytes()

    cli("unpack", changed_pack(change))
    for command in ("list",), ("show", "bowl"), ("report", "bowl"), ("delete", "bowl", "--yes"):
        cli(*command)
    assert sorted(path.name for path in Path().rglob("*") if path.is_file()) == ["ledger", "p.zip"]
