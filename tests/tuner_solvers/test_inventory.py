import copy

import pytest

import solvers
from solvers import InputError
from tests.helpers import ROOT
from tests.tuner_solvers import tight
from tuner_solvers.inventory import FAMILY

# On a line: the plant, distributors 1 and 2, and customer 3.
LINE = {
    "format": "inventory",
    "version": 1,
    "plant": {"x": 0, "y": 0},
    "plant_fleet": {"vehicles": 1, "capacity": 20},
    "distributor_fleet": {"vehicles": 1, "capacity": 8},
    "distributors": [{"x": x, "y": 0, "storage": 12, "holding": 1} for x in (10, 11)],
    "customers": [{"x": 15, "y": 0, "storage": 6, "holding": 3, "demand": [4, 5]}],
}


def plan(*routes):
    keys = "period", "origin", "stops", "amounts"
    return {"routes": [dict(zip(keys, route, strict=True)) for route in routes]}


def test_the_cost_is_broken_down_with_a_transshipment():
    solution = plan((1, 0, [1], [9]), (1, 1, [2, 3], [3, 5]), (2, 1, [2], [1]), (2, 2, [3], [4]))
    verdict = FAMILY.check(tight.problem_of(LINE), solution)
    assert verdict.feasible and verdict.cost == 47
    assert verdict.metrics == {
        "plant_travel": 20,
        "distributor_travel": 10 + 2 + 8,
        "distributor_holding": 1 + 3,
        "customer_holding": 3,
    }


@pytest.mark.parametrize(
    ("routes", "violation"),
    [
        ([(1, 1, [3], [4])], "in period 1, distributor 1 is 4 short"),
        ([(1, 1, [3], [4])], "in period 2, customer 3 is 5 short"),
        ([(1, 1, [3], [7])], "in period 1, customer 3 holds 7, but has room for 6"),
        (
            [(1, 1, [2, 3], [5, 4])],
            "in period 1, a vehicle of distributor 1 carries 9, but holds 8",
        ),
        ([(1, 0, [1], [1]), (1, 0, [2], [1])], "in period 1, the plant uses 2 vehicles of 1"),
        ([(1, 1, [3, 2, 3], [1, 1, 1])], "in period 1, distributor 1 visits node 3 2 times"),
        ([(1, 0, [3], [4])], "a route from node 0 cannot stop at node 3"),
        ([(3, 0, [1], [4])], "there is no period 3"),
    ],
)
def test_the_checker_names_what_is_wrong(routes, violation):
    assert violation in FAMILY.check(tight.problem_of(LINE), plan(*routes)).violations


def test_a_demand_that_cannot_be_met_is_named():
    document = copy.deepcopy(LINE)
    document["customers"][0]["demand"][1] = 7
    with pytest.raises(InputError, match=r"demand\[1\]: customer 3 cannot be served"):
        FAMILY.read(tight.saved(document))


@pytest.mark.parametrize("size", ["d2-c2", "d2-c3"])
def test_the_tuned_algorithm_reaches_the_proved_optimum(size):
    [file] = ROOT.glob(f"instances/inventory/test/{size}-*")
    exact = solvers.solve("inventory/exact", file, evaluations=10**6)
    assert exact.metrics["bound"] == pytest.approx(exact.cost)
    thesis, tuned = (
        solvers.solve("inventory/genetic", file, evaluations=50_000, preset=preset).cost
        for preset in ("thesis", "tuned")
    )
    assert thesis >= exact.cost - 1e-6 and tuned == pytest.approx(exact.cost)


def test_at_its_limit_the_program_gives_its_plan_and_a_lower_bound():
    [file] = ROOT.glob("instances/inventory/test/d2-c4-*")
    stopped = solvers.solve("inventory/exact", file, evaluations=1)
    better = solvers.solve("inventory/genetic", file, evaluations=50_000, preset="tuned")
    assert 0 < stopped.metrics["bound"] < better.cost <= stopped.cost + 1e-6
