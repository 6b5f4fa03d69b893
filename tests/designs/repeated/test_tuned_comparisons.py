"""Comparisons that tune their entries, on the real loop and ledger."""

import random
from pathlib import Path

import pytest

import tuner
from tests.helpers import cli, cli_json, exported, mlflow_runs, write
from tests.simulated_pool import simulate_on
from tuner.base.errors import InputError
from tuner.base.yaml_documents import read_yaml
from tuner.designs.registry import presentation_of, read_study
from tuner.designs.repeated.shared_time import Shares
from tuner.operations.resume import check_resumable
from tuner.report.summary import summary_json, summary_text
from tuner.runs.allowance import Pace
from tuner.runs.history import History
from tuner.runs.plan import Plan, Request
from tuner.runs.records import Outcome, Search, Task
from tuner.tuning.phases import SEARCH, TEST

X = {"float": [0, 1], "default": 0.9}
INSTANCES = {"train": list("abc"), "test": list("defghijk")}


def solve(params, instance, seed):
    luck = random.Random(repr((seed, params))).gauss(1, 0.01)
    return (instance + 1) * (params["level"] + (params["x"] - 0.3) ** 2) * luck, params["seconds"]


def entry(name, level=1, seconds=1, x=X, **keys):
    return {"name": name, "parameters": {"x": x, "level": level, "seconds": seconds}} | keys


def study(*entries, **keys):
    own = {"design": "compare", "tune": True, "command": "true {params}", "instances": INSTANCES}
    return read_study(own | {"entries": list(entries), "budget": {"runs": 20}} | keys)


def runs_of(found):
    return {
        part.study.name: [(part.trials[run.trial].params, run.task) for run in part.runs]
        for part in found.tunings
    }


def test_tuning_overturns_a_ranking_that_hand_set_parameters_gave():
    entries = entry("good"), entry("by hand", level=1.1, x=X | {"default": 0.3})
    found = simulate_on(4, study(*entries, repeats=4), solve).conclusions
    shown = presentation_of(found)
    fields, text = summary_json(shown), " ".join(summary_text(shown).split())
    assert fields["before_tuning"]["standings"][0]["entry"] == "by hand"
    assert "Use good" in text and "Tuning changed the order" in text
    assert fields["comparison"]["about"] == "algorithms"
    [lead] = fields["comparison"]["leads"]
    assert lead["low"] < 100 * 0.1 / 1.05 < lead["high"] + 0.5
    assert [len(each.runs) for each in found.tunings] == [20] * 8
    assert fields["entries"][0]["gain"]["mean"] == pytest.approx(100 * 0.36 / 1.36, abs=1.5)
    assert fields["entries"][0]["agreement"] == {"x": "agreed"}
    table = found.table
    assert set(table.query("role == 'tuning'")["instance"]) == set("abc")
    assert set(table.query("role != 'tuning'")["instance"]) == set("defghijk")
    assert len(table) == fields["runs"]


def test_one_tuning_each_speaks_only_of_the_configurations():
    found = simulate_on(4, study(entry("a"), entry("b", 1.2)), solve).conclusions
    verdict = summary_json(presentation_of(found))["comparison"]
    assert verdict["about"] == "configurations" and "not about the algorithms" in verdict["verdict"]


def test_a_tuning_does_not_depend_on_the_other_entries_and_growth_keeps_every_run(tmp_path):
    a, b, c = entry("a"), entry("b", seconds=30), entry("c", seconds=0.1)
    keys = {"repeats": 2, "batch": 4}
    first = simulate_on(2, study(a, b, **keys), solve, folder="grown").conclusions
    grown = simulate_on(8, study(c, a, b, **keys), solve, folder="grown").conclusions
    fresh = simulate_on(3, study(b, c, a, **keys), solve).conclusions
    assert runs_of(grown) == runs_of(fresh)
    assert runs_of(first).items() <= runs_of(grown).items()
    assert grown.runs[: len(first.runs)] == first.runs
    assert {grown.trials[run.trial].entry for run in grown.runs[len(first.runs) :]} == {2}

    more = study(a, b, c, batch=4, repeats=3, budget={"runs": 30})
    raised = simulate_on(4, more, solve, folder="grown").conclusions
    assert [len(each.runs) for each in raised.tunings] == [30] * 9 and not raised.missing_runs
    with pytest.raises(InputError, match="repeats was 3, and is now 2"):
        check_resumable(study(a, b, c, budget={"runs": 30}, **keys), tmp_path / "grown")


