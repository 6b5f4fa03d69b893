"""Real processes that meet their caps, and what they tell of their progress."""

import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.helpers import ANNEX_4, write
from tuner import InputError
from tuner.base.caps import Cap, Checkpoint
from tuner.base.curves import Curve, cell_of, end_of, loss_at
from tuner.designs.registry import read_study
from tuner.execution.jobs import make_job
from tuner.execution.single_run import run_here

BASE = {"parameters": {"x": {"float": [0, 1], "default": 0.25}}, "budget": {"runs": 1}}
STEPS = r"step (?P<step>\S+) best (?P<cost>\S+)"
BEHIND_AT_4 = Cap(envelope=(Checkpoint(2, 100, 0, 1), Checkpoint(4, 90, 10, 0.5)))


def run(cap=None, **keys):
    study = read_study(BASE | keys)
    return run_here(study, make_job(study, 0, study.defaults, 0, 0, 1, True, cap))


def shell(script, *words):
    return [write("solve", f"#!/bin/sh\n{script}\n", executable=True), *words, "{x}"]


def python(source):
    write("mine.py", f"import time\n{source}\n")
    return "mine.py:run"


def test_a_run_past_its_bound_is_a_lower_bound_however_it_ends():
    timed, cap = {"objective": "seconds", "run": {"timeout": 60}}, Cap(0.2, 0.2)
    honest = "def run(params, instance, seed, bound): return {'seconds': min(bound, 9)}"
    for target in (
        {"command": shell("sleep 50")},
        {"python": python("def run(params, instance, seed): time.sleep(50)")},
    ):
        outcome = run(cap, **timed, **target)
        assert (outcome.capped, outcome.failure) == (0.2, None) and outcome.wall < 30
    assert run(cap, **timed, command=shell("sleep $1; exit 3", "{bound}")).capped == 0.2
    assert run(cap, **timed, python=python(honest)).capped == 0.2
    whole = run(None, **timed, python=python(honest))
    assert (whole.capped, whole.seconds) == (None, 9)
    assert run(Cap(30, 30), **timed, command=shell("exit 3")).failure == "exit"
    assert run(None, **timed, command=shell("echo $1", "{bound}")).cost == 60


def test_a_cap_on_cpu_time_stops_a_run_that_works_and_spares_one_that_waits():
    timed = {"objective": "cpu_seconds", "run": {"timeout": 60}}
    works = "def run(params, instance, seed):\n    while True: pass"
    waits = "def run(params, instance, seed): time.sleep(1.5); return 1"
    for kind, make, working, waiting in (
        ("command", shell, "sh -c 'while :; do :; done'; echo 1", "sleep 1.5; echo 1"),
        ("python", python, works, waits),
    ):
        stopped = run(Cap(0.1, 50), **timed, **{kind: make(working)})
        assert (stopped.capped, stopped.failure) == (0.1, None) and stopped.wall < 30
        spared = run(Cap(0.1, 0.1), **timed, **{kind: make(waiting)})
        assert (spared.capped, spared.failure, spared.cost) == (None, None, 1)


def test_a_parameter_or_an_argument_named_bound_keeps_its_meaning():
    keys = {"parameters": {"x": {"float": [0, 1]}, "bound": 7}, "objective": "seconds"}
    assert run(Cap(9, 9), command=shell("echo $1", "{bound}"), **keys).cost == 7
    own = python("def run(params, instance, seed, bound=5): return bound")
    assert run(python=own, run={"timeout": 60}).cost == 5


@pytest.mark.parametrize(
    "source",
    [
        "def run(params, instance, seed):\n    for step in range(1, 99): yield 100 - step",
        "def run(params, instance, seed):\n    for step in range(1, 99): yield step, 100 - step",
        "def run(trial):\n"
        "    import optuna\n"
        "    assert trial.suggest_float('x', 0, 1) == 0.25 and trial.user_attrs['seed'] == 1\n"
        "    for step in range(98):\n"
        "        trial.report(99 - step, step)\n"
        "        if trial.should_prune(): raise optuna.TrialPruned\n"
        "    return 2",
        None,
    ],
    ids=["yield", "steps", "optuna", "command"],
)
def test_each_kind_of_solver_stops_at_the_same_checkpoint(source):
    lines = "for s in $(seq 98); do echo step $s best $((100 - s)); done; echo 2"
    keys = (
        {"python": python(source)}
        if source
        else {"command": shell(lines), "progress_pattern": STEPS}
    )
    stopped, whole = (run(cap, capping=True, **keys) for cap in (BEHIND_AT_4, None))
    assert (stopped.cost, stopped.capped, stopped.curve[-1]) == (96, 58, (4, 96))
    assert (whole.cost, whole.capped, whole.curve[-1]) == (2, None, (98, 2))
    assert whole.detail["trace"][-1][2] == 2


