"""Caps on cost: decides which runs of the search must stay within their instance's envelope."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tuner.runs.plan import Request
from tuner.space.parameter import Config
from tuner.tuning.capping.envelopes import EarlyStandings, early_standings, envelopes
from tuner.tuning.capping.sampling import is_spared
from tuner.tuning.evidence import Evidence
from tuner.tuning.surrogate.kernel import squared_distances


def with_cost_caps(
    evidence: Evidence, requests: list[Request], exempt: Sequence[Config]
) -> list[Request]:
    """Returns the requests with their envelopes.

    The `exempt` configurations get none. Nor do likely slow starters, or a random sample of the
    runs, from which later envelopes are drawn.
    """
    study, history, settings = evidence.study, evidence.history, evidence.settings.cost_caps
    known = list(filter(history.is_own, history.known_runs(-evidence.settings.evidence.memory)))
    # A run that is ahead because it breaks a constraint must not cap those that keep it.
    if breaking := set(evidence.table.runs[evidence.table.breaks].tolist()):
        known = [run for run in known if run.id not in breaking]
    standings = early_standings(study, settings, known[-2 * settings.recent_runs :])
    if standings is None:
        return requests
    by_instance = envelopes(standings, settings)
    is_slow = _are_slow_starters(evidence, standings, [each.params for each in requests])
    capped = []
    for at, request in enumerate(requests):
        is_sampled = is_spared(study.seed, len(history.runs) + at, settings.uncapped_share)
        if not (is_slow[at] or is_sampled or request.params in exempt):
            request = replace(request, cap=by_instance.get(request.task.instance))
        capped.append(request)
    return capped


def _are_slow_starters(
    evidence: Evidence, standings: EarlyStandings, configs: list[Config]
) -> np.ndarray:
    """Marks each configuration whose nearest uncapped runs started badly and then caught up."""
    settings, trials = evidence.settings.cost_caps, evidence.history.trials
    uncapped = [trials[trial].params for trial in standings.trials[standings.uncapped]]
    gaps = squared_distances(_points_of(evidence, configs), _points_of(evidence, uncapped))
    nearest = np.argsort(gaps, axis=1, kind="stable")[:, : settings.neighbours]
    caught_up = (standings.early_scores.mean(axis=1) - standings.final_scores)[standings.uncapped]
    return caught_up[nearest].mean(axis=1) > settings.catching_up


def _points_of(evidence: Evidence, configs: list[Config]) -> np.ndarray:
    """Returns their points. One that the space has ceased to allow is put at the centre."""
    space = evidence.study.space
    centre = [0.5] * len(space.free)
    points = [
        centre if evidence.grown_at and not space.contains(config) else space.encode(config)
        for config in configs
    ]
    return np.nan_to_num(np.array(points), nan=0.5)
