import contextlib
import shutil
from pathlib import Path

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from tests.helpers import ANNEX_1, ANNEX_4, write
from tuner import InputError
from tuner.designs.registry import changes, read_study
from tuner.runs.serialization import from_json, to_json
from tuner.study.bundled import bundled_studies

GOOD = """\
solver: perishables/chromatic
instances:
  train: train
parameters:
  population: {int: [4, 200], log: true}
  am: {float: [1e-3, 1], default: 0.2}
  decoder: {choice: [fill, split]}
  um: {float: [0, 1], when: decoder == "split"}
  restart: 100
forbid: ["am == 0 and population < 10"]
run: {evaluations: 2e5}
budget: {runs: 500, time: 1h30m}
seed: 1
"""


@pytest.fixture(autouse=True)
def instances(own_folder):
    Path("train").mkdir()
    shutil.copy(ANNEX_1, "train/a.json")
    shutil.copy(ANNEX_4, "train/b.json")
    for stray in ("README.md", ".DS_Store", "a.sol", "best-known.json"):
        write(f"train/{stray}", "stray")


def test_a_study_file_overrides_the_declared_space():
    study = read_study(write("my study.yaml", GOOD))
    assert (study.name, study.run.evaluations, study.budget.time) == ("my study", 200_000, 5400)
    assert [instance.name for instance in study.train] == ["a.json", "b.json"]
    assert study.space.by_name["am"].low == 0.001
    assert study.space.by_name["mc"].describe() == "float 0 to 1, when am < 1"
    assert study.defaults == {
        "population": 30, "am": 0.2, "mc": 0.553, "vmc": 0.233,
        "restart": 100, "carry": True, "scale": 12, "decoder": "fill"
    }  # fmt: skip
    assert from_json(type(study), to_json(study)) == study


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_as_people_save_it_is_the_same_study(encoding):
    saved = "# Córdoba\n\n" + GOOD.replace("\n  ", "\n\t").replace("seed: 1", "Seed:\t1  ")
    Path("saved.yaml").write_bytes(saved.replace("\n", "\r\n").encode(encoding))
    assert changes(read_study(write("clean.yaml", GOOD)), read_study("saved.yaml")) == []


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("budget:", "budgt:", "line 12: budgt: unknown key 'budgt'; did you mean 'budget'?"),
        ("chromatic", "cromatic", "line 1: solver: unknown solver 'perishables/cromatic'; did you"),
        (
            "population:",
            "populaton:",
            "line 5: parameters.populaton: unknown parameter 'populaton'; did",
        ),
        (
            "log:",
            "logg:",
            "line 5: parameters.population.logg: unknown key 'logg'; did you mean 'log'?",
        ),
        ("[4, 200]", "[200, 4]", "line 5: parameters.population: the range is empty"),
        ("[4, 200]", "[4]", "line 5: parameters.population.int: should be [low, high]"),
        ("[4, 200]", "[4, 9999]", "line 5: parameters.population: should be from 2 to 5000"),
        ("{int: [4", "{float: [4", "use int, not float"),
        (
            "[1e-3, 1],",
            "[0, 1], log: true,",
            "line 6: parameters.am: a log range must lie above zero",
        ),
        ("default: 0.2", "default: 2", "line 6: parameters.am: its default 2 is not in"),
        ("[fill, split]", "[fill, splt]", "line 7: parameters.decoder: unknown value 'splt'; did"),
        (
            '== "split"',
            '== "splt"',
            "line 8: parameters.um.when: in 'decoder == \"splt\"': unknown",
        ),
        ('== "split"', "== split", 'split is a value, so it needs quotes: "split"'),
        ('== "split"', '= "split"', "compare with =="),
        ('decoder == "split"', "um > 0", "in a cycle: um needs um"),
        ("am == 0 and", "__import__('os') and", "line 10: forbid[0]: in"),
        (
            "am == 0 and population < 10",
            "am <= 1",
            "line 10: forbid: rules out every configuration",
        ),
        ("train: train", "train: trian", "line 3: instances.train:"),
        ("train: train", "train: '*.vrp'", "holds no .json files"),
        ("runs: 500", "runs: -5", "line 12: budget.runs: should be greater than or equal to 1"),
        ("runs: 500", "runs: yes", "line 12: budget.runs: should be a whole number, not 'yes'"),
        ("1h30m", "soon", "line 12: budget.time: should be a duration"),
        ("run: {evaluations: 2e5}", "", "run: needs evaluations or seconds"),
        ("seed: 1", "seed: 1\nseed: 2", "line 14: seed: is given twice"),
        ("seed: 1", "seed: [1", "not valid YAML"),
        ("seed: 1", "seed: !!python/object/apply:os.system [ls]", "reads as a YAML tag"),
        ("seed: 1", "seed: &a [*a]", "nested deeper than the limit"),
        ("seed: 1", "name: ../elsewhere", "line 13: name: '../elsewhere' cannot name a study"),
        ("seed: 1", "sampler: tpx", "line 13: sampler: unknown value 'tpx'; did you mean 'tpe'?"),
        ("seed: 1", "python: a.py:run", "needs exactly one of solver, python and command"),
    ],
)
def test_a_wrong_study_names_the_file_the_line_the_key_and_the_cause(old, new, message):
    assert old in GOOD
    with pytest.raises(InputError) as caught:
        read_study(write("wrong.yaml", GOOD.replace(old, new)))
    assert "wrong.yaml" in str(caught.value) and message in str(caught.value)


