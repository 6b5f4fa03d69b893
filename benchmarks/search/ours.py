"""Our tuning design, with the runs made in this process and not on Ray. The plan is the same."""

import time
from collections.abc import Sequence
from dataclasses import replace

from benchmarks.search.peers import Winners
from benchmarks.search.scenario import Cost, Params, Scenario
from tuner.designs.registry import design_of
from tuner.designs.tune.state import TuneState
from tuner.execution.loop.cadence import SMALLEST_BATCH, LaggedSchedule
from tuner.runs.history import History
from tuner.runs.planner import RunBudget, Wait
from tuner.runs.records import TEST, Outcome
from tuner.study.study import Study


def tune(study: Study, cost: Cost, timings: list[float] | None = None) -> tuple[Params, Params]:
    """The winner within the budget, and what is recommended after the final test.

    `timings` gets the seconds of planning for each run.
    """
    study, design = replace(study, batch=study.batch or SMALLEST_BATCH), design_of(study)
    history, planner = History(TuneState), design.planner(study)
    lag, runs = LaggedSchedule(history, study.batch), study.budget.runs
    while lag.may_plan():
        start = time.perf_counter()
        plan = planner.plan(history, RunBudget(runs, design.test_size(study, runs), lag.at_once))
        seconds = time.perf_counter() - start
        if plan is None:
            break
        if isinstance(plan, Wait):
            lag.wait()
            continue
        for run in history.add(plan)[2]:
            value = cost(history.trials[run.trial].params, run.instance, run.seed)
            run.outcome = Outcome(value, failure="exception" if value is None else None)
            if timings is not None and plan.phase != TEST:
                timings.append(seconds / len(plan.requests))
    return history.state.challenger or history.state.best, history.state.best


def ours(scenario: Scenario, budgets: Sequence[int], seed: int, **keys: object) -> Winners:
    """The peers have no final test, so what it leaves is kept apart, under "BUDGET tested"."""
    winners: Winners = {}
    for budget in budgets:
        study = scenario.study(
            budget={"runs": budget}, seed=seed, aggregate=scenario.aggregate, **keys
        )
        winners[budget], winners[f"{budget} tested"] = tune(study, scenario.cost_by_index)
    return winners
