"""Studies that give each instance its own configuration, on the real loop and ledger."""

import json
import math
import random
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from ruamel.yaml import YAML

import tuner
from tests.helpers import cli, cli_json, exported, write
from tests.simulated_pool import simulate_on
from tuner.base.errors import InputError
from tuner.designs.registry import presentation_of, read_study
from tuner.report.summary import summary_json, summary_text
from tuner.space.rule import Rule, Specialist, Split
from tuner.study.features.rules import as_data

X = {"float": [0, 1], "default": 0.5}
NAMES = [f"{kind}{at}" for at in range(12) for kind in ("low", "high")]
INSTANCES = {"train": NAMES[:10], "test": NAMES[10:]}


def study(**keys):
    own = {"command": "true {params}", "parameters": {"x": X, "y": X}, "instances": INSTANCES}
    return read_study(own | {"configurations": 3, "budget": {"runs": 150}} | keys)


def two_kinds(params, instance, seed, apart=0.35):
    best = 0.5 + (apart if instance % 2 else -apart)
    luck = random.Random(repr((seed, params))).gauss(1, 0.01)
    return (1 + instance) * (1 + (params["x"] - best) ** 2 + (params["y"] - 0.3) ** 2) * luck, 1


def text_of(found):
    return " ".join(summary_text(presentation_of(found)).split())


def test_each_kind_gets_its_own_and_best_stays_the_best_single_one():
    found = simulate_on(2, study(), two_kinds).conclusions
    low, high = (found.rule.pick({"kind": kind})["x"] for kind in ("low*", "high*"))
    assert (low, high) == pytest.approx((0.15, 0.85), abs=0.1)
    assert found.best.params["x"] == pytest.approx(0.5, abs=0.2)
    test = summary_json(presentation_of(found))["rule_test"]
    picks = [found.rule.pick(each.features) for each in found.study.test]
    ruled, single = (
        np.mean([two_kinds(own, at, 0)[0] / (1 + at) for at, own in enumerate(side, start=10)])
        for side in (picks, [found.best.params] * len(picks))
    )
    assert test["verdict"] == "better" and test["low"] < 100 * (1 - ruled / single) < test["high"]
    assert "Use the rule below" in text_of(found) and "if kind is " in text_of(found)
    table = found.table
    assert sum(table["phase"] != "test") <= 150
    assert set(table.query("phase != 'test'")["instance"]) == set(NAMES[:10])
    seeds = table.groupby("phase")["seed"].agg(set)
    assert not seeds["portfolio"] & (seeds["search"] | seeds["specialise"] | seeds["test"])


@pytest.mark.parametrize("seed", [1, 2])
def test_instances_that_are_alike_get_one_configuration(seed):
    found = simulate_on(2, study(seed=seed), lambda *run: two_kinds(*run, apart=0)).conclusions
    assert found.rule is None and "Use one configuration for all instances" in text_of(found)


def test_a_rule_that_fits_only_the_training_instances_is_not_used():
    def turned(params, instance, seed):
        return two_kinds(params, instance + (instance >= 10), seed)

    found = simulate_on(2, study(), turned).conclusions
    assert found.findings.rule and found.rule is None
    assert found.rule_verdict.gain.verdict == "worse" and "did not prove better" in text_of(found)


def test_a_power_of_a_feature_is_found_and_reads_as_a_formula():
    sizes = [round(20 * 50 ** random.Random(at).random()) for at in range(len(NAMES))]
    write("f.csv", "instance,customers\n" + "".join(map("{},{}\n".format, NAMES, sizes)))

    def solve(params, instance, seed):
        return 1 + math.log(params["tenure"] / (2 * sizes[instance] ** 0.6)) ** 2, 1

    tenure = {"tenure": {"int": [1, 500], "scale_with": "customers"}}
    own = study(parameters=tenure, configurations=1, features="f.csv")
    found = simulate_on(2, own, solve).conclusions
    for size in 30, 800:
        assert found.rule.pick({"customers": size})["tenure"] == pytest.approx(
            2 * size**0.6, rel=0.2
        )
    assert found.rule.pick({"customers": 1e9}) == {"tenure": 500}
    assert " × customers^0." in text_of(found) and type(found.best.params["tenure"]) is int


