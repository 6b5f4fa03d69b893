"""Plans the final test: pairs of runs, doubled while the verdict is unclear, then the decision."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TypeVar

from tuner.designs.common.pairs import (
    Pair,
    TestedState,
    draw_pairs,
    fewest_seeds,
    paired_requests,
    runs_on,
    seed_for,
)
from tuner.execution.history import History, Plan
from tuner.execution.planner import TestSize
from tuner.execution.seeds import derive_seed, shuffled
from tuner.ledger.records import TEST, Run, objective_value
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


def continue_test(study: Study, history: History[Tested]) -> Plan[Tested] | None:
    """Called when the test's runs have all finished. None once the decision is in the ledger."""
    state = history.state
    if state.decided or not state.pairs or state.best is None:
        return None
    challenger, look, looks = state.best, state.look or 1, state.looks or 1
    state = replace(state, challenger=challenger, look=look, looks=looks)
    tuned, default = (runs_on(history, config) for config in (challenger, study.defaults))
    gain = measured_gain(study, [(tuned[pair], default[pair]) for pair in state.pairs], look, looks)
    if look < looks and worth_another_look(gain):
        more = [
            (instance, seed_for(study, TEST, instance, len(history.batches), at))
            for at, (instance, _) in enumerate(state.pairs)
        ]
        requests = paired_requests(history, [challenger, study.defaults], more)
        return Plan(TEST, requests, replace(state, pairs=[*state.pairs, *more], look=look + 1))
    best = challenger if holds_up(gain) else study.defaults
    return Plan(TEST, [], replace(state, best=best, decided=True))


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
