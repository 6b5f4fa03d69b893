"""Finds the Pareto front of a study with several objectives."""

from collections.abc import Sequence

import numpy as np

from tuner.report.conclusions import Member
from tuner.runs.records import Run, Trial
from tuner.statistics.pareto import non_dominated
from tuner.study.study import Study


def measure(study: Study, trial: Trial, runs: Sequence[Run]) -> Member:
    """Returns a trial with the mean of each objective over its successful runs among these."""
    own = [run.outcome for run in runs if run.trial == trial.id and run.outcome]
    worked = [end for end in own if not end.failure]
    names = study.objectives if worked else ()
    means = {name: float(np.mean([end.metric(name) or 0 for end in worked])) for name in names}
    return Member(trial.params, trial.id, means, len(own), len(own) - len(worked))


def front_of(study: Study, members: Sequence[Member]) -> list[Member]:
    """Returns the members that no other dominates, the best in the first objective first.

    A member is left out if it failed more often than the median member, or in all its runs.
    """
    usual = np.median([member.failures for member in members] or [0])
    members = [member for member in members if member.means and member.failures <= usual]
    if not members:
        return []
    losses = np.array([list(member.means.values()) for member in members]) * study.signs
    kept = np.flatnonzero(non_dominated(losses))
    return [members[index] for index in kept[np.argsort(losses[kept, 0], kind="stable")]]
