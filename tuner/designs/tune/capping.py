"""Gives the runs of a batch their caps."""

from dataclasses import replace

import numpy as np

from tuner.base.caps import Cap
from tuner.designs.tune.envelopes import (
    RECENT,
    UNCAPPED_SHARE,
    envelopes,
    slow_starters,
    standings_of,
)
from tuner.designs.tune.observations import Observations
from tuner.designs.tune.state import TuneState
from tuner.designs.tune.study import TuneStudy
from tuner.designs.tune.time_caps import TimeCaps, generous_share
from tuner.runs.history import History, Plan, Request
from tuner.runs.records import CONFIRM, SEARCH
from tuner.runs.seeds import derive_seed
from tuner.space.parameter import Config

TIMED_DEFAULTS = 2  # uncapped runs, from which a time budget learns what the final test will take


def with_caps(
    study: TuneStudy, plan: Plan[TuneState], history: History[TuneState], seen: Observations
) -> Plan[TuneState]:
    """The final test has none. Nor has a race, but for a noisy time."""
    caps: list[Cap | None]
    if study.caps_time and (
        plan.phase == SEARCH or (plan.phase == CONFIRM and not study.deterministic)
    ):
        caps = _on_time(study, plan, history, seen)
    elif study.caps_cost and plan.phase == SEARCH:
        caps = _on_cost(study, plan.requests, history)
    else:
        return plan
    requests = [replace(each, cap=cap) for each, cap in zip(plan.requests, caps, strict=True)]
    return replace(plan, requests=requests)


def _on_time(
    study: TuneStudy, plan: Plan[TuneState], history: History[TuneState], seen: Observations
) -> list[Cap | None]:
    caps, share = TimeCaps(study, seen), generous_share(seen)
    is_timing = study.budget.time and len(history.runs_of(study.defaults)) < TIMED_DEFAULTS
    is_steered = plan.state.model is not None or study.sampler != "model"

    def cap(number: int, request: Request) -> Cap | None:
        if is_timing and request.params == study.defaults:
            return None
        # The initial design's runs are slow for the plain reason that most are bad.
        is_sampled = is_steered and _is_sampled(study, number, share)
        return caps.cap(request.instance, generous=is_sampled or plan.phase == CONFIRM)

    return [cap(*each) for each in enumerate(plan.requests, start=len(history.runs))]


def _is_sampled(study: TuneStudy, run: int, share: float) -> bool:
    return derive_seed(study.seed, "uncapped", run) % 1000 < 1000 * share


def _on_cost(
    study: TuneStudy, requests: list[Request], history: History[TuneState]
) -> list[Cap | None]:
    standings = standings_of(study, history.known_runs(-2 * RECENT))
    if standings is None:
        return [None] * len(requests)
    by_instance, given = envelopes(standings), [study.defaults, *study.starts, *study.warm_configs]

    def points_of(configs: list[Config]) -> np.ndarray:
        space, nowhere = study.space, [np.nan] * len(study.space.free)
        inside = [not study.growth or space.contains(config) for config in configs]
        return np.array(
            [space.encode(c) if ok else nowhere for c, ok in zip(configs, inside, strict=True)]
        )

    uncapped = [history.trials[trial].params for trial in standings.trials[standings.uncapped]]
    slow = slow_starters(standings, points_of(uncapped), points_of([r.params for r in requests]))
    return [
        None
        if slow[at]
        or each.params in given
        or _is_sampled(study, len(history.runs) + at, UNCAPPED_SHARE)
        else by_instance.get(each.instance)
        for at, each in enumerate(requests)
    ]
