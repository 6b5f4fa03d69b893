import collections
import contextlib
import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.helpers import study_of
from tuner import InputError
from tuner.space.encoding import SpaceDomain
from tuner.space.expressions import compile_expression
from tuner.space.syntax import ExpressionError

EVERYTHING = {
    "deep": {"int": [1, 3], "when": "q > 0.5"},
    "q": {"float": [0, 1], "when": 'kind in ["b", "c"]'},
    "kind": {"choice": ["a", "b", "c"]},
    "size": {"int": [4, 200], "log": True},
    "elite": {"int": [1, "size / 2"]},
    "rate": {"float": [0.1, 0.5], "step": 0.1},
    "even": {"int": [0, 11], "step": 2},
    "level": {"ordinal": ["low", "mid", "high"]},
    "extra": {"choice": [True, False], "when": 'level >= "mid"'},
    "lambda": 7,
}


@given(st.lists(st.floats(0, 1), min_size=9, max_size=9))
def test_every_point_is_forbidden_or_a_configuration_that_obeys_the_study(point):
    space = study_of(EVERYTHING, forbid='kind == "a" and size < 10 + lambda').space
    config, snapped = space.decode(point), SpaceDomain(space).snap(np.array([point]))
    assert len(snapped) == (config is not None)
    if config is None:
        return
    assert not (config["kind"] == "a" and config["size"] < 17)
    assert ("q" in config) == (config["kind"] != "a")
    assert ("deep" in config) == (config.get("q", 0) > 0.5)
    assert ("extra" in config) == (config["level"] != "low")
    assert 1 <= config["elite"] <= config["size"] / 2 and config["lambda"] == 7
    assert config["rate"] in (0.1, 0.2, 0.3, 0.4, 0.5) and config["even"] in range(0, 11, 2)
    assert space.contains(config)
    encoded = np.nan_to_num(space.encode(config))
    assert space.decode(encoded) == config
    assert space.decode(np.nan_to_num(SpaceDomain(space).snap(encoded[None])[0])) == config


def test_values_are_drawn_evenly_and_log_ranges_by_decade():
    space = study_of({"n": {"int": [1, 4]}, "x": {"float": [0.001, 10], "log": True}}).space
    configs = list(space.samples(random.Random(1).random, 8000))
    for counts in (
        collections.Counter(config["n"] for config in configs),
        collections.Counter(np.floor(np.log10(config["x"] * 0.99999 + 1e-8)) for config in configs),
    ):
        assert len(counts) == 4 and all(1850 < count < 2150 for count in counts.values())


def test_a_small_space_is_listed():
    parameters = {"a": {"int": [1, 3]}, "b": {"int": ["a", 3], "when": "a != 2"}}
    listed = study_of(parameters, forbid="b == 2").space.all_configs(100)
    assert listed == [{"a": 1, "b": 1}, {"a": 1, "b": 3}, {"a": 2}, {"a": 3, "b": 3}]


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1 + 2 * 3 ^ 2 == 19", True),
        ("-2 ** 2", -4),
        ("0 < x < 1", False),
        ("not x == 3 or x in (1, 2)", False),
        ("!(x %in% 1:4) | x %% 2 == 1", True),
        ("name not in ['b', 'c'] and min(x, 2) == 2", True),
        ("gone > 1", None),
        ("not gone > 1", None),
        ("gone > 1 or x == 3", True),
        ("gone > 1 and x == 0", False),
        ("'3' == x", True),
    ],
)
def test_expressions(text, value):
    assert compile_expression(text)({"x": 3, "name": "a"}) == value


@given(
    st.lists(
        st.sampled_from(
            [*"x1()[],+-*/^:!&|<'", " in ", "==", "c(", "min(", "9e999", "as.character("]
        ),
        max_size=12,
    )
)
def test_any_text_evaluates_or_is_refused(tokens):
    with contextlib.suppress(ExpressionError):
        assert isinstance(
            compile_expression("".join(tokens))({"x": 2}), int | float | str | tuple | None
        )


@pytest.mark.parametrize(
    "text", ["(" * 500 + "1" + ")" * 500, "1" + "+1" * 2000, "x.y()", "open('f')"]
)
def test_code_and_endless_nesting_are_refused(text):
    with pytest.raises(ExpressionError):
        compile_expression(text)


@pytest.mark.parametrize(
    ("parameters", "keys", "message"),
    [
        ({"a": {"int": [0, "b"]}, "b": {"int": [0, 1], "when": "a > 0"}}, {}, "in a cycle"),
        ({"a": {"int": [0, 3]}, "b": {"int": [9, "a"]}}, {}, "b: its bounds leave an empty range"),
        ({"a": {"float": [-1, 1], "log": True}}, {}, "must lie above zero"),
        ({"a": {"choice": []}}, {}, "is empty"),
        ({"a": {"choice": [1, 2]}}, {"forbid": ["a == 1", "a == 2"]}, "none is allowed"),
        ({"a": 1}, {}, "nothing to tune"),
        ({"a": {"int": [0, 3]}}, {"start": [{"a": 7}]}, "a is 7, not in int 0 to 3"),
        ({"a": {"int": [0, 3]}}, {"start": [{"a": 1}], "forbid": "a == 1"}, "is forbidden by"),
    ],
)
def test_an_impossible_space_is_refused_with_the_cause(parameters, keys, message):
    with pytest.raises(InputError, match=message):
        study_of(parameters, **keys)