def test_a_silent_command_is_stopped_by_the_clock_and_one_without_a_cost_is_not():
    cap, keys = Cap(envelope=(Checkpoint(0.5, 5, 0, 1),)), {"progress_pattern": r"best (\S+)"}
    stopped = run(cap, capping=True, command=shell("echo best 9; sleep 50"), **keys)
    assert stopped.capped == 9 and stopped.wall < 30
    late = run(cap, capping=True, command=shell("sleep 0.8; echo best 9; echo 8"), **keys)
    assert (late.capped, late.cost) == (None, 8)


def test_malformed_lines_and_a_flood_of_them_fail_no_run():
    write(
        "flood.py",
        """
        for line in "step x best 1", "step 3 best nan", "step inf best 2", "step -4 best 1e9":
            print(line)
        for step in range(200_000):
            print("step", step, "best", 10**6 - step)
        print(7)
        """,
    )
    outcome = run(capping=True, command=[sys.executable, "flood.py", "{x}"], progress_pattern=STEPS)
    assert (outcome.failure, outcome.cost, outcome.curve[-1]) == (None, 7, (199_999, 800_001))
    assert len(outcome.curve) <= 41
    odd = python("def run(params, instance, seed):\n    yield from ['a', None, 4, (1, 2, 3), 6]")
    assert run(python=odd).cost == 4


@pytest.mark.compiles
def test_a_built_in_solver_stops_at_its_checkpoint_with_the_cost_that_it_had_then():
    keys = {"solver": "perishables/genetic", "instances": str(ANNEX_4), "parameters": None}
    keys |= {"capping": True, "run": {"evaluations": 20_000}}
    whole = run(**keys)
    then = loss_at(whole.curve, 512)
    stopped = run(Cap(envelope=(Checkpoint(512, then - 1e-6, 0, 1),)), **keys)
    assert stopped.capped == then and stopped.metrics["evaluations"] < 1000
    passed = run(Cap(envelope=(Checkpoint(512, then, 0, 1),)), **keys)
    assert (passed.capped, passed.cost) == (None, whole.cost)


def test_the_area_is_the_mean_of_the_best_so_far_and_charges_a_late_start():
    keys = {"objective": "area", "run": {"evaluations": 10}}
    steps = "def run(params, instance, seed):\n    yield from [(1, 8), (4, 5), (6, 7), (9, 3)]"
    assert run(python=python(steps), **keys).metrics["area"] == (16 + 3 * 8 + 5 * 5 + 3) / 10
    silent = run(command=shell("echo 3"), progress_pattern=STEPS, **keys)
    assert silent.metrics["area"] == 6
    own = python("def run(params, instance, seed): return {'area': 2}")
    assert run(python=own, objective="area").metrics["area"] == 2


@given(st.lists(st.tuples(st.integers(1, 500), st.integers(-50, 50)), min_size=1))
def test_a_thinned_curve_is_exact_at_the_ends_of_its_cells(told):
    curve, told = Curve(), sorted(told)
    for effort, loss in told:
        curve.note(effort, loss)
    for effort in map(end_of, range(cell_of(500))):
        expected = min((loss for at, loss in told if at <= effort), default=float("inf"))
        assert loss_at(curve.points, effort) == expected


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"capping": True}, "capping: needs progress_pattern"),
        ({"capping": "maybe"}, "capping: should be true or false"),
        ({"capping": True, "objectives": ["cost", "seconds"]}, "capping: needs one objective"),
        ({"capping": True, "objective": "gap", "progress_pattern": "x"}, "a time, cost or area"),
        ({"command": "echo {bound} {x}"}, "give the longest that a run may take"),
        ({"progress_pattern": "("}, "progress_pattern: not a valid regular expression"),
        ({"progress_pattern": "x", "objective": "area"}, "area needs run.seconds"),
        ({"capping": True, "design": "factorial"}, "capping: is only for design: tune"),
    ],
)
def test_what_cannot_be_capped_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        read_study(BASE | {"command": "echo {x}"} | keys)
