"""Fits the surrogate to a search's runs, in a way that follows the study's aim."""

import math
from dataclasses import replace

import numpy as np

from tuner.space.parameter import Config
from tuner.space.space import Space
from tuner.statistics.differences import solved_runs_of_many
from tuner.tuning.crashes import hard_instances
from tuner.tuning.evidence import Evidence
from tuner.tuning.surrogate.model import Surrogate
from tuner.tuning.surrogate.risk import Risk, fit_risk


def fit_surrogate(evidence: Evidence) -> Surrogate:
    """Returns a surrogate of the first objective's scores, with a penalty for likely crashes.

    A configuration that crashes on one instance of ten ranks well on the other nine, but it cannot
    win. So the runs on such hard instances get a model of their own, of where they fail.
    """
    model = _fit_to_scores(evidence)
    if chance := crash_chance(evidence):
        other_penalty, price = model.penalty, evidence.settings.crashes.price
        model.penalty = lambda points: other_penalty(points) + price * chance(points)
    return model


def crash_chance(evidence: Evidence) -> Risk | None:
    """Returns a model of the chance of failing on a hard instance, or None if there is none."""
    table, settings = evidence.table, evidence.settings
    if not (hard := hard_instances(settings.crashes, table.instances, table.failed)):
        return None
    rows, chances = np.isin(table.instances, hard), settings.crashes.chances
    risk = replace(settings.risk, chances=chances, prior=(1 / len(chances),) * len(chances))
    failed = table.failed[rows].astype(float)
    return Risk(risk, evidence.domain.choices, table.points[rows], failed, price=1)


def _fit_to_scores(evidence: Evidence) -> Surrogate:
    """Returns a surrogate of the first objective's scores, in the study's aim.

    Ranks alone suit the aim `rank`. The other aims are means, so for them an instance's scores are
    weighted by what it adds to the mean, and the risk of a very bad run gets a penalty.
    """
    table, settings = evidence.table, evidence.settings
    model = Surrogate(evidence.domain, settings.surrogate, evidence.findings.surrogate)
    scores = table.scores[:, 0]
    if evidence.study.aim == "rank":
        model.learn(table.points, scores, table.blocks, table.total)
        return model
    logs, weights = _logs_and_weights(evidence)
    tempered = weights**settings.surrogate.weight_power
    weighted = scores * tempered / np.sqrt(np.mean(tempered**2))
    model.learn(table.points, weighted, table.blocks, table.total)
    latest = slice(-len(model.points), None)
    risk = fit_risk(
        settings.risk,
        evidence.domain.choices,
        model.points,
        model.posterior.scores,
        model.posterior.fitted,
        logs[latest],
        weights[latest],
    )
    model.penalty = risk or model.penalty
    return model


def expected_score(model: Surrogate, space: Space, config: Config) -> float:
    """Returns the score that the model expects of a configuration; infinite outside the space."""
    if not space.contains(config):
        return math.inf
    return float(model.expected(np.array([space.encode(config)]))[0])


def _logs_and_weights(evidence: Evidence) -> tuple[np.ndarray, np.ndarray]:
    """Returns how far each run lies above its block's level, and its weight in the study's aim.

    The first is the logarithm of the run's loss over that level, or NaN where that says nothing.
    Where losses are not all positive, it is the logarithm of 1 plus the relative excess.
    """
    table, aim = evidence.table, evidence.study.aim
    worked = ~table.failed
    logs, sizes = np.full(len(table), np.nan), np.zeros(len(table))
    if not worked.any():
        return logs, np.ones(len(table))
    losses = table.losses[worked, 0]
    _, block, counts = np.unique(table.blocks[worked], return_inverse=True, return_counts=True)
    ordered, first = losses[np.lexsort((losses, block))], np.cumsum(counts) - counts
    median = level = ordered[first + (counts - 1) // 2][block]
    if aim == "total":  # from a low level, an instance on which most runs are slow counts in full
        low = (evidence.settings.surrogate.level_quantile * counts).astype(int)
        level = ordered[first + np.minimum(low, 2)][block]
    typical = np.bincount(block, np.abs(losses)) / counts
    if (losses > 0).all():
        above, sizes[worked] = np.log(losses / level), median
    else:
        excess = (losses - level) / np.where(typical, typical, np.abs(losses).max() or 1)[block]
        above, sizes[worked] = np.sign(excess) * np.log1p(np.abs(excess)), typical[block]
    logs[worked] = np.where(solved_runs_of_many(block, losses) | (counts < 2)[block], np.nan, above)
    if aim != "total" or not sizes.any():
        return logs, np.ones(len(table))
    sizes[~worked] = sizes[worked].mean()
    return logs, sizes / sizes.mean()
