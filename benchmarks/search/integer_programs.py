"""Scenarios for HiGHS and CP-SAT on generated models. The cost is their own count of work."""

import random

import numpy as np

from benchmarks.search.scenario import OFF, ON, Params, Scenario, choice, real, real_solver, whole

PENALTY = 2  # for an unsolved model, times its work


def highs(variant: int) -> Scenario:
    """Knapsacks with several constraints, to optimality. The cost is simplex iterations."""
    import highspy

    parameters = {
        "presolve": choice("choose", "off"),
        "mip_heuristic_effort": real(0, 1, 0.05),
        "mip_pscost_minreliable": whole(0, 20, 8),
        "mip_lp_age_limit": whole(1, 100, 10, log=True),
        "mip_pool_age_limit": whole(1, 300, 30, log=True),
        "mip_pool_soft_limit": whole(1, 100_000, 10_000, log=True),
        "mip_allow_restart": ON,
        "mip_detect_symmetry": ON,
        "mip_heuristic_run_rins": ON,
        "mip_heuristic_run_rens": ON,
        "mip_heuristic_run_root_reduced_cost": ON,
        "mip_heuristic_run_zi_round": OFF,
    }

    def run(params: Params, instance: int, seed: int, items: int = 14, rows: int = 2) -> float:
        rng, solver = np.random.default_rng(instance), highspy.Highs()
        options = {"output_flag": "false", "threads": 1, "random_seed": seed, "mip_max_nodes": 2000}
        for name, value in (options | params).items():
            assert solver.setOptionValue(name, str(value)) == highspy.HighsStatus.kOk, name
        weights, taken = rng.integers(1, 100, (rows, items)), solver.addBinaries(items)
        for row in weights:
            solver.addConstr((taken * row).sum() <= int(row.sum()) // 2)
        solver.maximize((taken * (weights.mean(axis=0) + rng.integers(1, 50, items))).sum())
        solved = solver.getModelStatus() == highspy.HighsModelStatus.kOptimal
        return (1 + solver.getInfo().simplex_iteration_count) * (1 if solved else PENALTY)

    return real_solver("highs", parameters, run, aggregate="total")


def cp_sat(variant: int) -> Scenario:
    """Job shops, to optimality on one thread. The cost is its deterministic time, in ms."""
    from ortools.sat.python import cp_model

    parameters = {
        "linearization_level": choice("1", "0", "2"),
        "cp_model_probing_level": choice("2", "1", "0"),
        "symmetry_level": choice("2", "1", "0"),
        "search_branching": choice("AUTOMATIC_SEARCH", "FIXED_SEARCH", "PSEUDO_COST_SEARCH"),
        "initial_polarity": choice("POLARITY_FALSE", "POLARITY_TRUE", "POLARITY_RANDOM"),
        "cp_model_presolve": ON,
        "use_phase_saving": ON,
        "use_precedences_in_disjunctive_constraint": ON,
        "use_erwa_heuristic": OFF,
        "optimize_with_core": OFF,
        "restart_period": whole(5, 1000, 50, log=True),
        "variable_activity_decay": real(0.5, 0.99, 0.8),
        "random_branches_ratio": real(0, 0.3, 0),
        "max_size_to_create_precedence_literals_in_disjunctive": whole(0, 100, 60),
    }

    def run(params: Params, instance: int, seed: int, size: int = 6, limit: float = 0.015) -> float:
        rng, model = random.Random(instance), cp_model.CpModel()
        makespan, machines = model.new_int_var(0, 5000, ""), [[] for _ in range(size)]
        jobs = [[(m, rng.randint(1, 99)) for m in rng.sample(machines, size)] for _ in range(size)]
        for job in random.Random(seed).sample(jobs, size):  # its own seed changes little
            ready = 0
            for machine, length in job:
                start = model.new_int_var(0, 5000, "")
                machine.append(model.new_fixed_size_interval_var(start, length, ""))
                model.add(start >= ready)
                ready = start + length
            model.add(makespan >= ready)
        for machine in machines:
            model.add_no_overlap(machine)
        model.minimize(makespan)
        solver = cp_model.CpSolver()
        options = {"num_workers": 1, "random_seed": seed, "max_deterministic_time": limit} | params
        assert solver.parameters.merge_text_format(
            " ".join(f"{k}: {v}" for k, v in options.items())
        )
        solved = solver.solve(model) == cp_model.OPTIMAL
        return 1000 * (solver.deterministic_time if solved else PENALTY * limit)

    return real_solver("cp_sat", parameters, run, aggregate="total")
