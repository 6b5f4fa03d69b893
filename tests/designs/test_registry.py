from dataclasses import dataclass, replace
from pathlib import Path

import pytest

import tuner
from tests.helpers import cli, cli_json, study_of
from tuner.designs.common.fixed import FixedDesign, FixedStudy
from tuner.designs.registry import DESIGNS
from tuner.report.blocks import Text
from tuner.report.presentation import Presentation
from tuner.study.formats.entries import read_entry
from tuner.study.formats.keys import StudyKeys
from tuner.study.study import Budget, Instance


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


class RepeatKeys(StudyKeys):
    times: int = 2


@dataclass(frozen=True)
class RepeatStudy(FixedStudy):
    times: int = 2


class RepeatPresentation(Presentation):
    def answer(self):
        found = self.conclusions
        return [Text(f"It ran {len(found.finished)} of {found.study.times} times.", "answer")]

    def methods(self, scope):
        return f"We repeated it in {scope.runs}."

    def json(self):
        return {"times": self.conclusions.study.times}


class Repeat(FixedDesign):
    name, keys, study_type = "repeat", RepeatKeys, RepeatStudy

    def read(self, study, keys, document, earlier):
        entries = (read_entry(keys, study.run, document, document.error)[0],)
        own = {"times": keys.times, "budget": Budget(keys.times), "train": (Instance("only"),)}
        return replace(study.extended(RepeatStudy), entries=entries, **own)

    def presentation_type(self):
        return RepeatPresentation


def test_a_new_design_needs_only_its_line_in_the_registry(without_ray, monkeypatch):
    keys = {"design": "repeat", "command": "echo 7", "times": 5, "tracking": "off"}
    with monkeypatch.context() as patch:
        patch.setattr("tuner.designs.registry.DESIGNS", [*DESIGNS, Repeat()])
        assert "It ran 5 of 5 times." in repr(tuner.run(keys))
        assert cli_json("show", "study")["times"] == 5
        assert "We repeated it in 5 runs" in Path(cli("report", "study").stdout.strip()).read_text()
        with pytest.raises(tuner.InputError, match="times: is only for design: repeat"):
            tuner.run(keys | {"design": "tune"})
    assert "needs a later heuristic-tuner" in cli("show", "study", status=2).stderr


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"desgin": "factorial", "replicates": 2}, "did you mean 'design'"),
        ({"design": "factorail"}, "design: unknown value 'factorail'; did you mean 'factorial'"),
        ({"design": ["tune"]}, "design: unknown value"),
        ({"design": "ablation"}, "design: unknown value"),
        ({"Replicates": 2}, "replicates: is only for design: factorial or compare"),
    ],
)
def test_a_wrong_name_of_a_design_or_of_its_key_is_explained(keys, message):
    with pytest.raises(tuner.InputError, match=message):
        study_of({"a": {"levels": [1, 2]}}, **keys)
