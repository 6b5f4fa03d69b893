"""The surrogate of a study's observations, bent towards its aim, and what is best by them."""

import numpy as np

from tuner.designs.tune.observations import Observations
from tuner.designs.tune.state import TuneState
from tuner.runs.history import History
from tuner.space.encoding import SpaceDomain
from tuner.space.parameter import Config
from tuner.statistics.differences import solved_instances
from tuner.study.study import Study
from tuner.tuning.surrogate.acquisition import ModelSearch
from tuner.tuning.surrogate.risk import fit_risk
from tuner.tuning.surrogate.state import SurrogateState

PRIOR_RUNS = 2  # average runs that are added to a trial's own, so that luck counts for less
LOW_QUANTILE = 0.1
MOST_PENDING = 128
TEMPER = 0.5  # the power of an instance's weight in a total; at 1, a few instances drown the rest


def fit_surrogate(
    study: Study, domain: SpaceDomain, seen: Observations, state: SurrogateState | None
) -> ModelSearch:
    model, scores = ModelSearch(domain, state), seen.scores[:, 0]
    if study.aim == "rank" or not len(scores):
        model.learn(seen.points, scores, seen.blocks, seen.total)
        return model
    logs, weights = _against_level(study, seen)
    tempered = weights**TEMPER
    model.learn(
        seen.points, scores * tempered / np.sqrt(np.mean(tempered**2)), seen.blocks, seen.total
    )
    recent, posterior = slice(-len(model.points), None), model.posterior
    risk = fit_risk(
        domain.choices,
        model.points,
        posterior.scores,
        posterior.fitted,
        logs[recent],
        weights[recent],
    )
    model.penalty = risk or model.penalty
    return model


def _against_level(study: Study, seen: Observations) -> tuple[np.ndarray, np.ndarray]:
    """Each run's loss over its block's level, as a logarithm, and its instance's weight in the aim.

    Where losses are not all positive, the logarithm is that of 1 + the excess over the level.
    """
    losses, worked = seen.losses[:, 0], ~seen.failed
    logs, sizes = np.full(len(losses), np.nan), np.zeros(len(losses))
    if not worked.any():
        return logs, sizes + 1
    own = losses[worked]
    _, block, counts = np.unique(seen.blocks[worked], return_inverse=True, return_counts=True)
    ordered, first = own[np.lexsort((own, block))], np.cumsum(counts) - counts
    median = level = ordered[first + (counts - 1) // 2][block]
    if study.aim == "total":  # an instance with most runs far above its best ones counts in full
        level = ordered[first + np.minimum((LOW_QUANTILE * counts).astype(int), 2)][block]
    typical = np.bincount(block, np.abs(own)) / counts
    if (own > 0).all():
        ratio, sizes[worked] = np.log(own / level), median
    else:
        excess = (own - level) / np.where(typical, typical, np.abs(own).max() or 1)[block]
        ratio, sizes[worked] = np.sign(excess) * np.log1p(np.abs(excess)), typical[block]
    logs[worked] = np.where((solved_instances(typical) | (counts < 2))[block], np.nan, ratio)
    if study.aim != "total" or not sizes.any():
        return logs, np.ones(len(losses))
    sizes[~worked] = sizes[worked].mean()
    return logs, sizes / sizes.mean()


def pending_points(
    study: Study, history: History[TuneState], rng: np.random.Generator
) -> np.ndarray:
    """The points of the runs that are planned or in progress, or of a sample of them."""
    runs = history.unknown_runs
    configs = (
        history.trials[runs[at].trial].params for at in rng.permutation(len(runs))[:MOST_PENDING]
    )
    points = [study.space.encode(config) for config in configs if study.space.contains(config)]
    return np.reshape(points, (-1, len(study.space.free)))


def incumbent(
    history: History[TuneState], seen: Observations, expected: np.ndarray
) -> Config | None:
    """The trial of the successful run that is expected to be best. `expected` is for the latest."""
    count = len(expected)
    if not count or seen.failed[-count:].all():
        return None
    expected = np.where(seen.failed[-count:], np.inf, expected)
    return history.trials[seen.trials[-count:][expected.argmin()]].params


def observed_scores(seen: Observations, model: ModelSearch | None = None) -> np.ndarray:
    """For each of the latest runs, its trial's mean score, which no smoothing has touched."""
    scores = seen.scores[:, 0] if model is None else model.posterior.scores
    if not len(scores):
        return scores
    _, trial, counts = np.unique(
        seen.trials[-len(scores) :], return_inverse=True, return_counts=True
    )
    means = (np.bincount(trial, scores) / (counts + PRIOR_RUNS))[trial]
    return means if model is None else means + model.penalty(model.points)
