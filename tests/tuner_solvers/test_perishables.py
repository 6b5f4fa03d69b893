import json
import math
import os
import random
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import solvers
from tests.helpers import ANNEX_1, ANNEX_4, ROOT, SOLVERS
from tests.tuner_solvers import tight
from tests.tuner_solvers.brute_force import perishables as brute_force
from tests.tuner_solvers.test_every_solver import any_params
from tuner.base.plugin.catalogue import find_solver
from tuner.base.plugin.family import Limits, complete
from tuner_solvers.perishables import checker, formats, generator, search

ALL = [name for name in SOLVERS if name.startswith("perishables/")]
FIVE = ALL[:5]  # the thesis' own


def tight_instance(seed, customers, vehicles=3):
    document = tight.perishables(seed, customers, vehicles)
    return document, formats.parse_instance(document, Path("x"))


def routes(*stops):
    return {"routes": [{"vehicle": v, "depot": 0, "customers": c} for v, c in enumerate(stops)]}


def test_the_checker_prices_the_published_optima():
    one = checker.check(formats.read_instance(ANNEX_1), routes([5, 7, 8, 6, 4, 3, 2, 1], [9, 10]))
    four = checker.check(formats.read_instance(ANNEX_4), routes([1], [3], [4], [2, 5]))
    assert one.feasible and round(one.cost, 6) == 16.381268
    assert four.feasible and round(four.cost, 6) == 91.177547


@pytest.mark.parametrize(
    ("solution", "violation"),
    [
        (routes([1, 2, 3, 4, 5], [6, 7, 8, 9]), "customer 10 is not visited"),
        (routes([1, 2, 3, 4, 5, 6], [6, 7, 8, 9, 10]), "customer 6 is visited 2 times"),
        (routes([1, 2, 3, 4, 5, 6, 7, 8, 9], [10]), "vehicle 0 carries 180, but holds 150"),
        (routes([0], []), "there is no customer 0"),
        (routes([], [], [1]), "there is no vehicle 2"),
        ({"routes": routes([1])["routes"] * 2}, "vehicle 0 has 2 routes"),
    ],
)
def test_the_checker_names_what_is_wrong(solution, violation):
    assert violation in checker.check(formats.read_instance(ANNEX_1), solution).violations


def best_of_five(problem, decoder, evaluations):
    runs = [
        find_solver(n).solve(problem, {"decoder": decoder}, Limits(evaluations), 1) for n in FIVE
    ]
    return min(math.inf if run.cost is None else run.cost for run in runs)


@pytest.mark.parametrize(("file", "cost"), [(ANNEX_1, 16.381268), (ANNEX_4, 91.177547)])
def test_split_finds_the_annex_optima(file, cost):
    assert round(best_of_five(formats.read_instance(file), "split", 200_000), 6) == cost


def test_the_greedy_fill_excludes_the_optimum_with_the_refrigerated_vehicle_first():
    document = json.loads(ANNEX_1.read_text())
    document["vehicles"].reverse()
    problem = formats.parse_instance(document, ANNEX_1)
    assert round(best_of_five(problem, "fill", 300_000), 6) == 25.029517


@pytest.mark.parametrize("seed", range(12))
def test_brute_force_agrees_on_small_instances(seed):
    document, problem = tight_instance(seed, customers=1 + seed % 6)
    assert best_of_five(problem, "split", 30_000) == pytest.approx(brute_force.optimum(document))


@pytest.mark.parametrize("seed", range(12))
def test_ruin_and_recreate_agrees_with_brute_force(seed):
    document, problem = tight_instance(seed, customers=1 + seed % 7)
    cost = find_solver("perishables/ruin").solve(problem, {}, Limits(5000), 1).cost
    assert (math.inf if cost is None else cost) == pytest.approx(brute_force.optimum(document))


