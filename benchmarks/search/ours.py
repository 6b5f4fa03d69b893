"""Runs our tuner on a scenario: the real study loop and ledger, with one simulated worker."""

from collections.abc import Sequence

from benchmarks.records import Record
from benchmarks.search.scenario import Scenario
from tests.simulated_pool import simulate_on

RUN_SECONDS = 1  # the budget is in runs, so any length will do


def ours(scenario: Scenario, budgets: Sequence[int], seed: int) -> Record:
    """Runs a study for each budget, and returns the quality of its winner.

    The peers have no final test, so "quality" is that of the winner before ours. "tested" is the
    quality of what the study recommends after its final test, which may be the defaults.
    """
    quality, tested = {}, {}
    for budget in budgets:
        study = scenario.study(budget={"runs": budget}, seed=seed, aggregate=scenario.aggregate)
        simulation = simulate_on(1, study, lambda *run: (scenario.cost_by_index(*run), RUN_SECONDS))
        quality[budget] = scenario.quality(simulation.conclusions.challenger.params)
        tested[budget] = scenario.quality(simulation.conclusions.best.params)
    return {"quality": quality, "tested": tested}
