"""Plans the final test: pairs of runs, doubled while the verdict is unclear, then the decision."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TypeVar

from tuner.designs.common.pairs import (
    Pair,
    TestedState,
    draw_pairs,
    fewest_seeds,
    finished_pairs,
    paired_requests,
    runs_on,
    seed_for,
)
from tuner.runs.history import History, Plan
from tuner.runs.planner import RunBudget, TestSize, Urgency, Wait
from tuner.runs.records import TEST, Run, objective_value
from tuner.runs.seeds import derive_seed, shuffled
from tuner.space.parameter import Config
from tuner.statistics.gain import MOST_LOOKS, Gain, paired_gain, worth_another_look
from tuner.study.study import Study

Tested = TypeVar("Tested", bound=TestedState)


def final_pairs(study: Study, count: int, batch: int) -> list[Pair]:
    instances = range(len(study.train) if study.test else 0, len(study.instances))
    order = shuffled(len(instances), derive_seed(study.seed, "test instances", batch))
    used = [instances[at] for at in order[: max(count // fewest_seeds(study), 1)]]
    return draw_pairs(study, TEST, used, count, batch)


def start_test(
    study: Study, history: History[Tested], challenger: Config | None, size: TestSize
) -> Plan[Tested]:
    """With no challenger, or with the defaults as one, there is nothing to test."""
    state = replace(type(history.state)(), best=challenger, look=1, looks=1)
    if challenger is None or challenger == study.defaults or not size.first:
        return Plan(TEST, [], replace(state, decided=True))
    pairs = final_pairs(study, size.first, len(history.batches))
    looks = min(max(size.most // size.first, 1).bit_length(), MOST_LOOKS)
    state = replace(state, challenger=challenger, pairs=pairs, looks=looks)
    return Plan(TEST, paired_requests(history, [challenger, study.defaults], pairs), state)


def continue_test(
    study: Study, history: History[Tested], budget: RunBudget
) -> Plan[Tested] | Wait | None:
    """None once the decision is in the ledger."""
    state, time_is_up = history.state, budget.urgency == Urgency.TIME_IS_UP
    if state.decided or not state.pairs or state.best is None:
        return None
    challenger, look, looks = state.best, state.look or 1, state.looks or 1
    state = replace(state, challenger=challenger, look=look, looks=looks)
    both = [challenger, study.defaults]
    if budget.workload is None and not history.all_known:
        return Wait()
    pairs = finished_pairs(history, both, state.pairs)
    if cut := len(state.pairs) - len(pairs):
        if not time_is_up:
            return _run_ahead(study, history, state, both, budget)
        state = replace(state, pairs=pairs, pairs_cut=cut)
        if not pairs:
            return Plan(TEST, [], replace(state, decided=True))
    tuned, default = (runs_on(history, config) for config in both)
    gain = measured_gain(study, [(tuned[pair], default[pair]) for pair in pairs], look, looks)
    if look < looks and worth_another_look(gain) and not time_is_up:
        state = replace(state, pairs=_doubled(study, pairs), look=look + 1)
        return Plan(TEST, paired_requests(history, both, state.pairs), state)
    best = challenger if holds_up(gain) else study.defaults
    return Plan(TEST, [], replace(state, best=best, decided=True))


def _doubled(study: Study, pairs: Sequence[Pair]) -> list[Pair]:
    more = [(at, seed_for(study, TEST, at, seed, len(pairs))) for at, seed in pairs]
    return [*pairs, *more]


def _run_ahead(
    study: Study, history: History[Tested], state: Tested, both: list[Config], budget: RunBudget
) -> Plan[Tested] | Wait:
    """Gives idle workers the pairs of later looks. They count only if their look is reached."""
    pairs, idle = state.pairs, budget.workload.idle if budget.workload else 0
    for _ in range((state.looks or 1) - (state.look or 1)):
        pairs = _doubled(study, pairs)
    requests = paired_requests(history, both, pairs)[: idle + idle % 2]
    return Plan(TEST, requests, state) if requests else Wait()


def measured_gain(
    study: Study, runs: Sequence[tuple[Run, Run]], look: int = 1, looks: int = 1
) -> Gain:
    """The first run of each pair against the second, in the study's aim."""
    table = {
        "instance": [tuned.instance for tuned, _ in runs],
        "tuned": [objective_value(study, tuned.outcome) for tuned, _ in runs],
        "default": [objective_value(study, default.outcome) for _, default in runs],
    }
    return paired_gain(table, study.signs[0] < 0, study.deterministic, study.aim, look, looks)


def holds_up(gain: Gain) -> bool:
    """Whether to recommend the challenger: it won, or at least was ahead and failed no more."""
    if gain.verdict in ("better", "worse"):
        return gain.verdict == "better"
    if gain.mean is None:
        return gain.tuned_failures <= gain.default_failures
    return gain.mean > 0 and gain.tuned_failures <= gain.default_failures + 1