def test_a_specialist_is_not_used_where_it_crashes():
    def crashing(params, instance, seed):
        cost, seconds = two_kinds(params, instance, seed)
        return None if instance % 2 and params["x"] < 0.3 else cost, seconds

    found = simulate_on(2, study(), crashing).conclusions
    assert found.rule.pick({"kind": "low*"})["x"] < 0.3 < found.best.params["x"]
    assert found.rule_verdict.gain.tuned_failures == 0


def test_a_paused_study_ends_as_an_unbroken_one_does():
    own = study(budget={"runs": 100}, batch=8)
    whole = simulate_on(2, own, two_kinds).conclusions
    for moment in 22, 38, 47, 60, 75, math.inf:
        parts = simulate_on(2, own, two_kinds, pause_after=moment, folder="parts").conclusions
        assert text_of(parts)
    assert parts.table.to_csv() == whole.table.to_csv() and parts.rule == whole.rule is not None


def test_a_budget_in_time_has_room_for_both_tests():
    played = simulate_on(4, study(budget={"time": 100}), two_kinds)
    assert played.seconds <= 100 and played.conclusions.rule and played.conclusions.gain.pairs


def test_test_runs_bounds_both_tests_together():
    found = simulate_on(2, study(budget={"runs": 100, "test_runs": 45}), two_kinds).conclusions
    assert found.rule_verdict.pairs and sum(found.table["phase"] == "test") <= 45


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"instances": NAMES}, "configurations: needs instances.test"),
        ({"repeats": 2}, "cannot go with `repeats`"),
        ({"objectives": ["cost", "seconds"]}, "needs one objective"),
        ({"budget": {"runs": 99, "test_runs": 0}}, "needs a larger budget.test_runs"),
        ({"parameters": {"x": X | {"scale_with": "size"}}}, "x.scale_with: unknown feature"),
        ({"parameters": {"x": X | {"scale_with": "kind"}}}, "kind is text"),
        ({"parameters": {"x": {"choice": [1, 2], "scale_with": "n"}}}, "needs an int or a float"),
        ({"parameters": {"x": X | {"scale_with": "n"}}, "forbid": "x > 0.9"}, "rule on x"),
    ],
)
def test_a_study_that_could_not_have_a_rule_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        study(**keys)


SOLVER = """
    def features(instance):
        return {"size": int(instance[1:]), "odd": None}

    def run(params, instance, seed):
        best = 0.15 if int(instance[1:]) < 50 else 0.85
        return 1 + (params["x"] - best) ** 2 + seed % 100 / 10000
"""
STUDY = """
    python: solver.py:run
    features: solver.py:features
    configurations: 2
    parameters: {x: {float: [0, 1], default: 0.5}}
    instances:
      train: [n10, n11, n12, n13, n90, n91, n92, n93]
      test: [n14, n15, n16, n17, n18, n19, n84, n85, n86, n87, n88, n89]
    budget: {runs: 80}
    tracking: off
"""


