"""Lets the tuner call PyVRP. It uses PyVRP's public interface, so PyVRP needs no changes."""

from typing import Any

import pyvrp
from pyvrp.search import NeighbourhoodParams, PerturbationParams
from pyvrp.stop import MaxRuntime


def run(params: dict[str, Any], instance: str, seed: int) -> dict[str, float]:
    """Solves the VRPLIB file `instance` with these parameters, and returns the run's metrics."""
    settings = pyvrp.SolveParams(
        ils=pyvrp.IteratedLocalSearchParams(history_length=params["history_length"]),
        penalty=pyvrp.PenaltyParams(
            solutions_between_updates=params["solutions_between_updates"],
            target_feasible=params["target_feasible"],
        ),
        neighbourhood=NeighbourhoodParams(num_neighbours=params["num_neighbours"]),
        perturbation=PerturbationParams(params["min_perturbations"], params["max_perturbations"]),
    )
    problem = pyvrp.read(instance, round_func="round")
    result = pyvrp.solve(problem, MaxRuntime(params["runtime"]), seed, False, params=settings)
    # An infeasible result costs infinity, which is recorded as a failed run.
    return {"cost": result.cost(), "routes": result.best.num_routes()}
