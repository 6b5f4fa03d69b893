"""Where features come from, and the run limits that follow from them."""

from pathlib import Path

import pytest

from tests.helpers import cli, cli_json, exported, write
from tuner.base.errors import InputError
from tuner.designs.registry import changes, read_study


def study(**keys):
    own = {"command": "true {params}", "parameters": {"x": {"float": [0, 1]}}, "configurations": 2}
    own["instances"] = {"train": ["a1", "b2"], "test": ["c3"]}
    return read_study(own | {"budget": {"runs": 100}} | keys)


def features(**keys):
    return [each.features for each in study(**keys).instances]


@pytest.mark.parametrize(
    "text",
    [
        "instance,n,shape\na1,1.5,round\nb2,,flat\nc3,2000,?\nother,7,x\n",
        "\ufeffn;Name;shape\r\n1,5;A1;round\r\nNA;b2 ;flat\r\n2000;c3;\r\n",
        "Features\n\n\tn\tshape\nold/c3.cnf.gz\t2e3\t-\nold/a1.cnf.gz\t1.5\tround\nb2\t?\tflat\n",
    ],
)
def test_a_table_as_people_save_it_gives_the_same_features(text):
    Path("f.csv").write_bytes(text.encode())
    expected = [{"n": 1.5, "shape": "round"}, {"shape": "flat"}, {"n": 2000}]
    assert features(features="f.csv") == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("instance,n\na1,1\nc3,2", "f.csv: has no row for b2"),
        ("instance,n\na1,1\nb2,l2\nc3,2", "f.csv.*3.*n: should be a number"),
        ("instance,n\na1,1\nb2,2\nc3,2\na1,5", "could be the row of a1, and so could line 2"),
        ("instance,n,n\na1,1,1\nb2,2,2\nc3,2,2", "two columns named 'n'"),
        ("instance\na1\nb2\nc3", "has 0 named columns"),
    ],
)
def test_a_table_that_leaves_a_doubt_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        study(features=write("f.csv", text))


def test_files_of_one_name_need_rows_of_their_own():
    for folder in "train", "test":
        Path(folder).mkdir()
        write(f"{folder}/a.txt", folder)
    keys = {"instances": {"train": "train", "test": "test"}, "features": "f.csv"}
    write("f.csv", "file,n\na,1\n")
    with pytest.raises(InputError, match="write its folder too"):
        study(**keys)
    write("f.csv", "file,n\ntest/a,1\ntrain/a,2\n")
    assert features(**keys) == [{"n": 2}, {"n": 1}]


def test_without_any_the_kind_the_folder_and_the_size_are_used():
    Path("round").mkdir()
    files = {"train": str(write("round/rc101.txt", "abc")), "test": str(write("round/c7.txt", ""))}
    size = Path("round/rc101.txt").stat().st_size
    assert features(instances=files)[0] == {"kind": "rc*.txt", "folder": "round", "bytes": size}


def test_a_function_may_return_numpy_values_lists_and_gaps():
    write(
        "f.py",
        """
        import numpy as np
        def good(name):
            return {"n": np.int64(name[1]), "at": np.array([1, 2]), "k": name[0], "gap": np.nan}
        def bad(name):
            return {"n": 1 / (name != "b2")}
        def number(name):
            return 3
        """,
    )
    assert features(features="f.py:good")[1] == {"n": 2, "at_1": 1, "at_2": 2, "k": "b"}
    with pytest.raises(InputError, match="features: failed on b2: ZeroDivisionError"):
        study(features="f.py:bad")
    with pytest.raises(InputError, match="should return a mapping"):
        study(features="f.py:number")


def test_changed_features_rule_out_resuming():
    before = study(features=write("f.csv", "name,n\na1,1\nb2,2\nc3,3"))
    assert not changes(before, study(features=write("g.csv", "name,n\nc3,3\nb2,2\na1,1\nd,4")))
    now = study(features=write("f.csv", "name,n\na1,1\nb2,5\nc3,3"))
    assert changes(before, now) == ["features: those of b2 have changed"]


@pytest.mark.parametrize(
    ("run", "message"),
    [
        ({"seconds": "0.1 * m"}, "run.seconds: .*unknown feature 'm'"),
        ({"seconds": "n - 1"}, "on a1, n - 1 is 0"),
        ({"evaluations": "5 * k"}, "on b2, k is missing"),
        ({"seconds": "2 * (n"}, "run.seconds"),
        ({"seconds": "90x"}, "should be a duration"),
        ({"timeout": "2 * n"}, "should be a duration"),
    ],
)
def test_a_limit_needs_a_value_on_every_instance(run, message):
    with pytest.raises(InputError, match=message):
        study(features=write("f.csv", "name,n,k\na1,1,1\nb2,2,\nc3,3,1"), run=run)


def test_each_run_gets_its_instances_limit_also_in_a_comparison(without_ray, blank_pictures):
    write("f.csv", "name,n\na,10\nb,25\nc,40\n")
    write("s.py", "def run(params, instance, seed, seconds): return seconds")
    text = """
        python: s.py:run
        features: f.csv
        parameters: {x: {float: [0, 1]}}
        instances: [a, b]
        run: {seconds: 0.03 * n}
        budget: {runs: 14}
        tracking: off
    """
    fields = cli_json("run", write("s.yaml", text))
    assert fields["run"]["seconds"] == "0.03 * n" and "0.03 * n" in cli("show", "s").stdout
    assert "seconds=0.3" not in fields["command"]
    cli("check", "s.yaml")
    entries = "[{tuned: s}, {tuned: s, name: long, run: {seconds: n}}]"
    cli("run", write("c.yaml", f"{{design: compare, entries: {entries}, instances: [c]}}"))
    rows = exported("s") + exported("c")
    assert {(row["instance"], float(row["cost"])) for row in rows} == {
        ("a", 0.3),
        ("b", 0.75),
        ("c", 1.2),
        ("c", 40),
    }
    assert all(row["cost"] == row["length"] for row in rows)
