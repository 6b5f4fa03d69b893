"""Chooses the configurations that enter the race."""

import math
from collections.abc import Sequence

import numpy as np

from tuner.runs.feasibility import breaches_by_trial
from tuner.space.parameter import Config
from tuner.statistics.differences import comparable
from tuner.tuning.evidence import Evidence
from tuner.tuning.incumbent import best_by, best_observed, own_merits
from tuner.tuning.stages.paired_runs import distinct
from tuner.tuning.stages.standings import defaults_are_behind
from tuner.tuning.surrogate.acquisition import Acquisition
from tuner.tuning.surrogate.fitting import expected_score
from tuner.tuning.surrogate.model import Surrogate
from tuner.tuning.surrogate.optuna_studies import with_random_inactive
from tuner.tuning.surrogate.run_times import run_times


def choose_finalists(
    evidence: Evidence, model: Surrogate, starts: Sequence[Config], runs: int
) -> list[Config]:
    """Returns the finalists for a race of so many runs, or none if every run has failed.

    They are the search's best, the defaults, the best of the starts, and then the search's others.
    """
    if evidence.table.failed.all():
        return []
    settings = evidence.settings.finalists
    count = min(max(runs // settings.runs_each, 2), settings.most)
    favourite = [
        each for each in [evidence.findings.favourite] if each and each != evidence.study.defaults
    ]
    best, *others = distinct([*favourite, *_from_search(evidence, model)])[:count]
    if evidence.study.caps_time and (times := run_times(evidence, "objective")):
        # The best in a far region may be very slow, and would use up the race's time.
        slowest = times.above([best])[0] + math.log(settings.slowest)
        others = [each for each in others if times.above([each])[0] < slowest]
    tried = [start for start in starts if evidence.history.runs_of(start)]
    tried.sort(key=lambda start: _mean_score(evidence, start))
    tried = tried[: max(runs // settings.runs_per_start, 1)]
    # Slow defaults that have clearly lost would take most of the race's time.
    has_lost = evidence.study.caps_time and defaults_are_behind(evidence)
    defaults = [evidence.study.defaults] if evidence.study.allows_defaults and not has_lost else []
    return distinct([best, *defaults, *tried, *others])[: max(runs // 2, 2)]


def _from_search(evidence: Evidence, model: Surrogate) -> list[Config]:
    """Returns configurations that are each the best by another measure, the most trusted first."""
    study, settings, rng = evidence.study, evidence.settings.finalists, evidence.rng
    acquisition = Acquisition(model, evidence.settings.acquisition, rng)
    optimum = with_random_inactive(acquisition.optima(settings.descent_rounds)[0], rng)
    failed = evidence.table.failed[-len(model.points) :].astype(float)
    failure_chance = np.maximum(model.posterior.mean(model.points, of=failed), 0)
    expected = model.expected(model.points) + own_merits(evidence, model)
    cautious = expected + settings.caution * failure_chance
    ranked = [
        best_by(evidence, cautious),
        study.space.decode(optimum.tolist()),
        best_observed(evidence, model),
    ]
    if study.deterministic:  # its runs hold no luck, so they are trusted above the model
        ranked = [_best_on_every_instance(evidence), *reversed(ranked)]
    if hard := evidence.crashes().hard:  # the model hardly notices a crash on one instance
        is_there = evidence.table.instances[-len(cautious) :] == hard[0]
        if (is_there & (failed == 0)).any():
            ranked.insert(1, best_by(evidence, np.where(is_there, cautious, np.inf)))
    if model.barrier:
        caution = evidence.settings.constraints.fallback_caution
        ranked.insert(1, best_by(evidence, cautious + model.barrier.at(model.points, caution)))
    ranked.append(_nearer_the_defaults(evidence, model, optimum))
    # Then the best that are far from every finalist so far, in case they lie in another basin.
    points = np.nan_to_num(model.points, nan=0.5)
    for _ in range(settings.far_finalists):
        taken = np.nan_to_num([study.space.encode(c) for c in ranked if c is not None], nan=0.5)
        is_far = np.abs(points[:, None] - taken).max(axis=2).min(axis=1) >= settings.apart
        if is_far.any():
            ranked.append(best_by(evidence, np.where(is_far, cautious, np.inf)))
    found = [config for config in ranked if config is not None and config != study.defaults]
    return distinct(found) or [study.defaults]


def _best_on_every_instance(evidence: Evidence) -> Config | None:
    """Returns the best, by the study's aim, of those that succeeded on all training instances."""
    study, table = evidence.study, evidence.table
    is_complete = np.bincount(table.trials, ~table.failed & ~table.capped) == len(study.train)
    runs = [evidence.history.runs[run] for run in table.runs]
    is_complete[list(breaches_by_trial(study, runs))] = False
    if not is_complete.any():
        return None
    rows = is_complete[table.trials]
    values = comparable(study.aim, table.instances[rows], table.losses[rows, 0])
    sums = np.bincount(table.trials[rows], values, len(is_complete))
    return evidence.history.trials[int(np.where(is_complete, sums, np.inf).argmin())].params


def _nearer_the_defaults(evidence: Evidence, model: Surrogate, point: np.ndarray) -> Config | None:
    """Returns the point's configuration, with each change that gains next to nothing undone."""
    space, defaults = evidence.study.space, evidence.study.defaults
    config = space.decode(point.tolist())
    if config is None or not space.contains(defaults):
        return None
    worst = expected_score(model, space, config) + evidence.settings.finalists.harmless
    for axis, default in enumerate(space.encode(defaults)):
        moved = np.where((np.arange(len(point)) == axis) & ~np.isnan(default), default, point)
        plainer = space.decode(moved.tolist())
        if plainer is not None and expected_score(model, space, plainer) <= worst:
            point, config = moved, plainer
    return config


def _mean_score(evidence: Evidence, config: Config) -> float:
    own = evidence.table.trials == evidence.history.runs_of(config)[0].trial
    return float(evidence.table.scores[own, 0].mean()) if own.any() else math.inf