def test_an_alias_bomb_is_refused():
    levels = [f"l{n}: &l{n} [{', '.join([f'*l{n - 1}'] * 9)}]" for n in range(1, 12)]
    with pytest.raises(InputError, match="expands to more than the limit"):
        read_study(write("bomb.yaml", "\n".join(["l0: &l0 [a]", *levels])))


def test_a_broken_instance_is_found_when_the_study_is_read():
    write("train/b.json", "{")
    with pytest.raises(InputError, match=r"b\.json, line 1: not valid JSON"):
        read_study(write("study.yaml", GOOD))


@settings(max_examples=300, suppress_health_check=list(HealthCheck))
@given(
    st.integers(0, len(GOOD)),
    st.integers(0, 9),
    st.text("{}[]:,-&*!|>'\"%\n .e019ax\t", max_size=4),
)
def test_a_damaged_study_is_read_or_refused(at, cut, inserted):
    with contextlib.suppress(InputError):
        assert read_study(write("fuzzed.yaml", GOOD[:at] + inserted + GOOD[at + cut :])).space.free


@pytest.mark.parametrize(
    ("old", "new", "found"),
    [
        ("runs: 500", "runs: 900", []),
        ("seed: 1", "seed: 1 # a remark\ntracking: off", []),
        ("runs: 500", "runs: 400", ["budget.runs was 500, and is now 400: it can only be raised"]),
        ("seed: 1", "seed: 2", ["seed was 1, and is now 2"]),
        ("2e5", "10", ["run.evaluations was 200000, and is now 10"]),
        ("default: 0.2", "default: 0.3", []),  # a built-in solver's study keeps its own
        (
            "restart: 100",
            "restart: 5",
            ["parameters.restart was fixed at 100, and is now fixed at 5"],
        ),
        ("train: train", "train: train/a.json", ["instances.train: b.json is gone"]),
    ],
)
def test_changes_say_what_differs(old, new, found):
    before = read_study(write("study.yaml", GOOD))
    assert changes(before, read_study(write("study.yaml", GOOD.replace(old, new)))) == found


def test_moving_a_study_is_no_change_but_editing_an_instance_is():
    before = read_study(write("study.yaml", GOOD))
    shutil.copytree("train", "moved/train")
    assert changes(before, read_study(write("moved/study.yaml", GOOD))) == []
    write("train/a.json", ANNEX_1.read_text().replace('"speed": 80', '"speed": 60'))
    assert changes(before, read_study("study.yaml")) == [
        "instances.train: the content of a.json has changed"
    ]


def test_instances_may_be_plain_names_but_a_mistyped_path_is_not_one():
    study = {"python": print, "parameters": {"x": {"int": [0, 1]}}, "budget": {"runs": 9}}
    assert [i.name for i in read_study(study | {"instances": ["easy", 7]}).train] == ["easy", "7"]
    with pytest.raises(InputError, match="does not exist"):
        read_study(study | {"instances": ["train/a.json", "train/c.json"]})


@pytest.mark.parametrize("name", list(bundled_studies()))
def test_every_bundled_study_reads(name):
    assert read_study(name).train
