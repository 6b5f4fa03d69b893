"""Finds the Pareto front of a study with several objectives."""

from collections.abc import Mapping, Sequence

import numpy as np

from tuner.report.conclusions import Member
from tuner.runs.objective import loss
from tuner.runs.records import Run, Task, Trial
from tuner.statistics.failures import failures_as_worst
from tuner.statistics.pareto import non_dominated
from tuner.study.study import Study


def runs_on_common_tasks(
    finished: Sequence[Run], trials: Sequence[int], tasks: Sequence[Task]
) -> dict[int, list[Run]]:
    """Returns each trial's runs on those of the tasks that all of them have finished, if any."""
    runs = {(run.trial, run.task): run for run in finished}
    common = [task for task in tasks if all((trial, task) in runs for trial in trials)]
    return {trial: [runs[trial, task] for task in common] for trial in trials} if common else {}


def measure(study: Study, trials: Sequence[Trial], runs: Mapping[int, list[Run]]) -> list[Member]:
    """Returns each trial with the mean of each objective over its runs, all on the same tasks.

    A failed run counts as the worst run on its instance, so that no mean gains from a failure.
    """
    if not runs:
        return []
    every = [run for own in runs.values() for run in own]
    instances, means = [run.instance for run in every], {}
    for at, (name, sign) in enumerate(zip(study.objectives, study.signs, strict=True)):
        losses = failures_as_worst(instances, [loss(study, run.outcome, at) for run in every])
        by_trial = losses.reshape(len(runs), -1)
        known = by_trial[:, ~np.isnan(by_trial[0])]
        means[name] = sign * known.sum(axis=1) / max(known.shape[1], 1)
    members = []
    for row, (trial, own) in enumerate(runs.items()):
        failures = sum(bool(run.outcome and run.outcome.failure) for run in own)
        own_means = {name: float(each[row]) for name, each in means.items() if failures < len(own)}
        members.append(Member(trials[trial].params, trial, own_means, len(own), failures))
    return members


def front_of(study: Study, members: Sequence[Member]) -> list[Member]:
    """Returns the members that no other dominates, the best in the first objective first.

    A member dominates only those that failed at least as often.
    """
    if not (members := [member for member in members if member.means]):
        return []
    losses = np.array([list(member.means.values()) for member in members]) * study.signs
    failures = [member.failures for member in members]
    kept = np.flatnonzero(non_dominated(np.column_stack([losses, failures])))
    return [members[index] for index in kept[np.argsort(losses[kept, 0], kind="stable")]]
