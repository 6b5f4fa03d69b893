"""Our tuning design, with the runs made in this process and not on Ray. The plan is the same."""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace

from benchmarks.search.peers import Winners
from benchmarks.search.scenario import Params, Scenario
from tuner.designs.registry import design_of
from tuner.designs.tune.state import TuneState
from tuner.execution.history import History
from tuner.execution.planner import LAG, PlanningLag, RunBudget, Wait
from tuner.ledger.records import TEST, Outcome
from tuner.operations.resume import SMALLEST_BATCH
from tuner.study.study import Study


def tune(
    study: Study,
    cost: Callable[[Params, int, int], float | None],
    timings: list[float] | None = None,
) -> Params:
    """The winner. `timings` gets the seconds of planning for each run."""
    study = replace(study, batch=study.batch or SMALLEST_BATCH)
    history, planner = History(TuneState), design_of(study).planner(study)
    lag = PlanningLag(history, LAG)
    while lag.may_plan():
        start = time.perf_counter()
        plan = planner.plan(history, RunBudget(study.budget.runs, 0))
        seconds = time.perf_counter() - start
        if isinstance(plan, Wait):
            lag.waiting_for_all = True
            continue
        if plan.phase == TEST:
            break
        for run in history.add(plan)[2]:
            value = cost(history.trials[run.trial].params, run.instance, run.seed)
            run.outcome = Outcome(value, failure="exception" if value is None else None)
            if timings is not None:
                timings.append(seconds / len(plan.requests))
    return plan.state.best


def ours(scenario: Scenario, budgets: Sequence[int], seed: int, **keys: object) -> Winners:
    studies = {b: scenario.study(budget={"runs": b}, seed=seed, **keys) for b in budgets}
    return {budget: tune(study, scenario.cost) for budget, study in studies.items()}
