"""Every algorithm on degenerate instances, at the corners of its parameters and in very short runs.

`solve` itself raises if the family's checker disagrees with a solver.
"""

import json
import random

import pytest

import solvers
from tests.helpers import ROOT, SOLVERS, write
from tests.tuner_solvers import tight
from tuner.base.plugin.catalogue import compile_solver, find_family, find_solver
from tuner.base.plugin.family import Limits, complete
from tuner.base.plugin.parameters import Choice

CONSTRUCTIONS = {
    "perishables/ruin": "perishables/genetic",
    "time_windows/ruin": "time_windows/ants",
    "location/ruin": "location/ils",
}


def each_set(items, **values):
    for item in items:
        item.update(values)


def degenerate(family, seed):
    """A small instance with some of its numbers at zero, at their limit, or all alike."""
    rng = random.Random(seed)
    data = tight.MAKERS[family](seed, rng.choice([1, 2, 3, 6]))
    customers, nodes = data.get("customers", []), len(data.get("demand", ()))
    vehicles = data.get("vehicles")
    edits = {
        "perishables": [
            lambda: each_set(customers, **data["depot"]),
            lambda: each_set(customers, service=0),
            lambda: each_set(vehicles, capacity=10**12),
            lambda: data.update(vehicles=[vehicles[0] | {"capacity": 10**6}]),
            lambda: data.update(speed=1e-3),
        ],
        "time_windows": [
            lambda: data.update(matrix=[[0] * nodes] * nodes),
            lambda: data.update(demand=[0] * nodes),
            lambda: data.update(windows=[(0, 10**9)] * nodes),
            lambda: data.update(service=[0] * nodes, capacity=10**9),
            lambda: data.update(vehicles=nodes, capacity=max(*data["demand"], 1)),
        ],
        "location": [
            lambda: each_set(customers + data["depots"], x=3, y=3),
            lambda: each_set(customers, demand=0),
            lambda: each_set(vehicles, cost=10**10),
            lambda: each_set(data["depots"], cost=10**10),
            lambda: each_set(vehicles, cost=0, distance_cost=0),
            lambda: each_set(vehicles, capacity=9, count=6),
            lambda: each_set(vehicles + data["depots"], capacity=10**12),
        ],
        "inventory": [
            lambda: each_set(customers + data["distributors"], **data["plant"]),
            lambda: each_set(customers, demand=[0, 0]),
            lambda: each_set(customers + data["distributors"], holding=0),
            lambda: each_set(data["distributors"], storage=10**7),
            lambda: each_set([data["plant_fleet"], data["distributor_fleet"]], capacity=10**7),
            lambda: data.update(distributors=data["distributors"][:1]),
        ],
        "truckload": [
            lambda: each_set(data["centres"], travel=0, unload=0),
            lambda: [centre.pop("windows") for centre in data["centres"]],
            lambda: data.update(centres=[data["centres"][0] | {"trips": 1}]),
            lambda: data.update(shift=1440),
        ],
    }[family]
    for edit in rng.sample(edits, rng.randint(1, 3)):
        edit()
    return data


def corner(solver, rng):
    return {
        p.name: rng.choice(p.options if isinstance(p, Choice) else (p.low, p.high, p.default))
        for p in solver.algorithm.parameters
    }


@pytest.mark.parametrize("name", SOLVERS)
def test_degenerate_instances_and_corners_give_checked_results(name):
    solver, solved = find_solver(name), 0
    for seed in range(15 if name.endswith("/exact") else 60):
        rng = random.Random(seed)
        if problem := tight.problem_of(degenerate(solver.family.name, seed)):
            limit = rng.choice([1, 2, 30, 1000])
            result = solver.solve(problem, corner(solver, rng), Limits(limit, 5), seed)
            assert result.evaluations <= limit or name.endswith("/exact"), seed
            solved += result.feasible
    assert solved >= 8


