"""The curve that shows how a study's best objective improved as its runs came in."""

import statistics

from tuner.runs.objective import objective_value
from tuner.runs.records import Run
from tuner.study.study import Study

CURVE_INSTANCES = 10  # the curve follows the instances of the first so many runs


def best_so_far(study: Study, runs: list[Run]) -> list[tuple[int, float]]:
    """Returns a point for each improvement: the number of runs so far, and the best objective.

    The objective is the mean of the best values so far on the instances of the first runs. The
    curve starts once each of those instances has a value. In a repeatable study it stops at the
    first unfinished run, so that no point changes later.
    """
    training = [run for run in runs if run.phase.steers and not run.is_cheap]
    followed = {run.instance for run in training[:CURVE_INSTANCES]}
    best: dict[int, float] = {}
    points = []
    for number, run in enumerate(training, start=1):
        if not run.is_over and study.repeatable:
            break
        value = objective_value(study, run.outcome)
        if value is None or run.instance not in followed or run.was_capped:
            continue
        if run.instance not in best or study.signs[0] * (value - best[run.instance]) < 0:
            best[run.instance] = value
            if len(best) == len(followed):
                points.append((number, statistics.fmean(best.values())))
    return points
