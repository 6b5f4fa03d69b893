"""Tuning some parameters alone, from a preset, and saying where the gain comes from."""

import random
from dataclasses import replace
from pathlib import Path

import pytest

import tuner
from tests.helpers import ROOT, bowl_study, cli, cli_json, simulate, study_of, write
from tests.simulated_pool import simulate_on
from tuner.designs.registry import changes, presentation_of, read_study
from tuner.report.summary import summary_json, summary_text
from tuner.space.space import Space
from tuner.study.upgrades import as_begun
from tuner.tuning.phases import SEARCH

CHROMATIC = {
    "solver": "perishables/chromatic",
    "instances": str(ROOT / "instances/perishables/train/case2-n10-*[12].json"),
    "run": {"evaluations": 500},
    "budget": {"runs": 12, "test_runs": 0},
    "tracking": "off",
}


def free(study):
    return [parameter.name for parameter in study.space.free]


def test_only_leaves_the_rest_at_the_preset_and_a_study_without_it_says_what_it_tunes():
    study = read_study(CHROMATIC | {"preset": "Thesis-2", "only": ["am", "um"]})
    assert free(study) == ["am", "um"]
    for config in study.space.samples(random.Random(1).random, 30):
        assert (config["restart"], config["decoder"], config["population"]) == (100, "vector", 30)
    listed = read_study(CHROMATIC | {"parameters": {"um": {"float": [0, 0.5]}}})
    assert len(free(listed)) == 9 and any("tuned too: population, am" in n for n in listed.notes)
    assert "um" not in listed.space.completed({"am": 0})


def test_only_holds_any_kind_of_parameter_and_keeps_its_bounds():
    parameters = {
        "size": {"int": [1, 50], "default": 20},
        "elite": {"int": [0, "size"], "default": 10},
        "order": {"permutation": ["a", "b", "c"], "default": ["c", "a", "b"]},
        "mix": {"shares": ["p", "q"], "default": {"p": 0.25, "q": 0.75}},
    }
    space = study_of(parameters, only="size").space
    configs = [space.plain(each) for each in space.samples(random.Random(1).random, 300)]
    assert min(each.pop("size") for each in configs) == 10
    held = {"elite": 10, "order": ["c", "a", "b"], "mix": {"p": 0.25, "q": 0.75}}
    assert all(each == held for each in configs)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"only": ["amm"]}, r"only\[0\].*did you mean 'am'"),
        ({"only": []}, "only"),
        ({"only": ["am"], "parameters": {"am": 0.5}}, "am has just one value"),
        ({"only": ["um"], "parameters": {"am": 0}}, "um has an effect only if am > 0"),
        ({"only": ["am"], "start": [{"mc": 0.1}]}, r"start\[0\].*mc is 0.1"),
        ({"preset": "thesys"}, "preset.*did you mean 'thesis'"),
        ({"solver": None, "python": print, "preset": "thesis"}, "only for a built-in solver"),
        ({"problem": {"speed": {"levels": [1, 2]}}}, "need design: factorial"),
    ],
)
def test_a_wrong_key_is_named(keys, cause):
    with pytest.raises(tuner.InputError, match=cause):
        read_study(CHROMATIC | keys)


def test_a_resumed_study_takes_another_only_and_refuses_another_preset(without_ray):
    keys = CHROMATIC | {"preset": "thesis-2", "only": ["am"]}
    first = tuner.run(keys, workers=1)
    assert set(first.runs["restart"]) == {100} and "the preset thesis-2" in str(first)
    with pytest.raises(tuner.InputError, match="preset was 'thesis-2', and is now 'thesis'"):
        tuner.run(keys | {"preset": "thesis"}, workers=1)
    wider = tuner.run(keys | {"only": None}, workers=1)
    assert len(wider.runs) > len(first.runs) and len(set(wider.runs["restart"])) > 1


