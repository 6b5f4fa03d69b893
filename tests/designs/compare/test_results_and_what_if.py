"""The table of results of one entry, and studies that vary the problem."""

import json
import statistics
from pathlib import Path

import pandas as pd
import pytest

import solvers
import tuner
from tests.helpers import ROOT, cli, cli_json, write
from tests.tuner_solvers import samples
from tuner.designs.common.fixed_results import on_own_problems
from tuner.designs.registry import read_study

DAYS = {
    "solver": "truckload/greedy",
    "instances": str(ROOT / "instances/truckload/win01-1?.json"),
    "run": {"evaluations": 50},
    "objective": "trucks",
    "replicates": 2,
    "tracking": "off",
}


def test_one_entry_gives_the_table_that_a_thesis_prints(without_ray):
    files = sorted(ROOT.glob("instances/perishables/test/case1-n10-*"))[:2]
    write("known.csv", f"instance,best\n{files[0].stem},10\n")
    entry = {"solver": "perishables/chromatic", "preset": "thesis-2"}
    keys = {"design": "compare", "entries": [entry], "best_known": "known.csv", "tracking": "off"}
    result = tuner.run(keys | {"instances": list(map(str, files)), "run": {"evaluations": 300}})
    assert result.best.entry == "perishables/chromatic thesis-2"
    first, second = cli_json("show", "study")["results"]
    seeds = result.runs.loc[result.runs["instance"] == first["instance"], "seed"]
    own = [solvers.solve(**entry, instance=files[0], evaluations=300, seed=s).cost for s in seeds]
    expected = min(own), statistics.mean(own), statistics.stdev(own)
    assert (first["best"], first["mean"], first["deviation"]) == pytest.approx(expected)
    gaps = {"best_known": 10, "gap_of_best": 10 * min(own) - 100}
    assert first["gaps"]["cost"] == pytest.approx(gaps | {"gap_of_mean": 10 * expected[1] - 100})
    assert second["gaps"]["cost"]["gap_of_mean"] is None
    assert 0 < first["seconds_to_best"] <= first["seconds"]
    cli("report", "study", "--export", "out")
    assert r"seconds\\to\\best" in Path("out/results.tex").read_text()


def test_the_table_has_the_goals_in_place_of_a_cost_that_combines_them(without_ray):
    write("tight.txt", samples.SOLOMON)
    write("known.csv", "instance,vehicles,distance\ntight,2,36.0004\n")
    keys = {"design": "compare", "solver": "time_windows/ruin", "instances": "tight.txt"}
    result = tuner.run(
        keys | {"run": {"evaluations": 99}, "best_known": "known.csv", "tracking": "off"}
    )
    assert "tight.txt 2 2 2 36 36 0 36.0004 0 0 " in " ".join(str(result).split())


def test_a_failed_run_is_not_given_another_problem_s_value():
    rows = [
        ("a", "hard", 24),
        ("a", "easy", 16),
        ("a", "easy", None),
        ("b", "hard", 9),
        ("b", "easy", None),
    ]
    values = pd.DataFrame(rows, columns=["instance", "entry", "value"])
    counted, sentences = on_own_problems(values, values["entry"], 1)
    assert list(counted["value"]) == [24, 16, 16]
    assert "leaves out b" in sentences[0] and "1 run failed" in sentences[1]


def test_the_table_leaves_failed_runs_out_and_counts_them(without_ray):
    def solver(params, instance, seed):
        if instance == "broken":
            raise ValueError("no")
        return seed % 100

    keys = {"design": "compare", "python": solver, "direction": "maximize", "tracking": "off"}
    result = tuner.run(keys | {"instances": ["sound", "broken"]}, workers=1)
    sound, broken = cli_json("show", "study")["results"]
    assert sound["best"] == result.runs["cost"].max() and sound["seconds_to_best"] is None
    assert (broken["best"], broken["failed"]) == (None, 3) and "3 runs failed" in str(result)


@pytest.mark.parametrize(
    "keys",
    [
        {"design": "factorial", "problem": {"shift": {"levels": [960, 1440]}}},
        {
            "design": "compare",
            "problem": {"shift": 960},
            "entries": [{}, {"problem": {"shift": 1440}}],
        },
    ],
    ids=["factor", "entries"],
)
def test_a_study_of_problems_gives_each_one_s_cost_and_recommends_nothing(keys, without_ray):
    result = tuner.run(DAYS | keys, workers=1)
    text, means = " ".join(str(result).split()), {960: [], 1440: []}
    for run in result.runs.to_dict("records"):
        shift = run.get("problem.shift") or (1440 if "1440" in run["entry"] else 960)
        file = ROOT / "instances/truckload" / run["instance"]
        alone = solvers.solve(
            DAYS["solver"], file, evaluations=50, seed=run["seed"], problem={"shift": shift}
        )
        assert run["trucks"] == alone.metrics["trucks"]
        means[shift].append(run["trucks"])
    short, long = map(statistics.mean, means.values())
    assert short > long and f"{short:.6g}" in text and f"{long:.6g}" in text
    assert "recommends no solver" in text and result.best is None
    shown = json.dumps(cli_json("show", "study"))
    assert "Use " not in shown and "ranks first" not in shown and "best cell" not in text
    assert not list(Path("tuner-results").rglob("best.yaml"))


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"design": "factorial", "problem": {"shift": {"levels": [960, 960.0]}}}, "twice"),
        ({"design": "factorial", "problem": {"shift": {"levels": [960, -1]}}}, "problem.shift"),
        ({"design": "factorial", "problem": {"shift": {"levels": [1440, 40]}}}, "win01-10.json"),
        ({"design": "compare", "entries": [{}, {"problem": {"shift": 40}}]}, "win01-10.json"),
        (
            {"design": "compare", "entries": [{"problem": {"shif": 1}}]},
            r"entries\[0\].problem.shif",
        ),
        ({"design": "compare", "entries": [{"python": print}], "preset": "thesis"}, "built-in"),
    ],
)
def test_every_problem_is_checked_before_any_run(keys, cause):
    with pytest.raises(tuner.InputError, match=cause):
        read_study(DAYS | keys)


def test_an_entry_s_preset_overrides_the_study_s():
    entries = ["perishables/genetic", {"solver": "perishables/genetic", "preset": "thesis"}]
    keys = {"design": "compare", "preset": "thesis-2", "entries": entries, "run": {"seconds": 1}}
    study = read_study(keys | {"instances": str(ROOT / "instances/perishables/annex-1.json")})
    assert [entry.defaults["population"] for entry in study.entries] == [2000, 100]
