"""Scenarios that tune the built-in solvers, on short runs."""

import functools
import math
import statistics
from pathlib import Path
from typing import Any

from benchmarks.search.scenario import UNSEEN, Params, Scenario, Trace
from tuner.base.plugin.catalogue import find_solver
from tuner.base.plugin.family import Limits, Result, complete
from tuner.designs.registry import read_study
from tuner_solvers.perishables import formats, generator


def own_solver(name: str, evaluations: int, fixed: Params, highs: dict | None = None) -> Scenario:
    """Returns a scenario for a perishables solver, on generated instances of 40 customers.

    The parameters in `fixed` are not tuned, and `highs` gives whole numbers other upper bounds.
    """
    solver, limits = find_solver(name), Limits(evaluations)
    study = {"solver": name, "instances": "instances/perishables/annex-1.json"}
    space = read_study(study | {"run": {"evaluations": 1}, "budget": {"runs": 1}}).space
    parameters = {
        p.name: {p.kind: [p.low, p.high], "log": p.log} if p.numeric else {p.kind: list(p.values)}
        for p in space.parameters
        if p.name not in fixed
    }
    for parameter, high in (highs or {}).items():
        parameters[parameter]["int"][1] = high

    @functools.cache
    def problem(instance: int) -> Any:
        document = generator.generate(complete(generator.PARAMETERS, {"customers": 40}), instance)
        return formats.parse_instance(document, Path("generated"))

    def solve(params: Params, instance: int, seed: int) -> Result:
        values = complete(solver.algorithm.parameters, params | fixed)
        return solver.algorithm.run(problem(instance), values, limits, seed)

    def cost(*run: Any) -> float | None:
        return solve(*run).cost

    def progress(*run: Any) -> Trace | None:
        result = solve(*run)
        trace = [(step, best) for step, _, best in result.trace]
        return None if result.cost is None else [*trace, (evaluations, result.cost)]

    @functools.cache
    def thesis(instance: int) -> float:
        return statistics.fmean(cost({}, instance, seed) or math.nan for seed in (1, 2))

    def quality(params: Params) -> float:
        runs = [(instance, seed) for instance in UNSEEN for seed in (1, 2, 3)]
        return statistics.fmean(
            100 * (cost(params, i, seed) or 2 * thesis(i)) / thesis(i) for i, seed in runs
        )

    return Scenario(
        parameters,
        cost,
        quality,
        "% of the thesis settings' cost",
        budgets=(200, 500, 1500),
        progress=progress,
    )
