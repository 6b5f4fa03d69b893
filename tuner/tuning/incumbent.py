"""Finds the incumbent: the configuration that looks best so far."""

import numpy as np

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
    expected = np.where(table.failed[-count:], np.inf, expected)
    return evidence.history.trials[table.trials[-count:][expected.argmin()]].params


def best_observed(evidence: Evidence, model: Surrogate | None = None) -> Config | None:
    """Returns the configuration whose own runs have the best mean score, with no smoothing.

    With a model, the scores are levelled between the blocks and carry its penalty for risk.
    """
    scores = evidence.table.scores[:, 0] if model is None else model.posterior.scores
    if not len(scores):
        return None
    trials = evidence.table.trials[-len(scores) :]
    _, trial, counts = np.unique(trials, return_inverse=True, return_counts=True)
    means = (np.bincount(trial, scores) / (counts + evidence.settings.evidence.prior_runs))[trial]
    return best_by(evidence, means if model is None else means + model.penalty(model.points))
