"""Paired runs: several configurations on the same instances with the same seeds."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from tuner.runs.history import History, Request, config_key
from tuner.runs.planner import TestSize
from tuner.runs.records import SEARCH, BatchState, Run
from tuner.runs.seeds import derive_seed, run_seed, shuffled
from tuner.space.parameter import Config
from tuner.study.study import Study

FEWEST_PAIRS, MOST_PAIRS = 10, 50  # at the final test's first look
MOST_PAIRS_IN_ALL = 400

Pair = tuple[int, int]  # an instance and a seed


def usual_test_size(study: Study, runs: int) -> TestSize:
    """A tenth of the budget within bounds, rounded up to the same seeds for every test instance."""
    pairs = min(max(runs // 10, FEWEST_PAIRS), MOST_PAIRS)
    instances = len(study.test) or min(len(study.train), pairs // fewest_seeds(study))
    if study.deterministic:
        return TestSize(instances, instances)
    first = instances * max(math.ceil(pairs / instances), fewest_seeds(study))
    most = max(runs // 2, 4 * len(study.test), 2 * FEWEST_PAIRS)
    return TestSize(first, max(first, min(4 * first, most, MOST_PAIRS_IN_ALL)))


def fewest_seeds(study: Study) -> int:
    """A run is measured against the other runs on its instance, so a relative aim needs two."""
    return 2 if study.aim == "relative" and not study.deterministic else 1


@dataclass(frozen=True)
class TestedState(BatchState):
    """The state of a design that ends in a final test. `best` is the defaults if they are kept."""

    pairs: Sequence[Pair] = ()  # of all the race's or the final test's paired runs so far
    challenger: Config | None = None  # what the final test sets against the defaults
    look: int | None = None  # how often the test has looked at its runs; None in format 1
    looks: int | None = None  # and how often it may
    decided: bool | None = None
    pairs_cut: int | None = None  # of the final test, left out because the time was up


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


def runs_on(history: History[Any], config: Config) -> dict[Pair, Run]:
    """Without the search's capped runs, which a deterministic solver's race or test must repeat."""
    return {
        (run.instance, run.seed): run
        for run in history.runs_of(config)
        if run.phase != SEARCH or not run.was_capped
    }


def paired_requests(
    history: History[Any], configs: Sequence[Config], pairs: Sequence[Pair]
) -> list[Request]:
    """The runs that are still missing, pair by pair, so that all meet the same machine load."""
    distinct = {config_key(config): config for config in configs}.values()
    done = [(config, runs_on(history, config)) for config in distinct]
    return [Request(config, *pair) for pair in pairs for config, had in done if pair not in had]


def finished_pairs(
    history: History[Any], configs: Sequence[Config], pairs: Sequence[Pair]
) -> list[Pair]:
    done = [runs_on(history, config) for config in configs]
    return [pair for pair in pairs if all(pair in own and own[pair].outcome for own in done)]
