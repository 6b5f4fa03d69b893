"""Envelopes: how far behind a run may be, at each effort, and still end among the good ones.

They are those of de Souza, Ritt and López-Ibáñez (2022), but drawn from a sample of runs that go on
regardless. So a slow starter that ends well widens them, and where a run's early standing says
little about its end there are none.
"""

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from tuner.base.caps import Cap, Checkpoint
from tuner.base.curves import CELLS_PER_DOUBLING, cell_of, end_of, loss_at
from tuner.runs.objective import loss
from tuner.runs.records import Run
from tuner.statistics.scores import normal_scores
from tuner.study.study import Study
from tuner.tuning.phases import SEARCH
from tuner.tuning.settings import CostCapSettings


@dataclass(frozen=True)
class EarlyStandings:
    """How recent runs stood at each checkpoint, and how they ended. Arrays have a row for each run.

    A run is ranked among its company: the runs on its instance that were made at about its time.
    """

    trials: np.ndarray
    instances: np.ndarray
    companies: np.ndarray  # a number for each; an instance's latest company has the instance's id
    uncapped: np.ndarray  # marks the runs that had no envelope
    whole: np.ndarray  # marks the runs that no envelope stopped
    efforts: dict[int, np.ndarray]  # for each instance, where its checkpoints lie
    early: np.ndarray  # [run, checkpoint]: the best loss by then
    early_scores: np.ndarray  # the same as scores
    final: np.ndarray  # the loss at the end
    final_scores: np.ndarray

    def correlation(self, checkpoint: int) -> float:
        """Returns how well the standing at a checkpoint predicts the end, among uncapped runs."""
        early = self.early_scores[self.uncapped, checkpoint]
        final = self.final_scores[self.uncapped]
        return float(np.corrcoef(early, final)[0, 1]) if early.std() and final.std() else 0.0


def early_standings(
    study: Study, settings: CostCapSettings, runs: Sequence[Run]
) -> EarlyStandings | None:
    """Returns the standings of the latest runs, or None until enough have reported progress."""
    told = [(r, r.outcome) for r in runs if r.phase == SEARCH and r.outcome and r.outcome.curve]
    told = told[-settings.recent_runs :]
    whole_efforts: dict[int, list[float]] = {}
    for run, end in told:
        if end.capped is None:
            whole_efforts.setdefault(run.instance, []).append(end.curve[-1][0])
    efforts = {
        instance: _checkpoint_efforts(statistics.median(own), settings.halvings)
        for instance, own in whole_efforts.items()
        if len(own) >= settings.fewest_on_instance
    }
    told = [(run, end) for run, end in told if run.instance in efforts]
    uncapped = np.array([run.cap is None for run, _ in told], bool)
    if uncapped.sum() < settings.fewest_uncapped:
        return None
    instances = np.array([run.instance for run, _ in told])
    early = np.array(
        [[loss_at(end.curve, at) for at in efforts[run.instance].tolist()] for run, end in told]
    )
    final = np.array([loss(study, end) for _, end in told])
    companies = _companies(instances, settings.company)
    return EarlyStandings(
        trials=np.array([run.trial for run, _ in told]),
        instances=instances,
        companies=companies,
        uncapped=uncapped,
        whole=np.array([end.capped is None for _, end in told]),
        efforts=efforts,
        early=early,
        early_scores=np.column_stack([normal_scores(each, companies) for each in early.T]),
        final=final,
        final_scores=normal_scores(final, companies),
    )


def _checkpoint_efforts(whole_effort: float, halvings: Sequence[float]) -> np.ndarray:
    last_cell = cell_of(whole_effort)
    return np.array([end_of(last_cell - int(CELLS_PER_DOUBLING * each)) for each in halvings])


def _companies(instances: np.ndarray, size: int) -> np.ndarray:
    """Splits each instance's runs into companies of about `size` that follow each other in time.

    The search improves as it goes, so beside its first runs every later one would look good.
    """
    companies = instances.copy()
    for instance in np.unique(instances):
        rows = np.flatnonzero(instances == instance)[::-1]
        ages = np.minimum(np.arange(len(rows)) // size, max(round(len(rows) / size) - 1, 0))
        companies[rows] += ages * (instances.max() + 1)
    return companies


def envelopes(standings: EarlyStandings, settings: CostCapSettings) -> dict[int, Cap]:
    """Returns the cap for each instance that has one."""
    found: dict[int, list[Checkpoint]] = {}
    for at in range(len(settings.halvings)):
        if standings.correlation(at) >= settings.least_correlation:
            for instance, checkpoint in _checkpoints(standings, settings, at).items():
                found.setdefault(instance, []).append(checkpoint)
    return {instance: Cap(envelope=tuple(own)) for instance, own in found.items()}


def _checkpoints(seen: EarlyStandings, settings: CostCapSettings, at: int) -> dict[int, Checkpoint]:
    """Returns each instance's checkpoint number `at`, where the runs so far justify one."""
    standing, early = ndtr(seen.early_scores[:, at]), seen.early[:, at]
    ended_well = seen.uncapped & (ndtr(seen.final_scores) <= settings.good)
    if not ended_well.any():
        return {}
    of_good_runs = np.quantile(standing[ended_well][-settings.good_runs :], settings.good_kept)
    allowed = max(of_good_runs + settings.margin, settings.least_allowed)
    if allowed >= 1:
        return {}
    usual_early, usual_final = np.full((2, len(early)), np.nan)
    for company in np.unique(seen.companies):
        rows = seen.companies == company
        if (known := rows & seen.whole & np.isfinite(early)).any():
            usual_early[rows] = np.median(early[known])
            usual_final[rows] = np.median(seen.final[known])
    # The slope is the share of an early lag that is left at the end, in runs that would be stopped.
    behind = seen.uncapped & (standing > allowed) & np.isfinite(early) & (early > usual_early)
    early_lag, final_lag = (early - usual_early)[behind], (seen.final - usual_final)[behind]
    if not behind.any() or (slope := float(np.median(final_lag / early_lag))) <= 0:
        return {}
    # A lag far beyond any that has ended badly may be another kind of run, such as an annealing.
    relative_lag = early_lag / np.maximum(np.abs(usual_early[behind]), 1e-300)
    most_lag = settings.reach * relative_lag[(seen.final_scores > 0)[behind]].max(initial=0)
    found = {}
    for instance, efforts in seen.efforts.items():
        rows = np.flatnonzero(seen.companies == instance)
        worst = float(np.quantile(early[rows], allowed, method="higher"))
        offset = float(usual_final[rows[0]] - slope * usual_early[rows[0]])
        known = float(usual_early[rows[0]] + most_lag * abs(usual_early[rows[0]]))
        if math.isfinite(worst + offset + known) and worst < known:
            found[instance] = Checkpoint(float(efforts[at]), worst, offset, slope, known)
    return found
