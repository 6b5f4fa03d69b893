"""Every family's best solvers against exhaustive search, also where there is no solution."""

import math

import pytest

from tests.tuner_solvers import tight
from tests.tuner_solvers.brute_force import inventory, routing, truckload
from tuner.base.plugin.catalogue import find_solver
from tuner.base.plugin.family import Limits


def run(name, problem, evaluations, **params):
    return find_solver(name).solve(problem, params, Limits(evaluations), 1)


def cost(name, problem, evaluations, **params):
    result = problem and run(name, problem, evaluations, **params)
    return result.cost if result and result.feasible else math.inf


@pytest.mark.parametrize("name", ["time_windows/ants", "time_windows/ruin"])
@pytest.mark.parametrize("seed", range(24))
def test_time_windows(name, seed):
    data = tight.time_windows(seed, 1 + seed % 7)
    plans = routing.time_windows_plans(data)
    shortest = min((distance for _, distance in plans), default=math.inf)
    found = cost(name, tight.problem_of(data, objective="distance"), 4000)
    assert found == shortest or (name.endswith("ants") and shortest < found < math.inf)
    if plans:
        found = run(name, tight.problem_of(data), 4000).metrics
        assert (found["vehicles"], found["distance"]) == min(plans)


@pytest.mark.parametrize("seed", range(20))
def test_location(seed):
    document = tight.location(seed, 1 + seed % 5)
    optimum, problem = routing.location_optimum(document), tight.problem_of(document)
    assert cost("location/ruin", problem, 20_000) == pytest.approx(optimum)
    found = cost("location/ils", problem, 20_000)
    assert found == optimum or optimum - 1e-9 <= found < math.inf


@pytest.mark.parametrize("seed", range(18))
def test_inventory(seed):
    document = tight.inventory(seed, *[(1, 2, 3), (2, 2, 1), (2, 1, 3)][seed % 3])
    optimum, problem = inventory.optimum(document), tight.problem_of(document)
    assert cost("inventory/exact", problem, 10**6) == pytest.approx(optimum)
    found = cost("inventory/genetic", problem, 20_000)
    assert found >= optimum - 1e-9
    assert math.isfinite(found) == math.isfinite(optimum)
    assert (
        optimum - 1e-9 <= cost("inventory/genetic", problem, 20_000, polish=True) <= 1.05 * optimum
    )
    if optimum < math.inf:
        assert run("inventory/exact", problem, 1).metrics["bound"] <= optimum + 1e-6


@pytest.mark.parametrize("seed", range(24))
def test_truckload(seed):
    document = tight.truckload(seed, 1 + seed % 4, hours=3)
    optimum, problem = truckload.optimum(document), tight.problem_of(document)
    assert (problem is None) == (optimum == math.inf)
    if problem:
        exact = run("truckload/exact", problem, 10**6)
        assert (exact.cost, exact.metrics["bound"]) == pytest.approx((optimum, optimum))
        assert cost("truckload/anneal", problem, 20_000) == pytest.approx(optimum)
        for name in "truckload/greedy", "truckload/genetic":
            assert optimum - 1e-9 <= cost(name, problem, 500) < math.inf
