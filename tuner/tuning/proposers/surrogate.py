"""The default proposer, which asks the surrogate where good configurations are likely to lie."""

from collections.abc import Iterator

import numpy as np

from tuner.runs.allowance import Allowance
from tuner.tuning.evidence import Evidence
from tuner.tuning.incumbent import best_by, best_observed
from tuner.tuning.proposers.proposer import Offer, Proposer, proposals_at
from tuner.tuning.surrogate.acquisition import Acquisition
from tuner.tuning.surrogate.fitting import fit_surrogate
from tuner.tuning.surrogate.model import Surrogate
from tuner.tuning.surrogate.optuna_studies import with_random_inactive


class SurrogateProposer(Proposer[None]):
    """Proposes by Thompson sampling (Thompson 1933), with a share near the best runs so far."""

    name = "surrogate"
    fits_surrogate = True

    def propose(self, evidence: Evidence, state: None, allowance: Allowance) -> Offer[None]:
        model = fit_surrogate(evidence)
        pending = _pending_points(evidence) if allowance.workload else None
        acquisition = Acquisition(model, evidence.settings.acquisition, evidence.rng, pending)
        proposals = proposals_at(evidence.study.space, _points(evidence, model, acquisition))
        return Offer(proposals, best=best_by(evidence, model.fitted), surrogate=model.state)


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


def _pending_points(evidence: Evidence) -> np.ndarray:
    """Returns the points of the runs that are planned or in progress, or of a sample of them."""
    history, space = evidence.history, evidence.study.space
    runs, most = history.unknown_runs, evidence.settings.acquisition.most_pending
    sample = evidence.rng.permutation(len(runs))[:most]
    configs = (history.trials[runs[at].trial].params for at in sample)
    points = [space.encode(config) for config in configs if space.contains(config)]
    return np.reshape(points, (-1, len(space.free)))
