"""About a minute of simulated studies, and the scenarios that once went wrong."""

import pytest

from tests.simulator.playing import Play
from tests.simulator.rates import judged, tallied
from tests.simulator.scenario import Scenario, drawn
from tests.simulator.simulator import examined, reproduction, shrunk
from tests.simulator.world import World

WORLDS = 200


@pytest.mark.slow
def test_seeded_worlds_break_no_rule_and_no_promised_rate():
    records = [examined(drawn(seed)) for seed in range(WORLDS)]
    for seed, record in enumerate(records):
        assert not record["complaints"], reproduction(drawn(seed), record["complaints"][0])
    rates = judged(tallied(records))
    assert [row for row in rates if row[-1]] == []
    assert next(studies for *_, studies, _ in rates) > WORLDS / 3  # that had a final test


def test_a_seed_repeats_a_study_that_is_timed(tmp_path):

    scenario = Scenario(budget="time", workers=4, unevenness=1.2, events=(("kill", 8),))
    plays = [Play(World(scenario), tmp_path / name, False).to_the_end() for name in "ab"]
    one, other = (play.conclusions.table.to_csv() for play in plays)
    assert one == other and len(plays[0].stored) == 2


def test_a_failing_scenario_is_cut_down_to_a_short_study(monkeypatch):
    """The fault put in is that of 76af55b, where forbidden defaults could win."""
    monkeypatch.setattr("tuner.designs.tune.study.TuneStudy.allows_defaults", True)
    events = (("stop", 5), ("move", 12))
    scenario = Scenario(scales=1e3, noise="ties", size=20, workers=4, events=events)
    [complaint] = examined(scenario)["complaints"]
    assert shrunk(scenario, complaint) == Scenario(events=(("move", 12),))


@pytest.mark.parametrize(
    "scenario",
    [
        Scenario(defaults="best and slow", budget="time", size=120, workers=4),
        Scenario(events=(("outage", 21),)),
        Scenario(events=(("outage", 20), ("raise", 999)), workers=16, repeatable=False),
        Scenario(seed=1, objective="seconds", workers=2, events=(("suspend", 70),)),
        Scenario(objective="both", failures="largest instance"),
        Scenario(failures="largest instance", train=10, size=120),
        Scenario(design="compare", failures="largest instance", test=6),
        Scenario(scales=1e9, kinds="small ones lose"),
        Scenario(offset=1e9),
        Scenario(defaults="best", events=(("narrow", 999),)),
        Scenario(events=(("move", 45),)),
        Scenario(size=3, failures="largest instance", train=1, events=(("narrow", 9),)),
        Scenario(objective="both", budget="time", size=8, workers=64, events=(("slow", 6),)),
        Scenario(budget="solver_time", workers=64, train=10, deterministic=True, effect=0.1),
        Scenario(quirk="leak", size=20),
        Scenario(quirk="chdir", size=8),
        drawn(34638),  # the time runs out during a probe
        drawn(39103),  # a cap hides a crash
        Scenario(seed=49, events=(("narrow", 132),), only=True),
        drawn(40532),  # a run of the search that the test relies on is stopped
        drawn(43042),  # an outage comes while every run has been capped
        Scenario(objective="both", size=8, test_runs=0, events=(("finish and kill", 1),)),
    ],
    ids=repr,
)
def test_a_scenario_that_once_went_wrong(scenario):
    record = examined(scenario)
    assert record["complaints"] == [] and not any(record["errors"].values())
