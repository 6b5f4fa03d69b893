"""Sets a rule against one configuration, and against a separate study for each kind of instance.

All three have the same budget. An instance's kind is its number modulo 3, which only the separate
studies are told. Costs count the solver's work or result, and not its time.
Every instance counts alike, since one kind would make up most of a total.
"""

import argparse
import functools
import statistics
import tempfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.records import Record, Recorder
from benchmarks.search import sat
from benchmarks.search.scenario import ON, Params, Scenario, real, real_solver, whole
from benchmarks.selection import tours
from tests.simulated_pool import simulate_on
from tuner.base.plugin.catalogue import find_solver
from tuner.base.plugin.family import Limits, complete
from tuner.study.features.source import flattened

KINDS, RUNS = 3, 600
TRAIN, TEST, UNSEEN = range(30), range(60, 90), range(102, 132)
JUDGING_SEEDS = 8
FAILURE = 2  # times the defaults' cost: what a run without a solution counts as
Described = tuple[Scenario, Callable[[int], dict]]  # with each instance's features


def _of_clauses(clauses: sat.Clauses) -> dict[str, float]:
    literals = [literal for clause in clauses for literal in clause]
    return {
        "variables": max(map(abs, literals)),
        "clauses": len(clauses),
        "clause_length": len(literals) / len(clauses),
        "negated": statistics.fmean(literal < 0 for literal in literals),
    }


def ants() -> Described:
    """`time_windows/ants` without its local search, by distance, on three sizes and layouts."""
    parameters = {
        "ants": whole(1, 100, 10, log=True),
        "generations": whole(1, 5000, 15, log=True),
        "alpha": real(0, 8, 1),
        "beta": whole(0, 15, 6),
        "q0": real(0, 1, 0.65),
        "rho": real(0.01, 0.9, 0.1, log=True),
        "variability": real(0, 0.3, 0.1),
    } | dict.fromkeys(("adaptive_list", "extended_list", "levels"), ON)
    fixed, problem = {"three_opt": False, "cross": False}, {"objective": "distance"}
    kinds = [(40, "random", "long"), (100, "clustered", "short"), (250, "mixed", "long")]
    return _routing("time_windows/ants", parameters | fixed, 100, kinds, problem)


def n2() -> Described:
    """The tabu search `perishables/n2`, on three sizes and layouts."""
    parameters = {
        "particles": whole(1, 200, 10, log=True),
        "generations": whole(1, 5000, 1500, log=True),
        "tenure": whole(1, 200, 30, log=True),
        "nran": real(0.001, 1, 0.07, log=True),
        "restart": whole(1, 10_000, 100, log=True),
        "frequency": real(0, 100, 10),
        "decoder": "fill",
    } | dict.fromkeys(("follow", "fuse", "rotate"), real(0, 0.33, 0.25))
    kinds = [(15, "random"), (50, "clustered"), (150, "mixed")]
    return _routing("perishables/n2", parameters, 8000, kinds, {})


def _routing(
    name: str, parameters: dict, evaluations: int, kinds: list[tuple], options: dict
) -> Described:
    solver = find_solver(name)
    family = solver.family

    @functools.cache
    def problem(instance: int) -> object:
        kind = dict(zip(("customers", "layout", "horizon"), kinds[instance % KINDS], strict=False))
        _, text = family.generate(complete(family.generator_parameters, kind), instance + 1)
        with tempfile.TemporaryDirectory() as folder:
            (path := Path(folder, f"instance{family.suffixes[0]}")).write_text(text)
            return family.read(path, options)

    def run(params: Params, instance: int, seed: int) -> float | None:
        values = complete(solver.algorithm.parameters, params)
        return solver.algorithm.run(problem(instance), values, Limits(evaluations), seed).cost

    scenario = real_solver(f"{name.partition('/')[2]}-by-kind", parameters, run)
    return scenario, lambda instance: flattened(family.facts(problem(instance)))


SOLVERS: dict[str, Callable[[], Described]] = {
    "cryptominisat": lambda: (sat.cryptominisat(0), lambda at: _of_clauses(sat.small_formula(at))),
    "cadical": lambda: (sat.cadical(0), lambda at: _of_clauses(sat.formula_of(at, True))),
    "minisat": lambda: (
        sat.minisat(0, sat.unlike_formula),
        lambda at: _of_clauses(sat.unlike_formula(at)),
    ),
    "ants": ants,
    "n2": n2,
    "tours": lambda: (tours.annealing(), tours.features),
}


def _tuned(scenario: Scenario, kind: int | None, varied: dict | None, **keys: object) -> object:
    train, test = ([at for at in own if kind in (None, at % KINDS)] for own in (TRAIN, TEST))
    keys |= {"instances": {"train": train, "test": test}}
    study, instances = scenario.study(**keys), train + test
    study = replace(study, settings=study.settings.varied(varied or {}))
    return simulate_on(
        1, study, lambda params, at, seed: (scenario.cost(params, instances[at], seed), 1)
    ).conclusions


def _quality(scenario: Scenario, pick: Callable[[int], Params]) -> float:
    """Returns the cost on unseen instances, in percent of the defaults'."""
    defaults, seeds = scenario.study().defaults, range(1, JUDGING_SEEDS + 1)
    own, base = (
        np.array([[scenario.cost(side(at), at, seed) for seed in seeds] for at in UNSEEN], float)
        for side in (pick, lambda at: defaults)
    )
    ratios = own / np.nanmean(base, axis=1, keepdims=True)
    return float(100 * np.nan_to_num(ratios, nan=FAILURE).mean())


def measure(described: Described, method: str, seed: int, varied: dict | None = None) -> Record:
    scenario, features = described
    if method == "separate":
        keys = {"budget": {"runs": RUNS // KINDS}, "seed": seed}
        found = [_tuned(scenario, kind, varied, **keys).best.params for kind in range(KINDS)]
        return {"quality": _quality(scenario, lambda at: found[at % KINDS])}
    if method == "bold":  # a control: the specialists are the model's best, however unsure it is
        method, varied = "rule", {"rule.caution": 0}
    with tempfile.TemporaryDirectory() as folder:
        keys = {"budget": {"runs": RUNS}, "seed": seed}
        if method == "rule":
            table = pd.DataFrame([{"instance": at} | features(at) for at in (*TRAIN, *TEST)])
            table.to_csv(path := Path(folder, "features.csv"), index=False)
            keys |= {"features": str(path), "configurations": KINDS}
        found = _tuned(scenario, None, varied, **keys)
    single = _quality(scenario, lambda at: found.best.params)
    if method == "one":
        return {"quality": single}
    rule = found.findings.rule
    untested = _quality(scenario, lambda at: rule.pick(features(at))) if rule else single
    fields = {"single": single, "untested": untested, "has_rule": bool(found.rule)}
    return {"quality": untested if found.rule else single} | fields


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("solvers", nargs="*", default=list(SOLVERS))
    parser.add_argument("--studies", type=int, default=10)
    parser.add_argument("--methods", nargs="+", default=["rule", "one", "separate"])
    options = parser.parse_args()
    for name in options.solvers:
        described = SOLVERS[name]()
        for seed in range(1, options.studies + 1):
            for method in options.methods:
                how = functools.partial(measure, described, method, seed)
                Recorder(f"selection/real/{name}/{method}").once(
                    {"solver": name, "seed": seed}, how
                )


if __name__ == "__main__":
    main()