def test_every_command_applies_the_rule(without_ray, blank_pictures):
    write("solver.py", SOLVER)
    fields = cli_json("run", write("sizes.yaml", STUDY))
    small, large = (cli_json("pick", "sizes", name)["params"] for name in ("n20", "n80"))
    assert (small["x"], large["x"]) == pytest.approx((0.15, 0.85), abs=0.12)
    assert "far outside" in cli("pick", "sizes", "n5000").stderr
    assert YAML(typ="safe").load(cli("pick", "sizes", "n10").stdout) == small

    result = tuner.load("sizes")
    assert result.rule == fields["rule"] and result.rule["version"] == 1
    assert result.pick("n80") == result.pick("any", {"size": 70}) == large
    with pytest.warns(UserWarning, match="size is missing"):
        result.pick("any", {})
    best = Path(shutil.copy(result.folder / "best.yaml", "copy.yaml"))
    assert YAML(typ="safe").load(best) == fields["best"]["params"] | {"tuner.rule": fields["rule"]}
    assert "at most" in (result.folder / "report.html").read_text()

    for options in [], ["--params", best]:
        again = cli_json("retest", "sizes", *options)
        assert again["passed"] and again["test"]["mean"] > 7
    entries = "[{tuned: sizes}, {tuned: sizes, name: fixed, parameters: {x: 0.5}}]"
    cli("run", write("c.yaml", f"{{design: compare, entries: {entries}, instances: [n30, n70]}}"))
    ran = {(row["entry"], row["instance"], float(row["x"])) for row in exported("c")}
    assert ran == {
        ("sizes", "n30", small["x"]),
        ("sizes", "n70", large["x"]),
        ("fixed", "n30", 0.5),
        ("fixed", "n70", 0.5),
    }
    costs = [float(row["cost"]) for row in exported("c") if row["entry"] == "sizes"]
    assert max(costs) < 1.03

    text = "{design: compare, python: solver.py:run, features: solver.py:features, tracking: off, "
    cli("run", write("d.yaml", text + "entries: [{parameters: copy.yaml}], instances: [n30, n70]}"))
    assert {float(row["x"]) for row in exported("d")} == {small["x"], large["x"]}
    assert tuner.load("d").pick("n70") == result.pick("any", {"size": np.int64(70)}) == large
    with pytest.raises(InputError, match="size should be a number"):
        result.pick("any", {"size": "70"})
    write("solver.py", SOLVER.replace('"size": int', '"size": 0.5 * int'))
    assert "size of n10 was 10.0, and is now 5.0" in cli("pick", "sizes", "n80").stderr


def test_a_pick_reads_todays_table_and_says_what_has_changed(without_ray, blank_pictures):
    write("here/solver.py", SOLVER)
    table = "instance,size\n" + "".join(f"n{size},{size}\n" for size in range(10, 94))
    write("here/f.csv", table)
    cli("run", write("here/sizes.yaml", STUDY.replace("solver.py:features", "f.csv")))
    small, large = (cli_json("pick", "sizes", name)["params"] for name in ("n10", "n90"))
    assert small != large

    shutil.copytree("here", "there")
    write("there/f.csv", f"{table}new,90\nelsewhere/new,10\n")
    assert cli_json("pick", "there/sizes.yaml", "new")["params"] == large

    write("here/f.csv", table.replace("n10,10", "n10,90"))
    said = cli("pick", "sizes", "n10")
    assert YAML(typ="safe").load(said.stdout) == small and "and is now 90" in said.stderr
    assert "and is now 90" in cli("retest", "sizes").stderr
    write("here/f.csv", table.replace("size", "weight"))
    assert "has no column size" in cli("pick", "sizes", "n50", status=2).stderr


def _rule_file(rule):
    return write("best.yaml", json.dumps({"removed": 3, "tuner.rule": rule}))


RULE = Rule(
    [Specialist({"removed": 5}), Specialist({"removed": 9})],
    {"customers": [1, 900]},
    [[Split(0, 20, 1, 2, True), [-1, 1], [1, -1]]],
)


@pytest.mark.compiles
def test_solve_applies_the_rule_of_a_file():
    for customers, removed in (10, 5), (30, 9):
        cli("generate", "time_windows", "--customers", customers, "--out", f"{customers}.txt")
        words = "solve", "time_windows/ruin", f"{customers}.txt", "--evaluations", 10, "--params"
        assert cli_json(*words, _rule_file(as_data(RULE)))["params"]["removed"] == removed
    unknown = as_data(replace(RULE, ranges={"density": [0, 1]}))
    assert "only its study" in cli(*words, _rule_file(unknown), status=2).stderr


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 2}, "needs a later"),
        ({"trees": [[[0, 20, 0, 0, True]]]}, "damaged tree"),
        ({"trees": [[[5, 20, 1, 1, True], [0, 0]]]}, "damaged tree"),
        ({"52": None}, "tuner.rule.52"),
        ({"specialists": "none"}, "specialists"),
    ],
)
def test_a_damaged_rule_is_refused(change, message):
    words = "solve", "time_windows/ruin", "any.txt", "--params", _rule_file(as_data(RULE) | change)
    assert message in cli(*words, status=2).stderr
