"""Caps on cost: how far behind a run may be, at each effort, and still end among the good ones.

The envelopes are those of de Souza, Ritt and López-Ibáñez (2022), but drawn from a share of runs
that go on regardless. So a slow starter that ends well widens them, and where early standing says
little there are none.
"""

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from tuner.base.caps import Cap, Checkpoint
from tuner.base.curves import CELLS_PER_DOUBLING, cell_of, end_of, loss_at
from tuner.runs.records import SEARCH, Run, loss
from tuner.statistics.scores import normal_scores
from tuner.study.study import Study
from tuner.tuning.surrogate.kernel import squared_distances

UNCAPPED_SHARE = 1 / 7  # of the runs
RECENT = 600  # runs
COMPANY = 10  # runs on an instance, close in time, among which a run has its standing
HALVINGS = np.arange(5, 0, -0.5)  # of a whole run's effort, at which the checkpoints lie
GOOD = 0.2  # the share of an instance's runs that end well
FEWEST_UNCAPPED, FEWEST_ON_INSTANCE = 24, 3
REMEMBERED, KEPT = 15, 0.6  # good runs, and the share that the envelope would have let through
LEAST_ALLOWED = 0.3  # of a company
LEAST_CORRELATION = 0.4
REACH = 1.5  # times the largest lag that has been seen to end badly
NEIGHBOURS, CATCHING_UP = 4, 0.7  # uncapped runs, and their mean gain in score, for a slow starter
MARGIN = 0.05  # of the standing


@dataclass(frozen=True)
class Standings:
    """[run, checkpoint]: the best loss so far and its score on the instance; both at the end."""

    trials: np.ndarray
    instances: np.ndarray
    companies: np.ndarray  # a number for each; an instance's latest has the instance's own
    uncapped: np.ndarray  # the runs that had no envelope
    whole: np.ndarray  # and those that no envelope stopped
    efforts: dict[int, np.ndarray]  # each instance's checkpoints
    early: np.ndarray
    early_scores: np.ndarray
    final: np.ndarray
    final_scores: np.ndarray

    def correlation(self, checkpoint: int) -> float:
        """Between the standing there and at the end, among the runs that had no envelope."""
        early, final = (
            self.early_scores[self.uncapped, checkpoint],
            self.final_scores[self.uncapped],
        )
        return float(np.corrcoef(early, final)[0, 1]) if early.std() and final.std() else 0.0


def standings_of(study: Study, runs: Sequence[Run]) -> Standings | None:
    """None until enough runs have told their progress."""
    told = [(r, r.outcome) for r in runs if r.phase == SEARCH and r.outcome and r.outcome.curve]
    told = told[-RECENT:]
    ends: dict[int, list[float]] = {}
    for run, end in told:
        if end.capped is None:
            ends.setdefault(run.instance, []).append(end.curve[-1][0])
    efforts = {
        instance: np.array([end_of(cell - int(CELLS_PER_DOUBLING * each)) for each in HALVINGS])
        for instance, own in ends.items()
        for cell in [cell_of(statistics.median(own))]
        if len(own) >= FEWEST_ON_INSTANCE
    }
    told = [(run, end) for run, end in told if run.instance in efforts]
    uncapped = np.array([run.cap is None for run, _ in told], bool)
    if uncapped.sum() < FEWEST_UNCAPPED:
        return None
    instances = np.array([run.instance for run, _ in told])
    early = np.array(
        [[loss_at(end.curve, at) for at in efforts[run.instance].tolist()] for run, end in told]
    )
    final = np.array([loss(study, end) for _, end in told])
    companies = _companies(instances)
    return Standings(
        np.array([run.trial for run, _ in told]),
        instances,
        companies,
        uncapped,
        np.array([end.capped is None for _, end in told]),
        efforts,
        early,
        np.column_stack([normal_scores(each, companies) for each in early.T]),
        final,
        normal_scores(final, companies),
    )


def _companies(instances: np.ndarray) -> np.ndarray:
    """The search moves on, and beside its first runs every later one would look good."""
    companies = instances.copy()
    for instance in np.unique(instances):
        rows = np.flatnonzero(instances == instance)[::-1]
        ages = np.minimum(np.arange(len(rows)) // COMPANY, max(round(len(rows) / COMPANY) - 1, 0))
        companies[rows] += ages * (instances.max() + 1)
    return companies


def envelopes(seen: Standings) -> dict[int, Cap]:
    """By instance."""
    found: dict[int, list[Checkpoint]] = {}
    for at in range(len(HALVINGS)):
        if seen.correlation(at) >= LEAST_CORRELATION:
            for instance, checkpoint in _checkpoints(seen, at).items():
                found.setdefault(instance, []).append(checkpoint)
    return {instance: Cap(envelope=tuple(own)) for instance, own in found.items()}


def slow_starters(seen: Standings, their_points: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Whether each point's nearest uncapped runs, which are at `their_points`, have caught up."""
    gains = (seen.early_scores.mean(axis=1) - seen.final_scores)[seen.uncapped]
    gaps = squared_distances(*(np.nan_to_num(each, nan=0.5) for each in (points, their_points)))
    return gains[np.argsort(gaps, axis=1, kind="stable")[:, :NEIGHBOURS]].mean(axis=1) > CATCHING_UP


def _checkpoints(seen: Standings, at: int) -> dict[int, Checkpoint]:
    standing, early = ndtr(seen.early_scores[:, at]), seen.early[:, at]
    good = standing[seen.uncapped & (ndtr(seen.final_scores) <= GOOD)][-REMEMBERED:]
    allowed = max(np.quantile(good, KEPT) + MARGIN, LEAST_ALLOWED) if len(good) else 1
    if allowed >= 1:
        return {}
    usual_early, usual_final = np.full((2, len(early)), np.nan)
    for company in np.unique(seen.companies):
        rows = seen.companies == company
        if (known := rows & seen.whole & np.isfinite(early)).any():
            usual_early[rows] = np.median(early[known])
            usual_final[rows] = np.median(seen.final[known])
    # How much of a lag is left at the end, in the runs that would have been stopped.
    behind = seen.uncapped & (standing > allowed) & np.isfinite(early) & (early > usual_early)
    lag, left = (early - usual_early)[behind], (seen.final - usual_final)[behind]
    if not behind.any() or (slope := float(np.median(left / lag))) <= 0:
        return {}
    # A lag far beyond any that has ended badly may be another kind of run, such as an annealing.
    ended_badly = (seen.final_scores > 0)[behind]
    most_lag = REACH * (lag / np.maximum(np.abs(usual_early[behind]), 1e-300))[ended_badly].max(
        initial=0
    )
    found = {}
    for instance, efforts in seen.efforts.items():
        rows = np.flatnonzero(seen.companies == instance)
        worst = float(np.quantile(early[rows], allowed, method="higher"))
        offset = float(usual_final[rows[0]] - slope * usual_early[rows[0]])
        known = float(usual_early[rows[0]] + most_lag * abs(usual_early[rows[0]]))
        if math.isfinite(worst + offset + known) and worst < known:
            found[instance] = Checkpoint(float(efforts[at]), worst, offset, slope, known)
    return found
