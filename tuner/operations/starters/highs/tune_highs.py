"""Lets the tuner call HiGHS. Each parameter of the study is one of HiGHS' options."""

from typing import Any

import highspy


def run(params: dict[str, Any], instance: str, seed: int, seconds: float) -> dict[str, float]:
    """Solves the MPS or LP file `instance` with these options, and returns the run's metrics."""
    solver = highspy.Highs()
    fixed = {"output_flag": False, "threads": 1, "random_seed": seed, "time_limit": float(seconds)}
    for name, value in {**fixed, **params}.items():
        if solver.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise ValueError(f"HiGHS does not take {name} = {value!r}")
    if solver.readModel(instance) == highspy.HighsStatus.kError:
        raise ValueError(f"HiGHS cannot read {instance}")
    solver.run()
    info = solver.getInfo()
    gap = info.mip_gap  # infinite without a solution, and the run is then infeasible
    if not solver.getLp().integrality_ and solver.getModelStatus().name == "kOptimal":
        gap = 0  # a pure LP has none
    return {"cost": info.objective_function_value, "gap": gap, "nodes": info.mip_node_count}
