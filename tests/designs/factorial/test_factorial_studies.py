"""Whole factorial studies, and their reports."""

import collections
import random
from pathlib import Path

import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf

import tuner
from tests.browser import read_report
from tests.helpers import HOSTILE, cli, cli_json, needs, write

pytestmark = pytest.mark.usefixtures("without_ray")


def factorial(**keys):
    def plane(params, instance, seed):
        luck = random.Random(seed).gauss(0, 0.1)
        return 10 * len(instance) + 2 * params["a"] - params["a"] * (params["b"] == "on") + luck

    parameters = {
        "a": {"levels": [1, 2, 3]},
        "b": {"levels": ["on", HOSTILE]},
        "c": {"float": [0, 1]},
    }
    base = {"design": "factorial", "python": plane, "parameters": parameters, "tracking": "off"}
    return base | {"instances": ["x", "yy"], "replicates": 2} | keys


def test_a_factorial_runs_every_cell_in_random_order_and_more_replicates_go_on(blank_pictures):
    first = tuner.run(factorial(), workers=2).runs
    cells = list(zip(first["a"], first["b"], first["c"], first["instance"], strict=True))
    assert set(collections.Counter(cells).values()) == {2} and len(cells) == 48
    assert cells[:24] != cells[24:] and first["seed"].is_unique

    result = tuner.run(factorial(replicates=3), workers=2)
    assert result.runs["cost"][:48].equals(first["cost"]) and len(result.runs) == 72
    assert (result.best.params["a"], result.best.params["b"]) == (1, "on")
    cost, seconds = cli_json("show", "study")["responses"]
    theirs = sm.stats.anova_lm(
        smf.ols("cost ~ instance + C(a) * b * C(c)", result.runs).fit(), typ=2
    )
    assert sorted(row["sum_sq"] for row in cost["anova"]) == pytest.approx(sorted(theirs["sum_sq"]))
    assert seconds["response"] == "seconds"
    write("runs.csv", cli("export", "study").stdout)
    again = cli_json("analyze", "runs.csv", "--factors", "a,b,c", "--block", "instance")
    assert [row["p"] for row in again["anova"]] == pytest.approx(
        [row["p"] for row in cost["anova"]]
    )
    cli("report", "study", "--export", "out")
    means = result.runs.groupby(["a", "b", "c"])["cost"].mean()
    shown = pd.read_csv("out/cells.csv")
    assert sorted(shown["mean"]) == pytest.approx(sorted(means), abs=0.06)


@needs("chromium")
@pytest.mark.slow
def test_a_fraction_states_its_aliases_and_names_stay_text_everywhere():
    keys = factorial(fraction="1/2", instances={"train": ["x"], "test": list("pqrst")})
    keys["parameters"] |= {"a": {"levels": [1, 3]}, "=d": {"choice": [True, False]}}
    result = tuner.run(keys, workers=2)
    assert (result.runs["phase"] == "design").sum() == 16
    text = read_report("study")
    assert (
        "resolution 4" in text
        and "a:b = c:=d" in text
        and HOSTILE in text
        and "Pareto chart" in text
    )

    cli("report", "study", "--export", "paper")
    assert Path("paper/effects.pdf").read_bytes().startswith(b"%PDF")
    assert "<script" not in Path("paper/effects.svg").read_text()
    assert (
        r"\$x\textasciicircum{}\$ \textbackslash{}input\{a\}\_\%"
        in Path("paper/levels.tex").read_text()
    )
    assert "\n'=d," in Path("paper/levels.csv").read_text()
