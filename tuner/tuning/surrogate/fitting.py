"""Fits the surrogate to a search's runs, in a way that follows the study's aim."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tuner.runs.records import SurrogateState
from tuner.space.parameter import Config
from tuner.space.space import Space
from tuner.statistics.differences import solved_runs_of_many
from tuner.statistics.scores import normal_scores
from tuner.tuning.crashes import hard_instances
from tuner.tuning.evidence import Evidence
from tuner.tuning.surrogate.barrier import barrier_of
from tuner.tuning.surrogate.kernel import Guide
from tuner.tuning.surrogate.log_model import LogModel
from tuner.tuning.surrogate.model import Surrogate
from tuner.tuning.surrogate.risk import Risk, fit_risk
from tuner.tuning.surrogate.run_times import run_times


def fit_surrogate(
    evidence: Evidence, guides: Sequence[Guide] = (), state: SurrogateState | None = None
) -> Surrogate:
    """Returns a surrogate of the first objective's scores, with a penalty for likely crashes.

    A configuration that crashes on one instance of ten ranks well on the other nine, but it cannot
    win. So the runs on such hard instances get a model of their own, of where they fail.

    The fit starts from `state`.
    """
    settings = evidence.settings.surrogate
    defaults = None if guides else evidence.trusted_defaults  # a guide has tried them
    model = Surrogate(evidence.domain, settings, state, defaults, guides)
    logs, weights = learn_scores(evidence, model, evidence.table.points)
    if logs is not None:  # a mean also suffers from the risk of a very bad run
        latest, posterior = slice(-settings.most_runs, None), model.posterior
        seen = model.points, posterior.scores, posterior.fitted, logs[latest], weights[latest]
        risk = fit_risk(evidence.settings.risk, evidence.domain.choices, *seen)
        model.penalty = risk or model.penalty
    model.barrier = barrier_of(evidence)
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


def learn_scores(
    evidence: Evidence, model: Surrogate, points: np.ndarray
) -> tuple[np.ndarray | None, np.ndarray]:
    """Fits the model to the first objective's scores, in the study's aim.

    Ranks within blocks suit the aim `rank`. The other aims are means, so for them the size of a
    cost counts too, and a run is weighted by what its instance adds to the mean.

    `points` has one for each run. Returns what `_logs_and_weights` does, but no logarithms if the
    model has learnt from ranks alone.
    """
    table, settings = evidence.table, evidence.settings
    if evidence.study.aim == "rank" or table.failed.all():
        model.learn(points, table.scores[:, 0], table.blocks, table.total)
        return None, np.ones(len(table))
    logs, weights = _logs_and_weights(evidence)
    latest = slice(-settings.surrogate.most_runs, None)
    shared = weights[latest]
    if evidence.study.aim == "total":  # large instances get more runs, which share their weight
        instance = np.unique(table.instances[latest], return_inverse=True)[1]
        shared = shared / (np.bincount(instance) + settings.surrogate.prior_instance_runs)[instance]
    shared = np.maximum(shared / shared.mean(), settings.surrogate.least_weight)
    model.learn(points, _scores(evidence, logs), table.blocks, table.total, weights=shared)
    return logs, weights


def _scores(evidence: Evidence, logs: np.ndarray) -> np.ndarray:
    """Returns the latest runs' scores, from how far each lies above its instance's level.

    A score is the mean of that distance and of the run's rank. The distance tells bad from very
    bad, and the rank tells the good ones apart. A run is ranked in its own block if that is large,
    since one very bad run can shift a level. Otherwise it is ranked among all runs by distance.

    A failure scores as a poor run, and not as the worst. The model smooths over a step, so a larger
    one would keep the search from an optimum that lies just short of where runs fail.
    """
    table, settings = evidence.table, evidence.settings.surrogate
    if evidence.study.caps_time and (times := run_times(evidence, "objective")):
        model = times.logs
    else:
        if "scores" not in evidence.models:
            known = np.where(table.failed, np.nan, np.nan_to_num(logs))
            evidence.models["scores"] = LogModel(
                evidence, "scores", known, table.censored, table.blocks
            )
        model = evidence.models["scores"]
    above, failed = model.above, table.failed[model.rows]
    ranks = normal_scores(np.where(failed, np.inf, above), np.zeros(len(above), int))
    if not evidence.study.caps_time:  # capped runs would tie in their block
        _, block, sizes = np.unique(table.blocks, return_inverse=True, return_counts=True)
        is_large = sizes[block][model.rows] >= settings.runs_to_rank
        ranks = np.where(is_large, table.scores[model.rows, 0], ranks)
    distances = np.minimum((above - above.mean()) / (above.std() or 1), settings.most_deviations)
    return np.where(failed, settings.failure_score, (ranks + distances) / 2)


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
