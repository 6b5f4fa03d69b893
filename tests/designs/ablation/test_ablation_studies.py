"""An ablation belongs to a study as it was, and a changed study gets a new one."""

import shutil

import pytest

from tests.helpers import simulate, store, study_of
from tuner.base.notes import collecting
from tuner.designs.ablation.conclusions import finished_ablation
from tuner.designs.ablation.study import ablation_study
from tuner.designs.registry import conclusions_of
from tuner.ledger.home import Home
from tuner.operations.resume import check_resumable


def tuned(better="b", choices=("a", "b"), **keys):
    """Stores a finished study in place of any earlier one, as growth or a raised budget does."""
    shutil.rmtree(Home.at().folder("study"), ignore_errors=True)
    keys = {"instances": ["p", "q"], "budget": {"runs": 30}, "sampler": "random"} | keys
    parameters = {"c": {"choice": list(choices), "default": "a"}}
    study = study_of(parameters, python=None, command="echo {c}", **keys)
    history = simulate(study, lambda params, *_: 1 + (params["c"] != better))
    return conclusions_of(store(study, history))


def ablate(conclusions, replicates=None):
    study = ablation_study(conclusions, replicates)
    check_resumable(study, Home.at().folder(study.name))
    return store(study, simulate(study, lambda params, *_: 1 + (params["c"] == "a")))


@pytest.mark.parametrize(
    "change",
    [
        {"instances": ["p", "q", "r"]},
        {"choices": ["a", "b", "z"]},
        {"run": {"timeout": 5}},
        {"choices": ["a", "z"], "better": "z"},
    ],
)
def test_a_changed_study_gets_a_new_ablation_and_never_shows_the_old(change):
    first = ablate(tuned())
    changed = tuned(**change)
    assert finished_ablation(changed) is None
    second = ablate(changed)
    assert second != first and finished_ablation(changed).folder == second
    assert finished_ablation(tuned()).folder == first


def test_an_ablation_keeps_its_replicates_and_a_damaged_one_is_passed_over():
    conclusions = tuned()
    folder = ablate(conclusions, replicates=12)
    again = ablation_study(conclusions, None)
    assert (again.name, again.replicates) == (folder.name, 12)
    (folder / "ledger.sqlite").write_bytes(b"")
    with collecting() as notes:
        assert finished_ablation(conclusions) is None
        assert ablation_study(conclusions, None).name == f"{folder.name}-2"
    assert "is damaged" in notes[0]
