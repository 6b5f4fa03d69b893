"""Records the costs that a solver reports during a run, and decides when capping stops the run."""

from __future__ import annotations

import contextlib
import math
import time
from collections.abc import Mapping
from typing import Any

from tuner.base.curves import Curve
from tuner.targets.job import Job, Reply


class RunProgress:
    """The progress curve of one run: its best cost so far against the effort spent.

    Effort is measured in the solver's steps if `steps` is true and the run has no limit in seconds.
    Otherwise it is measured in seconds. If the job's cap has an envelope (the worst cost that is
    allowed at each of several efforts), the curve is checked against it.
    """

    def __init__(self, job: Job, steps: bool) -> None:
        self._job, self._start = job, time.perf_counter()
        self.by_clock = bool(job.limits.seconds) or not steps
        horizon = job.limits.seconds if self.by_clock else job.limits.evaluations
        self._curve = Curve(job.cap.envelope if job.cap else (), horizon)
        self._reports = 0

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._start

    def note(self, cost: Any, step: Any = None, seconds: float | None = None) -> None:
        """Records a cost that the solver has reported, and ignores one that is not a number.

        If `step` is missing, each call counts as one step. If `seconds` is missing, the time since
        the start of the run is used.
        """
        self._reports += 1
        with contextlib.suppress(TypeError, ValueError, OverflowError):
            if self.by_clock:
                effort = self.elapsed if seconds is None else seconds
            else:
                effort = self._reports if step is None else float(step)
            self._curve.note(effort, self._job.sign * float(cost))

    def note_yielded(self, value: Any) -> None:
        """Records what a generator yielded: a cost, `(step, cost)`, or a dict with those keys."""
        if isinstance(value, Mapping):
            self.note(value.get("cost"), value.get("step"))
        elif isinstance(value, tuple) and len(value) == 2:
            self.note(value[1], value[0])
        else:
            self.note(value)

    def is_hopeless(self) -> bool:
        """Returns whether the run has fallen behind its envelope, and so should be stopped.

        When effort is measured in seconds, a run can fall behind without reporting anything, so
        this first checks the curve at the present time.
        """
        if self.by_clock:
            self._curve.advance(self.elapsed)
        return self.was_stopped

    @property
    def was_stopped(self) -> bool:
        """Whether an earlier check found the run behind its envelope."""
        return self._curve.stopped_at is not None

    @property
    def best(self) -> float | None:
        """The best cost that has been reported, or None if there is none yet."""
        return self._job.sign * self._curve.best if math.isfinite(self._curve.best) else None

    def reply(self, metrics: dict[str, float], cpu_seconds: float) -> Reply:
        """Builds the run's reply from the solver's final metrics and the progress curve.

        A run that was stopped is marked as capped, with an estimate of the cost at which it would
        have ended. Any other run gets the area under its curve and its trace, if the job asks for
        them.
        """
        curve, sign = self._curve, self._job.sign
        if (stop := curve.stopped_at) is not None:
            estimate = sign * (stop.offset + stop.slope * curve.best)
            spent = {name: metrics[name] for name in ("seconds", "evaluations") if name in metrics}
            return Reply(
                {"cost": sign * curve.best} | spent, cpu_seconds, {}, curve.points, estimate
            )
        if self._job.wants_area and "cost" in metrics:
            end = self.elapsed if self.by_clock else math.inf
            area = curve.area(end, sign * metrics["cost"])
            metrics = ({} if area is None else {"area": sign * area}) | metrics
        detail = {}
        if self._job.detailed and curve.points:
            trace = [(effort, effort, sign * loss) for effort, loss in curve.points]
            detail = {"trace": trace, "effort": "seconds" if self.by_clock else "steps"}
        return Reply(metrics, cpu_seconds, detail, curve.points)
