"""Computes the curves of a study's summary run, which are plotted against the number of runs.

A point cannot change once MLflow has it, so a curve is only ever extended.
"""

import numpy as np

from tuner.report.best_so_far import best_so_far
from tuner.report.conclusions import Conclusions

CURVES = ("gain_so_far", "busy_workers", "failures", "best_so_far")
MOST_POINTS = 200  # the most that are added to a curve each time the ledger is read

Curve = list[tuple[int, float]]  # each point's step, which is a number of runs, and its value


def new_points(conclusions: Conclusions, last_steps: dict[str, int]) -> dict[str, Curve]:
    """Returns each curve's points after its step in `last_steps`, the last that MLflow has."""
    runs = conclusions.finished
    stride = len(runs) // MOST_POINTS + 1

    def steps(name: str) -> list[int]:
        return list(range(len(runs), last_steps[name], -stride))[::-1]

    failures = np.cumsum([bool(run.outcome and run.outcome.failure) for run in runs]).tolist()
    gains = conclusions.incumbent_gains(steps("gain_so_far"))
    best = best_so_far(conclusions.study, conclusions.runs)
    return {
        "gain_so_far": [(step, gain.mean) for step, gain in gains.items()],
        "busy_workers": _busy_workers(conclusions, steps("busy_workers"), stride),
        "failures": [(step, failures[step - 1]) for step in steps("failures")],
        "best_so_far": [point for point in best if point[0] > last_steps["best_so_far"]],
    }


def _busy_workers(conclusions: Conclusions, steps: list[int], stride: int) -> Curve:
    """Returns the number of busy workers at each of the steps.

    That is the number of runs in progress halfway through a run, averaged over the `stride` runs
    that lead up to the step.
    """
    outcomes = [run.outcome for run in conclusions.finished if run.outcome]
    starts = np.array([outcome.started for outcome in outcomes])
    stops = starts + [outcome.wall for outcome in outcomes]
    if not len(outcomes):
        return []
    middles, latest = (starts + stops) / 2, np.inf
    if conclusions.status == "running":
        # An unfinished run has no recorded start. Runs start in the order of their ids, so it is
        # taken to have started with the finished run before it.
        latest, numbers = starts.max(), [run.id for run in conclusions.finished]
        unfinished = [run.id for run in conclusions.runs[: numbers[-1]] if not run.is_over]
        starts = np.r_[starts, starts[np.maximum(np.searchsorted(numbers, unfinished) - 1, 0)]]
    busy = np.searchsorted(np.sort(starts), middles, "right") - np.searchsorted(
        np.sort(stops), middles
    )
    # After the latest recorded start, other runs may have begun, so later points have to wait.
    known = np.argmax(np.r_[middles > latest, True])
    return [
        (step, float(busy[max(step - stride, 0) : step].mean())) for step in steps if step <= known
    ]
