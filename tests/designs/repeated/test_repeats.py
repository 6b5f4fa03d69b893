"""A tuning study with `repeats`, and `--seed`."""

import random

import pytest

from tests.helpers import cli, cli_json, exported, write
from tests.simulated_pool import simulate_on
from tuner.base.errors import InputError
from tuner.designs.registry import presentation_of, read_study
from tuner.designs.repeated.tunings import agreement_of
from tuner.operations.resume import check_resumable
from tuner.report.summary import summary_json

PARAMETERS = {"x": {"float": [0, 1], "default": 0.9}, "idle": {"float": [0, 1]}}


def truth(params):
    return 1 + (params["x"] - 0.3) ** 2


def solve(params, instance, seed):
    return (instance + 1) * truth(params) * random.Random(repr((seed, params))).gauss(1, 0.001), 1


def study(**keys):
    own = {"command": "true {params}", "parameters": PARAMETERS, "repeats": 4, "sampler": "random"}
    instances = {"train": list("abc"), "test": list("defg")}
    return read_study(own | {"instances": instances, "budget": {"runs": 6}} | keys)


def test_the_winners_race_on_the_training_instances_and_only_the_best_is_tested():
    found = simulate_on(2, study(), solve).conclusions
    fields, table = summary_json(presentation_of(found)), found.table
    winners = [each["params"] for each in fields["repeats"]["tunings"]]
    assert len({each["x"] for each in winners}) > 2
    assert truth(found.best.params) == pytest.approx(min(map(truth, winners)), abs=0.002)
    assert found.best.params in winners and found.gain.verdict == "better"
    on_test = table[table["instance"].isin(list("defg"))]
    assert set(on_test["x"]) == {0.9, found.best.params["x"]} and set(on_test["phase"]) == {"test"}
    gains = [100 * (1 - truth(each) / 1.36) for each in winners]
    spread = fields["repeats"]["gain"]
    assert [spread["least"], spread["most"]] == pytest.approx([min(gains), max(gains)], abs=0.3)


def test_more_repeats_keep_every_run_and_end_in_a_new_race_and_test(tmp_path):
    first = simulate_on(2, study(repeats=2), solve, folder="kept").conclusions
    later = simulate_on(2, study(repeats=5), solve, folder="kept").conclusions
    assert [each.runs for each in later.tunings[:2]] == [each.runs for each in first.tunings]
    assert len(later.race.winners) == 5 and later.test_state.first_run > len(first.runs)
    assert truth(later.best.params) == pytest.approx(min(map(truth, later.winners)), abs=0.002)
    with pytest.raises(InputError, match="repeats was 5, and is now 1"):
        check_resumable(study(repeats=1), tmp_path / "kept")


def test_the_winners_agree_where_their_values_lie_close():
    names = "close", "apart", "between", "untouched"
    parameters = {name: {"float": [0, 10], "default": 5} for name in names}
    own = study(parameters=parameters)
    winners = [dict(zip(names, row, strict=True)) for row in ((1, 1, 1, 5), (2, 9, 5, 5))]
    found = agreement_of(own.space, own.defaults, winners)
    assert list(found.values()) == ["agreed", "free", "loose", "default"]


def test_several_objectives_cannot_race():
    with pytest.raises(InputError, match="repeats: needs one objective"):
        study(objectives=["cost", "seconds"])


def test_the_seed_option_does_what_the_key_does(without_ray, blank_pictures):
    write("solver.py", "def run(params, instance, seed): return params['x'] + seed % 7")
    text = "{python: solver.py:run, parameters: {x: {float: [0, 1]}}, budget: {runs: 4}, %s}"
    cli_json("run", write("key.yaml", text % "tracking: off, seed: 7"))
    cli_json("run", write("option.yaml", text % "tracking: off, Seed: 2"), "--seed", 7)
    assert exported("key") == exported("option")
    assert "seed was 7, and is now 8" in cli("run", "option.yaml", "--seed", 8, status=2).stderr
