"""The Python API, on real Ray."""

import pytest

import tuner
from tests.helpers import bowl_study

pytestmark = pytest.mark.usefixtures("shared_ray", "blank_pictures")


def test_a_callable_is_tuned_and_its_result_loads_again():
    result = tuner.run(bowl_study(), workers=2)
    assert result.status == "finished" and abs(result.best.params["x"] - 0.3) < 0.1
    assert result.test.verdict == "better" and result.test.low < result.test.mean < result.test.high
    assert "beat the defaults" in repr(result)
    loaded = tuner.load("study")
    assert loaded.best == result.best and loaded.runs.equals(result.runs)
    assert list(result.runs["gap"]) == list(result.runs["x"])
    assert len(result.to_optuna().trials) == result.runs["trial"].nunique()