def test_a_study_from_before_a_parameter_had_its_condition_keeps_it_active():
    now = read_study(CHROMATIC | {"parameters": {"am": 0, "um": {"float": [0, 0.5]}}})
    space = Space(tuple(replace(each, when=None) for each in now.space.parameters))
    entry = replace(now.entries[0], space=space, defaults=space.completed({}))
    stored = replace(now, entries=(entry,))
    resumed = as_begun(stored, now)
    assert not changes(stored, resumed) and resumed.defaults == stored.defaults != now.defaults


def test_the_changes_that_carry_the_gain_come_first_and_idle_ones_are_marked():
    """Undoing `strong` loses 30 % of the defaults' cost, and undoing `mild` 8 %."""

    def solver(params, instance, seed):
        cost = 62 + 30 * (params["strong"] == "off") + 8 * (1 - params["mild"])
        return (1 + instance) * cost * random.Random(repr((params, seed))).gauss(1, 0.01), 1

    parameters = {name: {"float": [0, 1], "default": 0} for name in ("idle", "other", "mild")}
    parameters["strong"] = {"choice": ["off", "on"], "default": "off"}
    study = study_of(parameters, instances=list(range(4)), budget={"runs": 200})
    Path("kept").mkdir()
    shown = presentation_of(simulate_on(1, study, solver, folder="kept").conclusions)
    strong, mild, *others = summary_json(shown)["changes"]
    assert (strong["parameter"], mild["parameter"]) == ("strong", "mild")
    assert strong["gain"] == pytest.approx(30, abs=5) and mild["gain"] == pytest.approx(8, abs=3)
    assert others and all(each["negligible"] for each in others) and not mild["negligible"]
    text = summary_text(shown)
    assert text.index("strong ") < text.index("mild ") < text.index("next to none")
    assert "estimates" in text and "`tuner ablate study` measures" in " ".join(text.split())


def test_a_tuning_study_gives_its_gaps_to_the_best_known(without_ray):
    """An instance's name has one letter, so the least cost is 1, and the defaults' is 1.36."""
    write("known.csv", "instance,best\n" + "".join(f"{name},1\n" for name in "defgh"))
    result = tuner.run(bowl_study(best_known="known.csv"), workers=1)
    gaps = cli_json("show", "study")["gaps"]["cost"]
    assert gaps["default"] == pytest.approx(36, abs=0.5) and abs(gaps["tuned"]) < 2
    assert "mean gap to the best known cost" in " ".join(str(result).split())
    cli("report", "study", "--export", "out")
    assert len(Path("out/gaps.csv").read_text().splitlines()) == 6


def test_the_searchs_last_runs_undo_each_change_that_may_carry_the_gain():
    def cost(params, instance, seed):
        luck = random.Random(f"{seed}{params}").gauss(0, 0.01)
        return 1 + (params["x"] - 0.2) ** 2 + 0.2 * (params["kind"] != "c") + luck

    parameters = {"x": {"float": [0, 1], "default": 0.9}, "kind": {"choice": ["a", "b", "c"]}}
    history = simulate(study_of(parameters, budget={"runs": 200}), cost)
    last = [history.trials[run.trial].params for run in history.runs if run.phase == SEARCH][-8:]
    without_x = [each for each in last if each == {"x": 0.9, "kind": "c"}]
    without_kind = [each for each in last if each["kind"] == "a" and abs(each["x"] - 0.2) < 0.1]
    assert len(without_x) == len(without_kind) == 4


def test_changes_that_stand_in_for_each_other_are_not_said_to_carry_most_of_the_gain():
    def solver(params, instance, seed):
        luck = random.Random(f"{seed}{params}").gauss(0, 0.002)
        return 1 + 0.3 * params["x"] * params["y"] + 0.03 * (params["x"] + params["y"]) + luck, 1

    parameters = {name: {"float": [0, 1], "default": 1} for name in "xy"}
    found = simulate_on(1, study_of(parameters, budget={"runs": 150}), solver, folder="kept")
    text = " ".join(summary_text(presentation_of(found.conclusions)).split())
    assert "No change carries most of the gain alone" in text and "mostly from" not in text
