"""Random instances like Prodhon's, with the fleet of the thesis' Table 12."""

import math
import random
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from tuner.base.errors import InputError
from tuner.base.notes import tell
from tuner.base.plugin import Integer, Real
from tuner.base.plugin.family import Params, complete
from tuner_solvers.location import formats
from tuner_solvers.location.problem import MAX_DEPOTS, Problem
from tuner_solvers.routing.distances import MAX_CUSTOMERS, Point, euclidean
from tuner_solvers.routing.layouts import LAYOUT, layout_of, scatter
from tuner_solvers.routing.sources import (
    Source,
    read_source,
    refuse_options,
    tell_if_distances_differ,
)

PARAMETERS = (
    Integer("customers", 1, MAX_CUSTOMERS, default=50, help="Customers."),
    Integer("depots", 1, MAX_DEPOTS, default=5, help="Places where a depot may open."),
    LAYOUT,
    Real("needed", 1, MAX_DEPOTS, default=2.5, help="Average depots that the demand fills."),
    Integer("capacity", 0, 10**6, default=0, help="Of equal vehicles. 0: the thesis' mixed fleet."),
    Real("opening", 0, 100, default=1, help="A depot's usual cost, for a unit of its capacity."),
)
FLEET = ((40, 50), (70, 120), (200, 400))  # capacity and cost
DEMAND = (11, 20)


def generate(options: Params, seed: int) -> dict[str, Any]:
    rng = random.Random(seed)
    points = scatter(rng, options["customers"], layout_of(options, rng))
    demands = [rng.randint(*DEMAND) for _ in points]
    name = f"n{len(points)}-d{options['depots']}-s{seed}"
    return _instance(name, _drawn_depots(options, sum(demands), rng), points, demands, options)


def generate_from(file: Path, given: Params, seed: int) -> dict[str, Any]:
    """Gives a file's customers the thesis' fleet, as the thesis did with Prodhon's instances.

    The file's depots and distances are kept too, unless it has just one depot.
    """
    source, options = read_source(file, given, ["layout"]), complete(PARAMETERS, given)
    problem, capacity = source.problem, _fleet(options)[-1][0]
    if (largest := max(source.demands)) > capacity:
        cause = f"has a demand of {largest:g}, but the largest vehicle holds {capacity}"
        raise InputError(f"{cause}; give --set capacity=N", file)
    if isinstance(problem, Problem) and len(problem.depots) > 1:
        refuse_options(given, ["depots", "needed", "opening"])
        tell(f"The depots and distances of {file.name} are kept too, so the seed changes nothing.")
        return _with_own_depots(source, problem, options)
    tell_if_distances_differ(source)
    tell(f"Only the places and demands of the customers of {file.name} are kept.")
    depots = _drawn_depots(options, sum(source.demands), source.rng(seed))
    # The depots were drawn on a square of side 100, and belong among the customers.
    for axis, values in zip("xy", zip(*source.points, strict=True), strict=True):
        for depot in depots:
            depot[axis] = round(min(values) + depot[axis] / 100 * (max(values) - min(values)), 6)
    for depot in depots:
        depot["capacity"] = max(depot["capacity"], math.ceil(2 * largest))
    name = f"{source.name}-n{len(source.points)}-d{len(depots)}-s{seed}"
    return _instance(name, depots, source.points, source.demands, options)


def _with_own_depots(source: Source, problem: Problem, options: Params) -> dict[str, Any]:
    assert problem.coordinates is not None
    nodes, depots = [problem.node_of(at) for at in range(len(problem.depots))], []
    for node, depot in zip(nodes, problem.depots, strict=True):
        (x, y), limit = problem.coordinates[node], depot.capacity
        depots.append({"x": x, "y": y, "cost": depot.cost})
        if limit < math.inf:
            depots[-1]["capacity"] = limit
    name = f"{source.name}-n{len(source.points)}-{options['capacity'] or 'mixed'}"
    instance = _instance(name, depots, source.points, source.demands, options)
    nodes += range(1, len(source.points) + 1)
    distances = problem.distances[np.ix_(nodes, nodes)]
    if not np.allclose(distances, euclidean([problem.coordinates[node] for node in nodes])):
        instance["distances"] = distances.tolist()
    return instance


def _drawn_depots(options: Params, demand: float, rng: random.Random) -> list[dict[str, Any]]:
    depots = options["depots"]
    usual = demand / min(options["needed"], 0.75 * depots)
    sizes = [max(math.ceil(usual * rng.uniform(0.8, 1.2)), 2 * DEMAND[1]) for _ in range(depots)]
    return [
        {
            "x": x,
            "y": y,
            "capacity": size,
            "cost": round(options["opening"] * size * rng.uniform(0.8, 1.6)),
        }
        for (x, y), size in zip(scatter(rng, depots, "random"), sizes, strict=True)
    ]


def _fleet(options: Params) -> Sequence[tuple[int, int]]:
    return [(max(options["capacity"], DEMAND[1]), 20)] if options["capacity"] else FLEET


def _instance(
    name: str,
    depots: list[dict[str, Any]],
    points: Sequence[Point],
    demands: Sequence[float],
    options: Params,
) -> dict[str, Any]:
    return {
        "format": "location",
        "version": formats.VERSION,
        "name": name,
        "depots": depots,
        "customers": [
            {"x": x, "y": y, "demand": demand}
            for (x, y), demand in zip(points, demands, strict=True)
        ],
        "vehicles": [{"capacity": capacity, "cost": cost} for capacity, cost in _fleet(options)],
    }


def tiny_problem() -> Problem:
    document = generate(complete(PARAMETERS, {"customers": 6, "depots": 3}), seed=0)
    return formats.parse_instance(document, Path("tiny"))
