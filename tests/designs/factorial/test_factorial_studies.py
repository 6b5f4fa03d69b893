"""Factorial designs, comparisons, ablations and their reports, on real Ray."""

import collections
import random
import re
from pathlib import Path

import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf

import tuner
from tests.browser import open_page
from tests.helpers import ROOT, cli, cli_json, needs, study_of, write

pytestmark = pytest.mark.usefixtures("shared_ray")

HOSTILE = r"<script>alert(1)</script> $x^$ \input{a}_%"
INSTANCES = str(ROOT / "instances/perishables/test/case1-n50-*.json")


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


def read_report(name):
    with open_page(Path(f"tuner-results/studies/{name}/report.html").absolute().as_uri()) as (
        page,
        requests,
    ):
        assert len([url for url in requests if not url.startswith("data:")]) == 1
        assert page.evaluate("document.scripts.length") == 0
        assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
        text = page.inner_text("body")
    assert not re.search(r"\b(nan|NaN|None)\b", text.partition("How to reproduce it")[0])
    return text


def test_a_factorial_runs_every_cell_in_random_order_and_more_replicates_go_on():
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


@needs("chromium")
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


@needs("chromium")
def test_tuning_then_ablation_then_a_fair_comparison():
    common = {"instances": INSTANCES, "run": {"evaluations": 3000}, "tracking": "off"}
    fixed = {
        "scale": 12,
        "um": 0.484,
        "am": 0.097,
        "mc": 0.553,
        "population": {"int": [20, 30], "default": 30},
    }
    tuned = tuner.run(
        common | {"solver": "perishables/chromatic", "parameters": fixed, "budget": {"runs": 80}},
        name="tuned",
        workers=2,
    )
    changes = {each["parameter"]: each for each in cli_json("ablate", "tuned")["changes"]}
    assert changes["restart"]["on_top"]["verdict"] == "better"
    text = read_report("tuned")
    for part in (
        "they beat the defaults",
        "Which parameters matter",
        "carry the gain",
        "A solution of",
        "best cost so far",
        "Methods.",
    ):
        assert part in text

    write("worst", "#!/bin/sh\necho 9999\n", executable=True)
    write("known.csv", "instance;best\ncase1-n50-s15501;100,5\n")
    entries = ["perishables/swarm", {"tuned": "tuned"}, {"name": HOSTILE, "command": "./worst"}]
    result = tuner.run(
        common
        | {"design": "compare", "entries": entries, "replicates": 2, "best_known": "known.csv"},
        workers=2,
    )
    assert (result.best.entry, result.best.params) == ("tuned", tuned.best.params)
    assert set(result.runs.groupby(["instance", "seed"]).size()) == {3}
    last = cli_json("show", "study")["comparison"]["standings"][-1]
    assert (last["entry"], last["gap"]) == (HOSTILE, pytest.approx(100 * (9999 / 100.5 - 1)))
    text = read_report("study")
    for part in (
        "Use tuned: it beats",
        "tuned on 10 of these instances",
        "Critical-difference",
        "Notched box",
    ):
        assert part in text


@needs("chromium")
def test_a_best_value_on_the_edge_gets_a_warning():
    keys = {
        "python": lambda params, instance, seed: 2 - params["x"],
        "parameters": {"x": {"float": [0, 1]}},
    }
    tuner.run(keys | {"budget": {"runs": 40}, "tracking": "off"}, workers=2)
    assert "On the edge of its range: x =" in read_report("study")


@pytest.mark.parametrize(
    ("parameters", "keys", "message"),
    [
        ({"a": {"levels": [1, 2, 3]}}, {"fraction": "1/2"}, "needs two levels"),
        ({"a": {"levels": [1, 2]}}, {"fraction": 0.3}, "should be 1/2"),
        ({"a": {"levels": [1, 2]}}, {"replicates": 90}, "needs 180 runs"),
        ({f"p{n}": {"levels": [1, 2]} for n in range(40)}, {}, "more than the limit of 10000"),
        ({"a": {"levels": [1, 2]}}, {"sampler": "tpe"}, "only for design: tune"),
        ({"a": {"int": [1, 5]}}, {"design": "compare", "entries": [{}, {}]}, "needs one value"),
        ({"a": 1}, {"design": "compare", "entries": [{}, {}]}, "twice"),
    ],
)
def test_a_wrong_design_is_refused(parameters, keys, message):
    with pytest.raises(tuner.InputError, match=message):
        study_of(parameters, **{"design": "factorial"} | keys)