@pytest.mark.parametrize(("name", "plain"), CONSTRUCTIONS.items())
def test_ruin_is_never_worse_than_its_family_s_first_plan(name, plain):
    solver, family = find_solver(name), name.split("/")[0]
    files = sorted(ROOT.glob(f"instances/{family}/*train/*"))[::3]
    problems = list(map(solver.family.read, files))
    problems += filter(None, (tight.problem_of(degenerate(family, seed)) for seed in range(40)))
    for seed, problem in enumerate(problems):
        rng = random.Random(seed)
        first = find_solver(plain).solve(problem, {}, Limits(1), seed)
        result = solver.solve(problem, corner(solver, rng), Limits(rng.choice([1, 5, 300])), seed)
        assert not first.feasible or result.cost <= first.cost * (1 + 1e-12), seed


@pytest.mark.parametrize("name", ["greedy", "genetic", "anneal"])
def test_a_first_order_that_leaves_trips_over_is_no_plan(name):
    for file in sorted(ROOT.glob("instances/truckload/win01-*.json")):
        for seed in range(10):
            result = solvers.solve(f"truckload/{name}", file, evaluations=100, seed=seed)
            assert not result.feasible or result.cost < 72


def location_file(customers, **vehicle):
    instance = {"format": "location", "version": 1, "depots": [{"x": 0, "y": 0}]}
    return write("l.json", json.dumps(instance | {"customers": customers, "vehicles": [vehicle]}))


@pytest.mark.parametrize("cost", [1, 1e4, 1e8, 1e11])
def test_ruin_saves_a_vehicle_however_dear_it_is(cost):
    """By nearness, the small loads share a vehicle. To save one, each must join a far customer."""
    demands = {(1, 0): 300, (2, 0): 290, (0, 50): 710, (0, -50): 700}
    customers = [{"x": x, "y": y, "demand": demand} for (x, y), demand in demands.items()]
    file = location_file(customers, capacity=1000, cost=cost)
    result = solvers.solve("location/ruin", file, evaluations=3000)
    assert result.feasible and (cost == 1 or result.metrics["vehicles"] == 2)


@pytest.mark.parametrize(
    ("name", "params"),
    [
        ("location/ils", {}),
        ("location/ils", {"alpha": 1000, "strength": 30}),
        ("location/ruin", {}),
    ],
)
def test_one_long_route_does_not_outlast_the_limit(name, params):
    """One scan of 3-opt on this route takes over ten seconds."""
    rng = random.Random(1)
    places = [{"x": rng.random(), "y": rng.random(), "demand": 1} for _ in range(2200)]
    problem = find_family("location").read(location_file(places, capacity=10**6))
    compile_solver(name)
    result = find_solver(name).solve(
        problem, params | {"flow": "normal"} if "ils" in name else {}, Limits(seconds=1), 1
    )
    assert result.feasible and result.seconds < 5


@pytest.mark.parametrize("scale", [1, 1000, 10**6])
def test_the_exact_solver_is_not_misled_by_large_capacities(scale):
    """One visit to each place is best, since holding is free: 2 × 30 + 2 × 40."""
    fleet = {"vehicles": 1, "capacity": 10**7}
    customer = {"x": 30, "y": 40, "storage": 10**7, "holding": 0, "demand": [3 * scale, 1]}
    instance = {"format": "inventory", "version": 1, "plant": {"x": 0, "y": 0}}
    instance |= {"plant_fleet": fleet, "distributor_fleet": fleet, "customers": [customer]}
    instance["distributors"] = [{"x": 30, "y": 0, "storage": 10**7, "holding": 0}]
    file = write("i.json", json.dumps(instance))
    assert solvers.solve("inventory/exact", file, seconds=20).cost == pytest.approx(140)


@pytest.mark.parametrize(
    ("customers", "seconds", "limit"), [(100, 3600, "is 300,000"), (50, 1, "of 1 s is 100,000")]
)
def test_the_exact_solver_refuses_a_program_that_it_could_not_set_up(customers, seconds, limit):
    family = find_family("inventory")
    options = {"customers": customers, "distributors": 5, "periods": 10}
    file = write("i.json", family.generate(complete(family.generator_parameters, options), 1)[1])
    with pytest.raises(solvers.InputError, match=f"too large .* {limit}. Use inventory/genetic"):
        solvers.solve("inventory/exact", file, seconds=seconds)
