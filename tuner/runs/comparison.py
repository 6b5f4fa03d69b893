"""The one rule for what a run is compared with, and the scores that follow from it.

Costs on different instances cannot be compared, so a run is compared within a block: the runs on
its instance. Where the seed decides much of the cost, a block is the runs on one instance with one
seed. The search, the export, MLflow and the report all use this rule, so that they agree.
"""

from collections.abc import Sequence

import numpy as np
from scipy import special

from tuner.runs.objective import loss
from tuner.runs.records import Run
from tuner.statistics.censoring import censored_scores
from tuner.statistics.scores import normal_scores
from tuner.study.study import Study

# The seed matters if it explains this share of the scores' variance, at this level of significance.
SEED_SHARE = 0.25
SIGNIFICANCE = 0.01
FEWEST_DEGREES_OF_FREEDOM = 5


def blocks_of(instances: np.ndarray, seeds: np.ndarray, losses: np.ndarray) -> np.ndarray:
    """Returns a number for each run. Runs with the same number are compared with each other."""
    tasks = np.unique(instances * 2**31 + seeds, return_inverse=True)[1]
    return tasks if _seed_matters(instances, tasks, losses) else instances


def _seed_matters(instances: np.ndarray, tasks: np.ndarray, losses: np.ndarray) -> bool:
    """Whether an instance's runs differ more between seeds than within one seed, by an F test."""
    shared = np.bincount(tasks)[tasks] > 1
    tasks, instances = tasks[shared], instances[shared]
    between_df = len(set(tasks.tolist())) - len(set(instances.tolist()))
    within_df = len(tasks) - len(set(tasks.tolist()))
    if between_df < 1 or within_df < FEWEST_DEGREES_OF_FREEDOM:
        return False
    scores = normal_scores(losses[shared], instances)
    means = (np.bincount(tasks, scores) / np.maximum(np.bincount(tasks), 1))[tasks]
    between, within = means @ means / between_df, np.sum((scores - means) ** 2) / within_df
    if within >= (1 - SEED_SHARE) * np.sum(scores**2) / (between_df + within_df):
        return False
    return special.fdtrc(between_df, within_df, between / max(within, 1e-12)) < SIGNIFICANCE


def run_blocks(study: Study, runs: Sequence[Run]) -> np.ndarray:
    """Returns `blocks_of` these finished runs. The first objective decides if the seed matters."""
    return blocks_of(
        np.array([run.instance for run in runs], int),
        np.array([run.seed for run in runs], int),
        np.array([loss(study, run.outcome) for run in runs]),
    )


def run_scores(study: Study, runs: Sequence[Run], objective: int = 0) -> np.ndarray:
    """Returns each run's score: its rank within its block, on a normal scale. Lower is better."""
    losses = np.array([loss(study, run.outcome, objective) for run in runs])
    censored = np.array([run.was_capped for run in runs], bool) & study.caps_time
    return censored_scores(losses, censored, run_blocks(study, runs))