def test_a_paused_study_ends_as_an_unbroken_one_does():
    own = study(entry("a"), entry("b", 1.1, seconds=3), repeats=2, batch=4)
    whole = simulate_on(2, own, solve).conclusions
    for moment in 20, 70, 200, float("inf"):
        parts = simulate_on(2, own, solve, pause_after=moment, folder="parts").conclusions
        assert summary_text(presentation_of(parts))
    assert parts.table.to_csv() == whole.table.to_csv()


def test_a_budget_in_time_is_shared_equally_and_leaves_room_to_compare():
    entries = entry("quick", seconds=20), entry("slow", seconds=100)
    played = simulate_on(4, study(*entries, budget={"time": "2h"}, replicates=1), solve)
    quick, slow = (
        sum(r.outcome.wall for r in each.finished) for each in played.conclusions.tunings
    )
    assert quick == pytest.approx(slow, rel=0.15) and quick + slow > 0.6 * 4 * 7200
    assert played.seconds <= 7200 and not played.conclusions.missing_runs


def test_the_last_tuning_to_end_gets_little_more_than_those_before_it():
    own = study(entry("a"), entry("b"), budget={"time": 1000})
    histories = [History(Search(at + 1, 1, 1, at)) for at in range(2)]
    for history, phase in zip(histories, (TEST, SEARCH), strict=True):
        _, _, [run] = history.add(Plan(phase, [Request(own.defaults, Task(0, 1))], None), own)
        run.note(Outcome(1, wall=100))
    shares = Shares(own, histories, lambda history: 0)
    assert shares.share(histories[1], due=900, pace=Pace(200, 0, 1)) == pytest.approx(115)


def test_unequal_shares_of_the_time_get_a_warning():
    entries = entry("quick", seconds=10), entry("slow", seconds=900)
    own = study(*entries, budget={"time": 900}, replicates=1, instances={"train": [1], "test": [2]})

    def once_slow(params, instance, seed):
        return solve(params, instance, seed)[0], params["seconds"] / 2 if not instance else 1

    found = simulate_on(2, own, once_slow).conclusions
    quick, slow = (sum(run.outcome.wall for run in each.finished) for each in found.tunings)
    assert max(quick, slow) > 1.5 * min(quick, slow)
    assert any("shares of the time were unequal" in w for w in presentation_of(found).warnings())


def test_time_that_is_added_goes_into_tuning():
    entries, counts = (entry("a", seconds=10), entry("b", seconds=10)), []
    for time in 600, 1200:  # the first comparison alone takes half of the time
        own = study(*entries, budget={"time": time}, replicates=1)
        found = simulate_on(1, own, solve, folder="kept").conclusions
        counts.append([len(each.finished) for each in found.tunings])
    assert all(later >= first + 8 for first, later in zip(*counts, strict=True))


def test_the_verdict_is_about_the_entries_that_keep_the_constraints():
    def with_gap(params, instance, seed):
        cost, seconds = solve(params, instance, seed)
        return {"cost": cost, "gap": params["level"] < 1}, seconds

    entries = entry("cheat", 0.5), entry("fair"), entry("poor", 1.5)
    own = study(*entries, repeats=3, constraints="gap <= 0.5", budget={"runs": 10})
    fields = summary_json(presentation_of(simulate_on(4, own, with_gap).conclusions))
    verdict = fields["comparison"]["verdict"]
    assert fields["best"]["entry"] == "fair" and "lead of fair over poor" in verdict


