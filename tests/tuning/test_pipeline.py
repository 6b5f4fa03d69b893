"""The method's parts can be added to, varied and told apart."""

import itertools
import random
from dataclasses import dataclass, fields, replace

import pytest

from tests.helpers import ROOT, new_history, simulate, study_of
from tests.simulated_pool import simulate_on
from tuner.base.errors import StudyFailed
from tuner.designs.tune.planner import tuning_pipeline
from tuner.runs.allowance import Allowance, Pace, TestSize, Urgency, Workload
from tuner.runs.plan import Done, Plan, Request, Wait
from tuner.runs.records import Outcome, Phase, Task
from tuner.tuning.proposers.proposer import Offer, Proposal, Proposer
from tuner.tuning.settings import Settings
from tuner.tuning.stages.stage import Stage

TestSize.__test__ = False
X = {"x": {"float": [0, 1], "default": 0.9}}


def study(**keys):
    return study_of(X, **{"instances": {"train": [0, 1, 2], "test": [3, 4, 5]}} | keys)


def bowl(params, instance, seed):
    return (1 + instance) * (1 + (params["x"] - 0.3) ** 2) + random.Random(seed).random() / 100


def timed_bowl(*run):
    return bowl(*run), 2.0


def plan_with(monkeypatch, change):
    def planner(self, study):
        change(pipeline := tuning_pipeline(study))
        return pipeline

    monkeypatch.setattr("tuner.designs.tune.Tune.planner", planner)


@dataclass(frozen=True)
class Swept:
    batches: int


class Sweep(Proposer):
    """For three batches, runs of x = 0.1, then of 0.2, then of 0.3."""

    name, state_type = "sweep", Swept

    def takes_turn(self, evidence, allowance):
        return 1 <= len(evidence.history.batches) <= 3

    def propose(self, evidence, state, allowance):
        batches = state.batches + 1 if state else 1
        return Offer(itertools.repeat(Proposal({"x": batches / 10})), Swept(batches))


def test_a_new_proposer_takes_its_turn_and_keeps_its_state_through_a_pause(monkeypatch):
    plan_with(monkeypatch, lambda pipeline: pipeline.stages[0].proposers.insert(0, Sweep()))
    own = study()
    paused = simulate_on(1, own, timed_bowl, pause_after=20, folder="kept").conclusions
    assert paused.status == "paused" and paused.runs[-1].batch == 2
    done = simulate_on(1, own, timed_bowl, folder="kept").conclusions
    swept = [run for run in done.runs if 1 <= run.batch <= 3 and run.trial]
    assert {(run.batch, done.trials[run.trial].params["x"]) for run in swept} == {
        (1, 0.1),
        (2, 0.2),
        (3, 0.3),
    }


@dataclass(frozen=True)
class Rounded:
    was_run: bool = False


class Rounding(Stage):
    """Rounds the race's winner to one digit, and runs it five times."""

    phase, state_type = Phase("round", "rounding the winner"), Rounded

    def reserve(self, evidence, allowance):
        return 5

    def step(self, evidence, state, allowance):
        if state.was_run:
            return Done() if evidence.history.all_known else Wait()
        best = {"x": round(evidence.findings.best["x"], 1)}
        requests = [Request(best, Task(0, seed)) for seed in range(5)]
        return Plan(self.phase, requests, Rounded(True), replace(evidence.findings, best=best))


def test_a_new_stage_gets_its_runs_and_hands_its_findings_on(monkeypatch):
    plan_with(monkeypatch, lambda pipeline: pipeline.stages.insert(2, Rounding()))
    done = simulate_on(2, study(budget={"runs": 150}), timed_bowl).conclusions
    phases = list(done.table["phase"])
    assert list(dict.fromkeys(phases)) == ["search", "confirm", "round", "test"]
    assert phases.count("round") == 5 and len(phases) - phases.count("test") <= 150
    assert (done.best.params, done.gain.verdict) == ({"x": 0.3}, "better")


