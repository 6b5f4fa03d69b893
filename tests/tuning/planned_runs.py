"""Prints the runs that repeatable studies plan, as JSON. It works here and in 76af55b."""

import json
import random
import sys

from benchmarks.search import closed_form
from tests.helpers import simulate, study_of
from tests.simulated_pool import simulate_on

SCENARIOS = ["valley", "conditional", "categorical", "cliff"]
SCENARIOS += ["risky", "plateau", "seeded", "good_defaults"]
REALS = {name: {"float": [0, 1], "default": 0.9} for name in "xy"}
LEVELS = {name: {"levels": [0.1, 0.5, 0.9], "default": 0.9} for name in "xy"}
GRID = {name: {"int": [0, 5], "default": 5} for name in "xy"}
FRONT = {"objectives": ["cost", "seconds"]}
# These are the paths of the method that the scenarios leave out.
OTHERS = {
    **{name: (REALS, {"sampler": name}) for name in ("tpe", "cmaes", "qmc", "random")},
    "front": (REALS, FRONT),
    "nsga2": (REALS, FRONT | {"sampler": "nsga2"}),
    "starts": (REALS, {"start": [{"x": 0.2, "y": 0.2}], "forbid": ["x + y < 0.3"]}),
    "tiny": (REALS, {"budget": {"runs": 7}}),
    "total": (REALS, {"aggregate": "total", "batch": 20}),
    "rank": (REALS, {"aggregate": "rank"}),
    "time caps": (REALS, {"objective": "seconds", "run": {"timeout": 500}}),
    "solver time": (REALS, {"budget": {"solver_time": 900}}),
    "cost caps": (REALS, {"capping": True, "budget": {"runs": 250}}),
    "deterministic": (GRID, {"deterministic": True}),
    "exhaustive": (GRID, {"deterministic": True, "budget": {"runs": 300}}),
    "factorial": (LEVELS, {"design": "factorial", "budget": {"runs": 300}}),
}


def plan_of(history):
    runs = [
        (getattr(r.phase, "name", r.phase), r.batch, r.trial, r.instance, r.seed, repr(r.cap))
        for r in history.runs
    ]
    return {"runs": runs, "trials": [trial.params for trial in history.trials]}


def scenario_plan(name, runs):
    case = getattr(closed_form, name)(0)
    study = case.study(budget={"runs": runs}, aggregate=case.aggregate)
    return plan_of(simulate(study, case.cost_by_index))


def other_plan(name):
    parameters, keys = OTHERS[name]

    def solver(params, instance, seed):
        luck = random.Random(repr((seed, sorted(params.items())))).lognormvariate(0, 0.1)
        cost = luck * (1 + instance) * (1 + (params["x"] - 0.3) ** 2 + (params["y"] - 0.6) ** 2)
        trace = [(2**at, cost * (1 + 1 / 2**at)) for at in range(10)]
        return trace if name == "cost caps" else cost, luck * 30 ** params["x"]

    instances = {"train": list(range(6)), "test": list(range(6, 11))}
    usual = {"instances": instances, "budget": {"runs": 120}, "repeatable": True}
    study = study_of(parameters, **usual | keys)
    conclusions = simulate_on(4, study, solver).conclusions
    return plan_of(conclusions) | {"best": conclusions.best.params}


if __name__ == "__main__":
    plans = {name: scenario_plan(name, int(sys.argv[1])) for name in SCENARIOS}
    print(json.dumps(plans | {name: other_plan(name) for name in OTHERS}))
