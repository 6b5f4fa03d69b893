"""The default proposer, which asks the surrogate where good configurations are likely to lie."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from tuner.runs.allowance import Allowance
from tuner.study.formats.earlier_studies import MOST_WARM_STARTS
from tuner.tuning.cheap.trust import guided_surrogate, unguided_surrogate
from tuner.tuning.evidence import Evidence
from tuner.tuning.incumbent import best_by, best_observed
from tuner.tuning.proposers.optuna_samplers import TpeProposer
from tuner.tuning.proposers.proposer import Offer, Proposer, proposals_at
from tuner.tuning.proposers.undoing import ending_with_undone
from tuner.tuning.surrogate.acquisition import Acquisition, Penalty
from tuner.tuning.surrogate.model import Surrogate
from tuner.tuning.surrogate.optuna_studies import with_random_inactive
from tuner.tuning.surrogate.run_times import run_times


class SurrogateProposer(Proposer[None]):
    """Proposes by Thompson sampling (Thompson 1933), with a share near the best runs so far."""

    name = "surrogate"

    def propose(self, evidence: Evidence, state: None, allowance: Allowance) -> Offer[None]:
        model = guided_surrogate(evidence)
        pending = _pending_points(evidence) if allowance.workload else None
        settings, price = evidence.settings.acquisition, _price_of_time(evidence, allowance)
        if evidence.has_small_budget(allowance):
            small = evidence.settings.small_budget
            settings = replace(settings, elites=small.elites, boldness=small.boldness, tpe_share=0)
        acquisition = Acquisition(model, settings, evidence.rng, pending, price)
        points = _points(evidence, model, acquisition)
        if evidence.sources:
            unguided = Acquisition(
                unguided_surrogate(evidence), settings, evidence.rng, pending, price
            )
            points = _mixed(evidence, points, unguided.proposals(), model)
        proposals = proposals_at(evidence.study.space, points)
        best = best_by(evidence, model.fitted)
        if evidence.is_real:
            proposals = ending_with_undone(proposals, evidence, allowance, model, best)
        mixed_with = [TpeProposer.name] if settings.tpe_share else []
        return Offer(proposals, best=best, surrogate=model.state, mixed_with=mixed_with)


def _points(evidence: Evidence, model: Surrogate, acquisition: Acquisition) -> Iterator[np.ndarray]:
    """Yields the surrogate's points, mixed with some that go by the runs in case it is wrong."""
    settings, rng = evidence.settings.acquisition, evidence.rng
    from_model, best = acquisition.proposals(), best_observed(evidence, model)
    if best is None:
        yield from from_model
        return
    centre, runs = np.array(evidence.study.space.encode(best)), len(evidence.history.runs_of(best))
    while True:
        if rng.random() >= settings.local_share:
            yield next(from_model)
        elif runs < settings.most_repeats and rng.random() < settings.repeat_share:
            runs += 1
            yield with_random_inactive(centre, rng)
        else:
            yield acquisition.neighbour(centre)


def _mixed(
    evidence: Evidence,
    guided: Iterator[np.ndarray],
    unguided: Iterator[np.ndarray],
    model: Surrogate,
) -> Iterator[np.ndarray]:
    """Yields the guided points, mixed with some that test the sources from both ends.

    Those are the points that a source rates best, and points that no source had a say in, since it
    may rate the truly best ones badly. After an earlier study, the first also probe each parameter.
    """
    settings, rng = evidence.settings.cheap, evidence.rng
    probing_runs = MOST_WARM_STARTS + settings.probing_runs * len(model.domain.choices)
    is_probing = evidence.table.total < probing_runs and any(
        source.kind == "earlier" for source in evidence.sources
    )
    while True:
        if is_probing and rng.random() < settings.probe_share:
            yield _probe(model, settings.probe_candidates, rng)
        elif (draw := rng.random()) < settings.unguided_share:
            yield next(unguided)
        elif draw > 1 - settings.lead_share and len(model.leads):
            yield with_random_inactive(rng.choice(model.leads), rng)
        else:
            yield next(guided)


def _probe(model: Surrogate, candidates: int, rng: np.random.Generator) -> np.ndarray:
    """Returns the best point, with one parameter moved far from every value that it has had."""
    point = with_random_inactive(model.points[model.fitted.argmin()], rng)
    axes, values = rng.integers(len(point), size=candidates), rng.random(candidates)
    farthest = np.abs(np.nan_to_num(model.points, nan=0.5)[:, axes] - values).min(axis=0).argmax()
    return np.where(np.arange(len(point)) == axes[farthest], values[farthest], point)


def _price_of_time(evidence: Evidence, allowance: Allowance) -> Penalty | None:
    """Returns a penalty for slow runs, if the budget is in time and the objective is not.

    It fades as the time is used up, so that the search explores with quick runs and then goes
    wherever the best are. That is the cost cooling of Lee and others (2020).
    """
    if not allowance.purses or evidence.study.caps_time or evidence.study.is_timed:
        return None
    purse = min(allowance.purses, key=lambda each: each.left / each.whole)
    weight = evidence.settings.acquisition.thrift * max(purse.left / purse.whole, 0)
    if not weight or (times := run_times(evidence, purse.measure)) is None:
        return None
    return lambda points: weight * times.logs.expected(points)


def _pending_points(evidence: Evidence) -> np.ndarray:
    """Returns the points of the runs that are planned or in progress, or of a sample of them."""
    history, space = evidence.history, evidence.study.space
    runs = list(filter(history.is_own, history.unknown_runs))
    most = evidence.settings.acquisition.most_pending
    sample = evidence.rng.permutation(len(runs))[:most]
    configs = (history.trials[runs[at].trial].params for at in sample)
    points = [space.encode(config) for config in configs if space.contains(config)]
    return np.reshape(points, (-1, len(space.free)))
