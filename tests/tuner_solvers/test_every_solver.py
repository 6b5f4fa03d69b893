"""What holds for each built-in heuristic. `solve` itself raises if the checker disagrees."""

import functools
import json
import os
import subprocess
import sys

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from numba.core.event import install_recorder

import solvers
from tests.helpers import FAMILIES, ROOT, SOLVERS
from tests.tuner_solvers import tight
from tuner.base.plugin.catalogue import compile_solver, find_family, find_solver
from tuner.base.plugin.family import Limits, complete
from tuner.base.plugin.parameters import Choice, Integer

HEURISTICS = [name for name in SOLVERS if not name.endswith("/exact")]


def any_params(name):
    def values(p):
        if isinstance(p, Choice):
            return st.sampled_from(p.options)
        inside = st.integers(p.low, p.high) if isinstance(p, Integer) else st.floats(p.low, p.high)
        return st.sampled_from([p.low, p.high]) | inside

    return st.fixed_dictionaries(
        {p.name: values(p) for p in find_solver(name).algorithm.parameters}
    )


def instance_for(name, seed, size):
    return tight.MAKERS[name.split("/")[0]](seed, size)


@pytest.mark.parametrize("name", [name for name in HEURISTICS if "perishables" not in name])
@settings(max_examples=30)
@given(st.data(), st.integers(0, 10**6), st.integers(1, 14), st.integers(1, 1500))
def test_any_parameters_give_a_checked_and_repeatable_result(name, data, seed, size, limit):
    assume(problem := tight.problem_of(instance_for(name, seed, size)))
    params = data.draw(any_params(name))
    compile_solver(name)
    with install_recorder("numba:compiler_lock") as compiling:
        result, again = (
            find_solver(name).solve(problem, params, Limits(limit), seed) for _ in "12"
        )
    assert not compiling.buffer  # that would be on the run's clock
    assert (result.cost, result.solution) == (again.cost, again.solution)
    assert 1 <= result.evaluations <= limit
    if result.feasible:
        costs = [cost for _, _, cost in result.trace]
        assert costs == sorted(costs, reverse=True) and costs[-1] == pytest.approx(result.cost)


@pytest.mark.parametrize("name", HEURISTICS)
def test_the_defaults_and_the_tuned_preset_soon_have_a_solution_and_stop_on_seconds(name):
    family = name.split("/")[0]
    file = max(ROOT.glob(f"instances/{family}/train/*"), key=lambda file: file.stat().st_size)
    soon = 20_000 if family == "inventory" else 2000  # its random chromosomes are seldom feasible
    for preset in None, "tuned":
        assert solvers.solve(name, file, evaluations=soon, preset=preset).feasible
        result = solvers.solve(name, file, seconds=0.05, evaluations=10**15, preset=preset)
        assert result.evaluations < 10**15


# Evaluations in about a tenth of a second, and the instances to try.
USUAL_RUNS = {
    "perishables": (50_000, "perishables/train/case?-n50-*[12].json"),
    "perishables/n1": (200_000, "perishables/train/case?-n50-*[12].json"),
    "perishables/ruin": (5_000, "perishables/train/case?-n50-*[12].json"),
    "time_windows/ants": (400, "time_windows/train/*"),
    "time_windows": (10_000, "time_windows/train/*"),
    "location/ils": (2_000, "location/*train/n50-*"),
    "location": (20_000, "location/train/*"),
    "inventory": (400_000, "inventory/train/d[34]-c[15]*"),
    "truckload/anneal": (1_000_000, "truckload/win01-0[1-6].json"),
    "truckload/greedy": (3_000, "truckload/win01-0[4-9].json"),
    "truckload": (10_000, "truckload/win01-0[3-9].json"),
}


@pytest.mark.parametrize("name", HEURISTICS)
def test_every_parameter_can_change_the_plan_of_a_usual_run(name):
    solver = find_solver(name)
    evaluations, pattern = USUAL_RUNS.get(name) or USUAL_RUNS[solver.family.name]
    files = sorted(ROOT.glob(f"instances/{pattern}"))

    @functools.cache
    def plan(file, *params):
        return solvers.solve(name, file, dict(params), evaluations=evaluations).solution

    def matters(p):
        needs = [(p.when, True)] if p.when and p.when.isidentifier() else []  # or it holds already
        values = p.options if isinstance(p, Choice) else (p.low, p.high)
        others = [value for value in values if value != p.default]
        return any(plan(f, *needs, (p.name, v)) != plan(f, *needs) for f in files for v in others)

    assert [p.name for p in solver.algorithm.parameters if not matters(p)] == []


def test_uncompiled_code_gives_the_same_results():
    """Plain Python also checks every index, which compiled code does not."""
    small = {"inventory/genetic": {"population": 3, "generations": 2, "polish": True}}
    runs = []
    for seed in range(3):
        for name in HEURISTICS:
            if "perishables" not in name and tight.problem_of(data := instance_for(name, seed, 7)):
                file = tight.saved(data)
                file = file.rename(f"{len(runs)}{file.suffix}")
                runs.append([name, str(file), small.get(name, {})])
    script = f"""
import solvers
print([solvers.solve(*run, evaluations=300).cost or 0 for run in {runs}])"""
    compiled, plain = (
        subprocess.check_output(
            [sys.executable, "-c", script], env={**os.environ, "NUMBA_DISABLE_JIT": flag}
        )
        for flag in "01"
    )
    assert len(runs) > 16 and json.loads(plain) == pytest.approx(json.loads(compiled))


@pytest.mark.parametrize("name", FAMILIES)
@settings(max_examples=10)
@given(seed=st.integers(0, 10**6))
def test_a_generated_instance_has_a_solution(name, seed, tmp_path_factory):
    family = find_family(name)
    stem, text = family.generate(complete(family.generator_parameters, {}), seed)
    file = tmp_path_factory.mktemp("made") / f"{stem}{family.suffixes[0]}"
    file.write_text(text)
    solver = [each for each in HEURISTICS if each.startswith(name)][-1]
    assert solvers.solve(solver, file, evaluations=3000).feasible
