"""Explores the part of the space that was added to a study after it began."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.stats import qmc

from tuner.runs.allowance import Allowance
from tuner.tuning.evidence import Evidence
from tuner.tuning.proposers.initial_design import initial_runs
from tuner.tuning.proposers.proposer import Offer, Proposer, proposals_at


class AfterGrowth(Proposer[None]):
    """Proposes good points with the changed parameters drawn anew, where a model knows nothing.

    Args:
        changed: The names of the parameters whose ranges or choices have changed.
        spent: The runs of the budget that had been planned by then.
    """

    name = "after growth"

    def __init__(self, changed: Sequence[str], spent: int) -> None:
        self._changed, self._spent = changed, spent

    def takes_turn(self, evidence: Evidence, allowance: Allowance) -> bool:
        settings = evidence.settings.initial_design
        size = settings.growth_factor * initial_runs(settings, allowance.runs - self._spent)
        return allowance.spent < self._spent + size

    def propose(self, evidence: Evidence, state: None, allowance: Allowance) -> Offer[None]:
        return Offer(proposals_at(evidence.study.space, self._points(evidence, allowance.at_once)))

    def _points(self, evidence: Evidence, count: int) -> Iterator[np.ndarray]:
        settings, table, rng = evidence.settings.initial_design, evidence.table, evidence.rng
        is_changed = np.array([each.name in self._changed for each in evidence.study.space.free])
        chance_if_changed = max(1 / max(is_changed.sum(), 1), settings.redraw_chance)
        chance = np.where(is_changed, chance_if_changed, 1 / (2 * len(is_changed)))
        best_first = np.argsort(table.scores[:, 0], kind="stable")
        good = table.points[best_first[: len(table) // settings.good_one_in + 1]]
        hypercube = qmc.LatinHypercube(len(is_changed), rng=rng)
        while True:
            centres = good[rng.integers(len(good), size=count)]
            moved = (rng.random(centres.shape) < chance) | np.isnan(centres)
            yield from np.where(moved, hypercube.random(count), centres)
