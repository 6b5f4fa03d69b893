"""Permutations and shares; null and lists as choices; reals in expressions."""

import itertools
import json
import math
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import tuner
from tests.helpers import cli, cli_json, simulate, study_of, write
from tuner import InputError
from tuner.base.yaml_documents import read_yaml

WHOLES = {"order": {"permutation": list("abcde")}, "mix": {"shares": ["p", "q", "r"]}}
SOLVER = """
    def run(params, instance, seed):
        assert abs(sum(params["mix"].values()) - 1) < 1e-12 and params["moves"] in ([1, 2], [3])
        misplaced = sum(one != other for one, other in zip(params["order"], "cab", strict=True))
        return 1 + misplaced + abs(params["mix"]["p"] - 0.8) + (params["limit"] is not None)
"""


@given(st.lists(st.floats(0, 1), min_size=8, max_size=8))
def test_any_point_is_an_order_and_shares_and_keeps_its_place(point):
    space = study_of(WHOLES).space
    config = space.decode(point)
    plain = space.plain(config)
    assert sorted(plain["order"]) == list("abcde") and min(plain["mix"].values()) >= 0
    assert math.isclose(sum(plain["mix"].values()), 1, abs_tol=1e-12)
    assert space.contains(config) and space.decode(space.encode(config)) == config


def test_every_allowed_order_is_listed_once():
    space = study_of({"order": {"permutation": list("abcd")}}, forbid="order.a > order.b").space
    wanted = [list(p) for p in itertools.permutations("abcd") if p.index("a") < p.index("b")]
    assert sorted(space.plain(config)["order"] for config in space.all_configs(1000)) == wanted


def test_the_search_finds_one_order_of_120_and_the_best_shares():
    study = study_of(WHOLES, budget={"runs": 150}, deterministic=True)

    def cost(config, instance, seed):
        plain = study.space.plain(config)
        pairs = itertools.combinations(map("dbeac".index, plain["order"]), 2)
        gaps = (
            plain["mix"][name] - share for name, share in zip("pqr", (0.1, 0.2, 0.7), strict=True)
        )
        return 1 + sum(one > other for one, other in pairs) / 10 + sum(gap**2 for gap in gaps)

    best = study.space.plain(simulate(study, cost).findings.best)
    assert best["order"] == list("dbeac") and abs(best["mix"]["r"] - 0.7) < 0.1


def test_a_function_and_every_result_have_them_whole(without_ray):
    write("mine.py", SOLVER)
    parameters = {"order": {"permutation": list("abc")}, "mix": {"shares": ["p", "q"]}}
    parameters |= {"limit": {"choice": [None, 5], "default": 5}, "moves": {"choice": [[1, 2], [3]]}}
    start = {"order": list("cab"), "mix": [0.8, 0.2], "limit": None, "moves": [3]}
    keys = {"python": "mine.py:run", "parameters": parameters, "start": start, "tracking": "off"}
    result = tuner.run(write("s.yaml", json.dumps(keys | {"budget": {"runs": 30}})), workers=1)
    best = result.best.params
    assert (best["order"], best["mix"], best["limit"]) == (list("cab"), {"p": 0.8, "q": 0.2}, None)
    assert (
        best
        == cli_json("show", "s")["best"]["params"]
        == read_yaml(result.folder / "best.yaml").data
    )
    assert set(result.runs["status"]) == {"ok"} and set(result.runs["order.c"]) == {1, 2, 3}
    assert "(c, a, b)" in Path(result.folder, "report.html").read_text()
    assert result.to_optuna().trials[0].params["mix.p"] == 0.5
    changes = json.loads(cli("ablate", "s", "--replicates", 2, "--json").stdout)["changes"]
    assert {"order", "mix", "limit"} <= {change["parameter"] for change in changes}


def test_a_sum_of_steps_is_exact_and_a_sum_of_reals_is_pointed_to_shares():
    def reals(**keys):
        defaults = zip("abc", (0.7, 0.2, 0.1), strict=True)
        return {name: {"float": [0, 1], "default": value, **keys} for name, value in defaults}

    for rule in ("a + b + c != 1", "a + b + c - 1 != 0", "abs(sum(a, b, c) - 1) > 1e-9"):
        stepped = study_of(reals(step=0.1), forbid=rule)
        assert stepped.defaults == {"a": 0.7, "b": 0.2, "c": 0.1}
        assert len(stepped.space.all_configs(2000)) == math.comb(12, 2)
        with pytest.raises(InputError, match="shares:"):
            study_of(reals(), forbid=rule)
    assert study_of(reals(), forbid="abs(a + b + c - 1) > 0.1").space.forbid


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"permutation": ["a", "a"]}, "lists an item twice"),
        ({"permutation": ["a", "b"], "default": ["a"]}, "is not an order of a, b"),
        ({"shares": ["a", "b"], "default": [0.9, 0.9]}, "that sum to 1"),
        ({"shares": ["a", "b"], "log": True}, "shares cannot go with log"),
    ],
)
def test_a_wrong_one_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        study_of({"whole": keys})
