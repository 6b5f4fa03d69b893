"""Reports and summaries of studies in every state, from simulated runs."""

import json
import random
import re

import pytest

from tests.helpers import simulate, store, study_of
from tuner.designs.registry import conclusions_of, presentation_of
from tuner.report.output.files import REPORT, write_report
from tuner.report.summary import summary_json, summary_paragraph, summary_text

LEVELS = {"x": {"levels": [0.1, 0.5, 0.9]}, "kind": {"choice": ["a", True]}}
STUDIES = {
    "tune": (LEVELS | {"y": {"int": [1, 99], "log": True, "when": "x > 0.2"}}, {}),
    "front": (LEVELS, {"objectives": ["cost", "seconds"]}),
    "factorial": (LEVELS, {"design": "factorial", "replicates": 1}),
    "compare": (
        {},
        {"design": "compare", "entries": [{"parameters": {"x": x}} for x in (1, 2, 3)]},
    ),
}
COSTS = {
    "noisy": lambda params, instance, seed: params["x"] - instance + random.Random(seed).random(),
    "constant": lambda params, instance, seed: 0.0,
    "failing": lambda params, instance, seed: None if random.Random(seed).random() < 0.6 else 1.0,
}


def report_html(conclusions):
    write_report(presentation_of(conclusions))
    return (conclusions.folder / REPORT).read_text()


@pytest.mark.parametrize("design", STUDIES)
@pytest.mark.parametrize(
    ("cost", "runs"),
    [("noisy", 0), ("noisy", 1), ("noisy", 9), ("constant", None), ("failing", None)],
)
def test_any_state_gives_a_report_without_a_bare_nan(design, cost, runs):
    parameters, keys = STUDIES[design]
    study = study_of(parameters, instances=[0, 1], budget={"runs": 30}, **keys)
    conclusions = conclusions_of(store(study, simulate(study, COSTS[cost]), runs))
    presentation = presentation_of(conclusions)
    summary = json.loads(json.dumps(summary_json(presentation), allow_nan=False))
    assert summary["runs"] == len(conclusions.table)
    page = re.sub(r'src="[^"]*"', "", report_html(conclusions))
    assert "The answer" in page and "How to reproduce it" in page
    assert not re.search(r"&lt;/?\w+&gt;|&amp;#?\w+;|`", re.sub(r"(?s)<pre>.*?</pre>", "", page))
    for text in (page, summary_text(presentation), summary_paragraph(presentation)):
        assert not re.search(r"\b(nan|NaN|inf|None)\b", text)


def test_runs_limited_by_seconds_on_unlike_processors_get_a_warning():
    study = study_of(LEVELS, run={"seconds": 1}, budget={"runs": 8})
    history = simulate(study, COSTS["noisy"])
    for run in history.runs:
        run.outcome.machine = ["one: Xeon", "two: Xeon", "three: Ryzen"][run.id % 3]
    assert "unlike processors (Ryzen; Xeon)" in report_html(conclusions_of(store(study, history)))
