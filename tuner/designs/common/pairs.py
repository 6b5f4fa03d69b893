"""Paired runs: several configurations on the same instances with the same seeds."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from tuner.execution.history import History, Request, config_key
from tuner.execution.seeds import derive_seed, run_seed, shuffled
from tuner.ledger.records import TEST, BatchState, Run
from tuner.space.parameter import Config
from tuner.study.study import Study

FEWEST_PAIRS, MOST_PAIRS = 10, 50

Pair = tuple[int, int]  # an instance and a seed


def usual_test_pairs(study: Study, runs: int) -> int:
    """A tenth of the budget within bounds, rounded up to the same seeds for every test instance."""
    pairs = min(max(runs // 10, FEWEST_PAIRS), MOST_PAIRS)
    instances = len(study.test) or min(len(study.train), pairs)
    return instances if study.deterministic else instances * math.ceil(pairs / instances)


@dataclass(frozen=True)
class TestedState(BatchState):
    """The state of a design that ends in a final test."""

    pairs: Sequence[Pair] = ()  # of the batch's paired runs


def seed_for(study: Study, phase: str, instance: int, *parts: object) -> int:
    """A deterministic solver keeps one seed on an instance, so its runs need no repeating."""
    if study.deterministic:
        return run_seed(study.seed, "", instance)
    return run_seed(study.seed, phase, instance, *parts)


def draw_pairs(
    study: Study, phase: str, instances: Sequence[int], count: int, batch: int
) -> list[Pair]:
    order = shuffled(len(instances), derive_seed(study.seed, phase, batch))
    count = min(count, len(instances)) if study.deterministic else count
    chosen = [instances[order[index % len(order)]] for index in range(count)]
    return [(each, seed_for(study, phase, each, batch, at)) for at, each in enumerate(chosen)]


def final_pairs(study: Study, count: int, batch: int) -> list[Pair]:
    first = len(study.train) if study.test else 0
    return draw_pairs(study, TEST, range(first, len(study.instances)), count, batch)


def runs_on(history: History[Any], config: Config) -> dict[Pair, Run]:
    return {(run.instance, run.seed): run for run in history.runs_of(config)}


def paired_requests(
    history: History[Any], configs: list[Config], pairs: list[Pair]
) -> list[Request]:
    """The runs that are still missing, pair by pair, so that all meet the same machine load."""
    distinct = {config_key(config): config for config in configs}.values()
    done = [(config, runs_on(history, config)) for config in distinct]
    return [Request(config, *pair) for pair in pairs for config, had in done if pair not in had]