@pytest.mark.parametrize(
    "keys, message",
    [
        ({"budget": {}}, "budget: needs runs or time"),
        ({"budget": {"runs": 9, "test_runs": 4}}, "follows from `replicates`"),
        ({"entries": [entry("a")]}, "two or more"),
        ({"entries": [entry("a", x=0.1), entry("b", x=0.2)]}, "tune: needs an entry to tune"),
        ({"entries": [entry("a", run={"cores": 2}), entry("b")]}, "cores: is the same for all"),
        ({"entries": [entry("a", x=0.1, forbid="x > 1"), entry("b")]}, "only for an entry that"),
        ({"entries": [entry(str(at)) for at in range(6)], "repeats": 100}, "the limit is 500"),
    ],
)
def test_a_study_that_cannot_be_fair_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        study(entry("a"), entry("b"), **keys)


SOLVER = """
    import random
    def run(params, instance, seed, evaluations):
        if params["x"] > 0.8 and params["x"] != 0.9:
            raise ValueError("too large")
        bowl = 1 + (params["x"] - 0.3) ** 2 + (params["y"] - 0.3) ** 2 + 10 / evaluations
        return bowl * random.Random(repr((seed, params))).gauss(1, 0.01)
"""
PAPER = """
    design: compare
    tune: true
    repeats: 2
    python: solver.py:run
    parameters: {x: {float: [0, 1], default: 0.9}, y: {float: [0, 1], default: 0.8}}
    entries:
      - {name: "../long"}
      - {name: short, run: {evaluations: 20}, only: x}
      - {name: as it is, tune: false}
    instances: {train: [1, 2], test: [3, 4]}
    run: {evaluations: 100}
    budget: {runs: 16}
    replicates: 1
"""


@pytest.mark.slow
def test_the_commands_reach_each_entry(shared_ray):
    write("solver.py", SOLVER)
    fields = cli_json("run", write("paper.yaml", PAPER), "--workers", 2)
    long, short, untuned = fields["entries"]
    assert (short["run"]["evaluations"], short["params"]["y"], untuned["tuned"]) == (20, 0.8, False)
    assert "run limits differ" in cli("show", "paper").stdout
    assert {(r["entry"], r["length"]) for r in exported("paper")} == {
        ("../long", "100"),
        ("short", "20"),
        ("as it is", "100"),
    }
    folder = Path(fields["folder"])
    assert read_yaml(folder / "entries/long/best.yaml").data == long["params"]
    assert tuner.load("paper/short").best.params == short["params"]

    failure = fields["failures"][0]["reproduce"].split()[1:]
    assert "too large" in cli(*failure, status=1).stderr
    assert "paper/../long" in cli("ablate", "paper", status=2).stderr
    cli("ablate", "paper/../long", "--workers", 2, "--replicates", 1)
    cli("report", "paper", "--export", "out")
    names = {path.name for path in Path("out").iterdir()}
    assert {"before-and-after.tex", "winners-2.tex", "leads.tex", "ablation-1.tex"} <= names

    again = "{design: compare, entries: [{tuned: paper/short}], instances: [5], tracking: off}"
    assert cli_json("run", write("again.yaml", again))["best"]["params"] == short["params"]
    assert "did you mean" in cli("show", "paper/shrot", status=2).stderr

    trials = [run for run in mlflow_runs("paper")[1] if "tuner.entry" in run.data.tags]
    assert sum(run.data.metrics["runs"] for run in trials) == fields["runs"]
    winners = [run for run in trials if "winner" in run.data.tags["tuner.role"]]
    assert (
        sorted(run.data.tags["tuner.entry"] for run in winners) == ["../long"] * 2 + ["short"] * 2
    )
