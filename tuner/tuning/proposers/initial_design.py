"""The initial design: points that are spread over the space before there is a model to ask."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.stats import qmc

from tuner.runs.allowance import Allowance
from tuner.runs.seeds import derive_seed
from tuner.tuning.evidence import Evidence
from tuner.tuning.proposers.proposer import Offer, Proposer, proposals_at
from tuner.tuning.settings import InitialDesignSettings
from tuner.tuning.surrogate.kernel import squared_distances


@dataclass(frozen=True)
class Drawn:
    """How many points of the design have been used."""

    points: int = 0


class InitialDesign(Proposer[Drawn]):
    """Proposes Latin hypercubes (McKay, Beckman and Conover 1979) until enough is known."""

    name = "initial design"
    state_type = Drawn

    def takes_turn(self, evidence: Evidence, allowance: Allowance) -> bool:
        settings, table = evidence.settings.initial_design, evidence.table
        size = max(initial_runs(settings, allowance.runs), settings.fewest_runs)
        if evidence.findings.surrogate and not _has_no_lead(evidence):
            return False  # the estimate of a budget in time may have grown since it ended
        if any(np.nansum(table.seconds) > settings.time_share * p.whole for p in allowance.purses):
            size = settings.fewest_runs
        history = evidence.history
        is_planned = table.total >= size or history.count >= size
        if not is_planned or table.total < size / 2 or _has_no_lead(evidence):
            return True
        if allowance.workload is None:
            return False
        # Its quick runs come back first, and on their own would draw the search to quick settings.
        first = itertools.islice(filter(history.is_own, history.runs), math.ceil(size))
        unknown = {run.id for run in history.unknown_runs} - table.provisional.keys()
        missing = [run for run in first if run.id in unknown]
        return len(missing) > settings.most_missing * size

    def propose(
        self, evidence: Evidence, state: Drawn | None, allowance: Allowance
    ) -> Offer[Drawn]:
        state = state or Drawn()
        points = _points(evidence, allowance.runs, state.points)
        return Offer(proposals_at(evidence.study.space, points), state)

    def with_runs(self, state: Drawn | None, runs: list[int | None]) -> Drawn:
        return Drawn((state or Drawn()).points + len(runs))


def initial_runs(settings: InitialDesignSettings, budget: int) -> float:
    """Returns the size of the initial design for a budget of so many runs."""
    return min(settings.share * budget, settings.most_runs)


def _has_no_lead(evidence: Evidence) -> bool:
    """Whether every run has failed, or run out of time, so that none says where to look."""
    table = evidence.table
    return not table.solved.any() if evidence.study.caps_time else bool(table.failed.all())


def _points(evidence: Evidence, budget: int, first: int) -> Iterator[np.ndarray]:
    """Yields the points of one small hypercube after another, from the one with number `first`.

    A small budget could not find its way back to good defaults, so its points keep some parameters
    at their defaults. While no run gives a lead, the points keep away from those that were tried.
    """
    study, table, rng = evidence.study, evidence.table, evidence.rng
    settings, axes = evidence.settings.initial_design, len(study.space.free)
    count = settings.hypercube_points
    small = evidence.settings.small_budget
    moved_share = max(budget / small.runs, small.fewest_moved / max(axes, 1))
    is_lost = table.total > 0 and _has_no_lead(evidence)
    stays_near = moved_share < 1 and study.space.contains(study.defaults)
    for number in itertools.count(first // count):
        hypercube = qmc.LatinHypercube(axes, rng=derive_seed(study.seed, "hypercube", number))
        points = hypercube.random(count)
        if is_lost:
            candidates = hypercube.random(settings.candidates_per_point * count)
            points = _far_from(table.points[-settings.most_avoided :], candidates, count)
        elif stays_near:
            defaults = np.array(study.space.encode(study.defaults))
            kept = (rng.random(points.shape) >= moved_share) & ~np.isnan(defaults)
            points = np.where(kept, defaults, points)
        yield from points[0 if is_lost else max(first - number * count, 0) :]


def _far_from(failed: np.ndarray, candidates: np.ndarray, count: int) -> np.ndarray:
    """Picks `count` candidates, each the farthest from the failed points and the earlier picks."""
    gaps = squared_distances(candidates, np.nan_to_num(failed, nan=0.5)).min(axis=1)
    chosen = []
    for _ in range(count):
        chosen.append(candidates[gaps.argmax()])
        gaps = np.minimum(gaps, squared_distances(candidates, chosen[-1][None])[:, 0])
    return np.array(chosen)
