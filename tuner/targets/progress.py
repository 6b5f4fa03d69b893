"""Follows what a solver tells of its best cost so far, against its own steps or the clock."""

import contextlib
import math
import re
import time
from collections.abc import Mapping
from typing import Any

from tuner.base.curves import Curve
from tuner.targets.command.printed_costs import printed_number, unnamed_group
from tuner.targets.job import Job, Reply, RunFailure


class RunProgress:
    """Records a run's best cost against its effort: the clock if it has a limit in seconds."""

    def __init__(self, job: Job, steps: bool) -> None:
        self._job, self._start = job, time.perf_counter()
        self.by_clock = bool(job.limits.seconds) or not steps
        horizon = job.limits.seconds if self.by_clock else job.limits.evaluations
        self._curve = Curve(job.cap.envelope if job.cap else (), horizon)
        self._told = 0

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._start

    def note(self, cost: Any, step: Any = None, seconds: float | None = None) -> None:
        """Without a step, each call is one. Whatever is not a number is passed over."""
        self._told += 1
        with contextlib.suppress(TypeError, ValueError, OverflowError):
            if self.by_clock:
                effort = self.elapsed if seconds is None else seconds
            else:
                effort = self._told if step is None else float(step)
            self._curve.note(effort, self._job.sign * float(cost))

    def note_yielded(self, value: Any) -> None:
        if isinstance(value, Mapping):
            self.note(value.get("cost"), value.get("step"))
        elif isinstance(value, tuple) and len(value) == 2:
            self.note(value[1], value[0])
        else:
            self.note(value)

    def note_match(self, match: re.Match[str]) -> None:
        named = match.re.groupindex
        cost = match["cost" if "cost" in named else unnamed_group(match.re) or 0]
        with contextlib.suppress(RunFailure):
            self.note(
                printed_number(cost or ""), (match["step"] or "") if "step" in named else None
            )

    def is_hopeless(self) -> bool:
        if self.by_clock:
            self._curve.advance(self.elapsed)
        return self.was_stopped

    @property
    def was_stopped(self) -> bool:
        return self._curve.stopped_at is not None

    @property
    def best(self) -> float | None:
        return self._job.sign * self._curve.best if math.isfinite(self._curve.best) else None

    def reply(self, metrics: dict[str, float], cpu_seconds: float) -> Reply:
        """The run's answer, with what follows from its curve. If it was stopped, it is capped."""
        curve, sign = self._curve, self._job.sign
        if (stop := curve.stopped_at) is not None:
            estimate = sign * (stop.offset + stop.slope * curve.best)
            own = {name: metrics[name] for name in ("seconds", "evaluations") if name in metrics}
            return Reply({"cost": sign * curve.best} | own, cpu_seconds, {}, curve.points, estimate)
        if self._job.wants_area and "cost" in metrics:
            end = self.elapsed if self.by_clock else math.inf
            area = curve.area(end, sign * metrics["cost"])
            metrics = ({} if area is None else {"area": sign * area}) | metrics
        detail = {}
        if self._job.detailed and curve.points:
            trace = [(effort, effort, sign * loss) for effort, loss in curve.points]
            detail = {"trace": trace, "effort": "seconds" if self.by_clock else "steps"}
        return Reply(metrics, cpu_seconds, detail, curve.points)
