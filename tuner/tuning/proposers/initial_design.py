"""The initial design: points that are spread over the space before there is a model to ask."""

from collections.abc import Iterator

import numpy as np
from scipy.stats import qmc

from tuner.runs.allowance import Allowance
from tuner.tuning.evidence import Evidence
from tuner.tuning.proposers.proposer import Offer, Proposer, proposals_at
from tuner.tuning.settings import InitialDesignSettings
from tuner.tuning.surrogate.kernel import squared_distances


class InitialDesign(Proposer[None]):
    """Proposes Latin hypercubes (McKay, Beckman and Conover 1979) until enough is known."""

    name = "initial design"

    def takes_turn(self, evidence: Evidence, allowance: Allowance) -> bool:
        settings, table = evidence.settings.initial_design, evidence.table
        size = initial_runs(settings, allowance.runs)
        if allowance.spent < size or table.total < size / 2 or table.failed.all():
            return True
        if allowance.workload is None:
            return False
        # Its quick runs come back first, and on their own would draw the search to quick settings.
        unknown = evidence.history.unknown_runs
        missing = [run for run in unknown if run.id < size and run.id not in table.provisional]
        return len(missing) > settings.most_missing * size

    def propose(self, evidence: Evidence, state: None, allowance: Allowance) -> Offer[None]:
        points = _points(evidence, allowance.runs, allowance.at_once)
        return Offer(proposals_at(evidence.study.space, points))


def initial_runs(settings: InitialDesignSettings, budget: int) -> float:
    """Returns the size of the initial design for a budget of so many runs."""
    return min(settings.share * budget, settings.most_runs)


def _points(evidence: Evidence, budget: int, count: int) -> Iterator[np.ndarray]:
    """Yields hypercubes of `count` points.

    A small budget could not find its way back to good defaults, so its points keep some parameters
    at their defaults. While every run has failed, the points keep away from the failed ones.
    """
    study, table, rng = evidence.study, evidence.table, evidence.rng
    settings, axes = evidence.settings.initial_design, len(study.space.free)
    hypercube = qmc.LatinHypercube(axes, rng=rng)
    moved_share = max(budget / settings.small_budget, settings.fewest_moved / max(axes, 1))
    all_failed = table.total > 0 and table.failed.all()
    stays_near = moved_share < 1 and study.space.contains(study.defaults)
    while True:
        points = hypercube.random(count)
        if all_failed:
            candidates = hypercube.random(settings.candidates_per_point * count)
            points = _far_from(table.points[-settings.most_avoided :], candidates, count)
        elif stays_near:
            defaults = np.array(study.space.encode(study.defaults))
            kept = (rng.random(points.shape) >= moved_share) & ~np.isnan(defaults)
            points = np.where(kept, defaults, points)
        yield from points


def _far_from(failed: np.ndarray, candidates: np.ndarray, count: int) -> np.ndarray:
    """Picks `count` candidates, each the farthest from the failed points and the earlier picks."""
    gaps = squared_distances(candidates, np.nan_to_num(failed, nan=0.5)).min(axis=1)
    chosen = []
    for _ in range(count):
        chosen.append(candidates[gaps.argmax()])
        gaps = np.minimum(gaps, squared_distances(candidates, chosen[-1][None])[:, 0])
    return np.array(chosen)
