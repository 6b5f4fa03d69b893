"""The curves of a study's summary run, by its number of runs. No point changes once it is given."""

import numpy as np

from tuner.report.best_so_far import best_so_far
from tuner.report.conclusions import Conclusions

CURVES = ("gain_so_far", "busy_workers", "failures", "best_so_far")
MOST_POINTS = 200  # of a curve, for each look at the ledger

Curve = list[tuple[int, float]]


def new_points(conclusions: Conclusions, last_steps: dict[str, int]) -> dict[str, Curve]:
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
    """The runs in progress halfway through each run: with a stride, the mean of that."""
    ends = [run.outcome for run in conclusions.finished if run.outcome]
    starts = np.array([end.started for end in ends])
    stops = starts + [end.wall for end in ends]
    if not len(ends):
        return []
    middles, latest = (starts + stops) / 2, np.inf
    if conclusions.status == "running":
        # Runs start in their order, so an unfinished one is in progress since the one before it.
        latest, numbers = starts.max(), [run.id for run in conclusions.finished]
        going = [run.id for run in conclusions.runs[: numbers[-1]] if run.outcome is None]
        starts = np.r_[starts, starts[np.maximum(np.searchsorted(numbers, going) - 1, 0)]]
    busy = np.searchsorted(np.sort(starts), middles, "right") - np.searchsorted(
        np.sort(stops), middles
    )
    known = np.argmax(np.r_[middles > latest, True])
    return [
        (step, float(busy[max(step - stride, 0) : step].mean())) for step in steps if step <= known
    ]