def test_what_the_last_stage_finds_is_stored():
    pipeline = tuning_pipeline(study())
    del pipeline.stages[2:]
    history = simulate(study(), bowl, planner=pipeline)
    assert history.findings.best == simulate(study(), bowl).findings.best


@pytest.mark.parametrize("keys", [{}, {"objectives": ["cost", "seconds"]}], ids=["one", "front"])
def test_a_race_waits_for_a_finished_run_and_says_so_if_none_can_come(keys):

    own = replace(study(**keys), batch=8)
    pipeline, history = tuning_pipeline(own), new_history(own)
    first = Allowance(100, 0, TestSize(6, 6), at_once=2, workload=Workload(2, 2))
    runs = history.add(pipeline.plan(history, first), own)[2]
    late = replace(first, spent=2, urgency=Urgency.TEST_IS_DUE)
    assert isinstance(pipeline.plan(history, late), Wait)
    with pytest.raises(StudyFailed, match="is no finished run within its ranges"):
        pipeline.plan(history, replace(late, urgency=Urgency.TIME_IS_UP))
    runs[1].outcome = Outcome(1.0, 1.0)
    history.learn_finished()
    assert pipeline.plan(history, late).phase.name == "confirm"


def test_an_allowance_speaks_of_seconds():
    own = study(budget={"solver_time": 100})
    history = simulate(study(budget={"runs": 10}), timed_bowl)
    pipeline = tuning_pipeline(own)
    pipeline.evidence.refresh(history)
    allowance = pipeline.budgeting.allowance(history, Pace(0, 0, 1))
    [purse] = pipeline.budgeting.priced(pipeline.evidence, allowance, is_test=False).purses
    assert (purse.whole, purse.left, purse.per_run) == (100, 100 - 2 * history.spent, 2)


def test_a_study_keeps_the_settings_that_it_began_with():
    varied = Settings().varied(
        {"race.share": 0.05, "race.close_share": 0.05, "race.fewest_runs": 1}
    )
    own = study(budget={"runs": 200})
    simulate_on(1, replace(own, settings=varied), timed_bowl, pause_after=30, folder="kept")
    resumed = simulate_on(1, own, timed_bowl, folder="kept").conclusions
    usual = simulate_on(1, own, timed_bowl).conclusions
    assert resumed.study.settings == varied
    searched = [list(each.table["phase"]).count("search") for each in (resumed, usual)]
    assert searched[0] == 190 and searched[1] <= 180


@pytest.mark.parametrize(
    ("change", "message"),
    [({"race.roudns": 2}, "no setting"), ({"race.share": 2}, "less than or equal to 1")],
)
def test_a_wrong_setting_is_refused(change, message):
    with pytest.raises(ValueError, match=message):
        Settings().varied(change)


def test_every_setting_is_read_somewhere():

    files = [path for path in (ROOT / "tuner").rglob("*.py") if path.name != "settings.py"]
    code = "".join(path.read_text() for path in files)
    names = [each.name for group in fields(Settings) for each in fields(group.default)]
    assert [name for name in names if f".{name}" not in code] == []


def test_the_export_scores_a_run_as_the_search_does_where_the_seed_decides_the_cost():
    def seeded(params, instance, seed):
        return 10 + random.Random(seed).random() + (params["x"] - 0.3) ** 2 / 10, 1.0

    own = study(budget={"runs": 200}, batch=8)
    done = simulate_on(4, own, seeded).conclusions
    evidence = tuning_pipeline(own).evidence
    evidence.refresh(simulate(own, seeded))
    table = done.table.dropna(subset="score")
    assert list(table["score"]) == pytest.approx(evidence.table.scores[:, 0])
    # The seed moves the cost far more than x does, and yet on every seed a nearer x scores better.
    assert table["score"].corr((table["x"] - 0.3).abs(), method="spearman") > 0.6
