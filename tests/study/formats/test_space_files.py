"""PCS and ConfigSpace files, with ConfigSpace as the oracle."""

import re

import ConfigSpace as cs
import pytest

from tests.helpers import write
from tests.study.formats.configspace_oracle import disagreements, ours, theirs
from tuner import InputError

CLASSIC = """
    # An older SMAC's.
    search:kind {tabu, anneal, 01} [tabu]
    tenure [1, 200] [20]il
    cooling-rate [0.5, 0.999] [0.9]  # a comment
    noise [1e-5, 1e-1] [0.001]l
    restarts {on,off}[off]
    every [2, 9] [3]i
    Conditionals:
    tenure | search:kind in {tabu}
    cooling-rate | search:kind in {anneal, 01}
    every | restarts in {on}
    every | search:kind in {tabu, 01}
    Forbidden:
    {search:kind=anneal, restarts=on}
"""
LATER = """
    kind categorical {tabu, anneal, ga} [tabu]
    effort ordinal {low, mid, high} [mid]
    size integer [4, 400] [40] log
    rate real [0, 1] [0.5]
    tenure integer [1, 50] [7]
    elite real [0, 0.5] [0.1]
    tenure | kind == tabu && effort > low || kind == ga
    elite | kind != tabu && size > 20
    rate | effort in {low, high}
    {kind=ga, effort=low}
"""


@pytest.mark.parametrize("text", [CLASSIC, LATER], ids=["classic", "later"])
def test_a_pcs_file_means_what_it_does_in_configspace(text):
    file = write("space.pcs", text)
    assert disagreements(ours(file), theirs(file)) == []
    write("space.pcs", re.sub(r"\n +\{.*", "", text))
    assert disagreements(ours(file), theirs(write("ruled.pcs", text)))


@pytest.mark.parametrize("suffix", ["json", "yaml"])
def test_configspaces_own_files(suffix):
    space = cs.ConfigurationSpace(
        {"depth": [None, 3, 10], "a": (0.0, 1.0), "b": (0.0, 1.0), "c": 7}
    )
    space.add(cs.OrdinalHyperparameter("level", [10, 1, 5]), cs.Integer("n", (1, 99), log=True))
    space.add(cs.Float("w", (0, 1), distribution=cs.Normal(0.5, 0.1)))
    is_deep = cs.GreaterThanCondition(space["n"], space["level"], 10)
    space.add(cs.OrConjunction(is_deep, cs.EqualsCondition(space["n"], space["depth"], None)))
    space.add(cs.ForbiddenLessThanRelation(space["a"], space["b"]))
    getattr(space, f"to_{suffix}")(file := write(f"space.{suffix}", ""))
    study = ours(file)
    assert disagreements(study, space) == []
    assert study.notes == ("The search ignores the priors and weights of w.",)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.pcs", "x [0, 1] [0.5]\ny [0, 1]", "a.pcs, line 2: 'y [0, 1]' is not a parameter"),
        ("a.pcs", "x {a, b} [a]\ny [0, 1] [2]", "a.pcs, line 2: parameters.y: its default 2"),
        ("a.pcs", "x {a, b} [a]\n{x=c}", "a.pcs, line 2: unknown x value 'c'"),
        ("a.pcs", "x {a, b} [a]\nx | y in {a}", "a.pcs, line 2: unknown parameter 'y'"),
        ("a.json", '{"hyperparameters": [{"name": "x"}]}', "hyperparameters[0]: lacks 'type'"),
        ("a.json", "[1]", "has no `hyperparameters`"),
    ],
)
def test_a_fault_is_named_with_its_place(name, text, message):
    with pytest.raises(InputError, match=re.escape(message)):
        ours(write(name, text))