@given(st.integers(0, 10**6), st.integers(1, 9), st.integers(1, 4))
def test_split_is_the_best_cut(seed, customers, vehicles):
    document, problem = tight_instance(seed, customers, vehicles)
    order = random.Random(seed).sample(range(1, customers + 1), customers)
    state = search.start(problem, {"decoder": "split"}, Limits(1), 0)
    cost = search.evaluate(state, np.array(order + [0] * customers, np.uint32))
    expected = brute_force.best_cut(document, order)
    assert cost >= state.tables.penalty if math.isinf(expected) else cost == pytest.approx(expected)


@pytest.mark.parametrize("name", ALL)
@given(
    data=st.data(),
    seed=st.integers(0, 10**6),
    customers=st.integers(1, 30),
    limit=st.integers(1, 9000),
)
def test_any_parameters_give_a_checked_solution_or_none(name, data, seed, customers, limit):
    document, problem = tight_instance(seed, customers, 1 + seed % 5)
    params = data.draw(any_params(name))
    result, again = (find_solver(name).solve(problem, params, Limits(limit), seed) for _ in "12")
    assert result.evaluations == limit
    assert (result.cost, result.solution) == (again.cost, again.solution)
    if result.feasible:
        plan = [
            (document["vehicles"][r["vehicle"]], r["customers"]) for r in result.solution["routes"]
        ]
        assert sorted(c for _, stops in plan for c in stops) == list(range(1, customers + 1))
        assert result.cost == pytest.approx(sum(brute_force.route_cost(document, *r) for r in plan))
        costs = [cost for _, _, cost in result.trace]
        assert costs == sorted(costs, reverse=True) and costs[-1] == result.cost


@pytest.mark.parametrize("decoder", ["fill", "vector", "split"])
def test_an_instance_that_cannot_be_packed_has_no_solution(decoder):
    document = json.loads(ANNEX_1.read_text())
    document["customers"] = [{"x": x, "y": 0, "demand": 100} for x in range(3)]
    problem = formats.parse_instance(document, ANNEX_1)
    for name in FIVE:
        result = find_solver(name).solve(problem, {"decoder": decoder}, Limits(20_000), 1)
        assert (result.feasible, result.cost, result.solution) == (False, None, None)


@pytest.mark.parametrize("name", ALL)
def test_a_run_stops_on_seconds(name):
    result = solvers.solve(name, ANNEX_1, seconds=0.1, evaluations=10**12)
    assert result.seconds >= 0.1 and result.evaluations < 10**12 and result.feasible


def test_uncompiled_code_gives_the_same_results():
    """Plain Python also checks every index, which compiled code does not."""
    small = [{"population": 7}, {}, {}, {"population": 3, "recombination": 1}, {"generations": 2}]
    script = f"""
import json, solvers
print(json.dumps([
    solvers.solve(name, {str(ANNEX_1)!r}, {{"decoder": decoder, **extra}}, evaluations=700).cost
    for name, extra in zip({FIVE}, {small})
    for decoder in ("fill", "vector", "split")
] + [solvers.solve("perishables/ruin", {str(ANNEX_1)!r}, evaluations=200).cost]))"""
    compiled, plain = (
        subprocess.check_output(
            [sys.executable, "-c", script], env={**os.environ, "NUMBA_DISABLE_JIT": flag}
        )
        for flag in "01"
    )
    assert json.loads(plain) == pytest.approx(json.loads(compiled))


def test_the_shipped_instances_come_from_the_generator():
    files = sorted(ROOT.glob("instances/perishables/t*/*.json"))
    assert len({file.name for file in files}) == 120
    for file in files:
        case, customers, seed = (int(part.lstrip("casen")) for part in file.stem.split("-"))
        options = complete(generator.PARAMETERS, {"case": case, "customers": customers})
        document = json.loads(file.read_text())
        assert document == generator.generate(options, seed)
        for vehicle in document["vehicles"]:
            high, low = ("time_loss", "door_loss")[:: 1 if vehicle["type"] == "general" else -1]
            assert np.min(vehicle[high]) >= 0.6 and np.max(vehicle[low]) <= 0.4
            assert vehicle["capacity"] in (150, 200, 250, 300)
