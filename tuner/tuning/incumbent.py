"""Finds the incumbent: the configuration that looks best so far."""

import numpy as np
from scipy import special

from tuner.space.parameter import Config
from tuner.tuning.evidence import Evidence
from tuner.tuning.surrogate.model import Surrogate


def best_by(evidence: Evidence, expected: np.ndarray) -> Config | None:
    """Returns the configuration of the successful run with the lowest expected score, if any.

    `expected` has a score for each of the last rows of the table of runs.
    """
    table, count = evidence.table, len(expected)
    if not count or table.failed[-count:].all():
        return None
    # A capped run has not shown that it would have ended well, or at all.
    is_unproven = (table.failed | table.censored)[-count:]
    if is_unproven.all():
        is_unproven = table.failed[-count:]
    if not (is_unproven | table.breaks[-count:]).all():
        is_unproven = is_unproven | table.breaks[-count:]
    expected = np.where(is_unproven, np.inf, expected)
    return evidence.history.trials[table.trials[-count:][expected.argmin()]].params


def best_observed(evidence: Evidence, model: Surrogate | None = None) -> Config | None:
    """Returns the configuration whose own runs have the best mean score, with no smoothing.

    With a model, the scores are levelled between the blocks and carry its penalty for risk.
    """
    scores = evidence.table.barred_scores[:, 0] if model is None else model.posterior.scores
    if not len(scores):
        return None
    trials = evidence.table.trials[-len(scores) :]
    _, trial, counts = np.unique(trials, return_inverse=True, return_counts=True)
    means = (np.bincount(trial, scores) / (counts + evidence.settings.evidence.prior_runs))[trial]
    return best_by(evidence, means if model is None else means + model.added(model.points))


def own_merits(evidence: Evidence, model: Surrogate) -> np.ndarray:
    """Returns how much worse each run's configuration really is than the model expects.

    The model takes all that it cannot explain for noise. If a configuration's repeated runs agree
    more closely than that, the rest is no luck, and its own runs deserve some trust.
    Without this, a solver with no noise could lose its best configuration to a neighbour.
    """
    table, posterior = evidence.table, model.posterior
    latest = slice(-len(posterior.scores), None)
    trial = np.unique(table.trials[latest], return_inverse=True)[1]
    is_whole = ~(table.failed | table.capped)[latest]
    counts = np.bincount(trial, is_whole)
    residuals = np.where(is_whole, posterior.scores - posterior.fitted, 0)
    means = np.bincount(trial, residuals) / np.maximum(counts, 1)
    if not (freedom := np.maximum(counts - 1, 0).sum()):
        return np.zeros(len(trial))
    # A few repeats may agree by chance, so this is the most noise that they leave plausible.
    squares = np.sum((residuals - means[trial])[is_whole] ** 2)
    noise = squares / special.chdtri(freedom, 1 - evidence.settings.finalists.noise_level)
    misfit = max(model.kernel.noise - noise, 0)
    trust = counts * misfit / np.maximum(counts * misfit + noise, 1e-12)
    return (trust * means)[trial]
