"""The benchmark's scenarios, by name."""

import functools

from benchmarks.search import closed_form, integer_programs, metaheuristics, run_times, sat
from benchmarks.search.own_solvers import own_solver
from benchmarks.search.scenario import Scenario

SMOOTH = {
    "valley": closed_form.valley,
    "conditional": closed_form.conditional,
    "categorical": closed_form.categorical,
    "cliff": closed_form.cliff,
    "chromatic": lambda variant: own_solver(
        "perishables/chromatic", 1500, {"carry": False}, {"population": 1000, "restart": 10_000}
    ),
    "n2": lambda variant: own_solver("perishables/n2", 8000, {"decoder": "fill"}),
}
TRAPS = {
    "risky": closed_form.risky,
    "plateau": closed_form.plateau,
    "seeded": closed_form.seeded,
    "good_defaults": closed_form.good_defaults,
}
REAL = {
    "minisat": sat.minisat,
    "cadical": sat.cadical,
    "pyvrp": metaheuristics.pyvrp_routes,
    "evolution": metaheuristics.differential_evolution,
    "highs": integer_programs.highs,
    "cp_sat": integer_programs.cp_sat,
}
# The other benchmarks also have these.
NEWER = {"cryptominisat": sat.cryptominisat, "cma_es": metaheuristics.modular_cma_es}
RUN_TIMES = {
    "steep": run_times.steep,
    "ridge": run_times.ridge,
    "mixed": run_times.mixed,
    "rarely_slow": run_times.rarely_slow,
}
FOR_CONTROLS = {"well_set": run_times.well_set}
GROUPS = {"smooth": SMOOTH, "traps": TRAPS, "real": REAL}
SCENARIOS = SMOOTH | TRAPS | REAL


@functools.cache
def scenario(name: str, variant: int = 0) -> Scenario:
    """Returns a scenario. A variant above 0 moves a closed form's optimum, to try changes on."""
    return (SCENARIOS | NEWER | RUN_TIMES | FOR_CONTROLS)[name](variant)
