"""Calls a user's Python target: a function, a generator, or an Optuna objective."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Generator, Mapping
from dataclasses import replace
from typing import Any

from tuner.base.limits import LENGTHS
from tuner.study.arguments import call_of, remark_on, signature_of
from tuner.targets.job import Job, Reply
from tuner.targets.process import cpu_time
from tuner.targets.progress import RunProgress
from tuner.targets.python.seeding import Seeder
from tuner.targets.replies import metrics_of


def python_target(function: Callable[..., Any], by_name: bool = True) -> Callable[[Job], Reply]:
    """Wraps a user's function as a callable that takes a job and returns its reply.

    The wrapper seeds the global random generators, passes the arguments that `call_of` says, and
    measures the CPU time.
    """
    signature, seeder = signature_of(function), Seeder()
    if "trial" in call_of(signature, LENGTHS, False, "", by_name).given:
        # Imported now, so that it takes none of a run's time.
        from tuner.targets.python.optuna_trial import call_objective

    @functools.lru_cache(maxsize=1024)
    def way_to_call(limits: tuple[str, ...], has_bound: bool, instance: str) -> Any:
        call = call_of(signature, limits, has_bound, instance, by_name)
        return call, remark_on(signature, limits, instance, by_name)

    def run(job: Job) -> Reply:
        call, warning = way_to_call(tuple(job.limits.given), job.bound is not None, job.instance)
        seeder.seed(job.seed)
        progress, values = RunProgress(job, steps=True), _values(job)
        gets_bound, is_objective = "bound" in call.given, "trial" in call.given
        before = cpu_time.of_this_tree()
        constraints: dict[str, float] = {}
        if is_objective:
            answer, constraints, warning = call_objective(
                lambda trial: call.make(function, {**values, "trial": trial}), job, progress
            )
        else:
            answer = call.make(function, values)
        if reports_progress := isinstance(answer, Generator):
            answer = _exhaust(answer, progress)
        metrics = {} if progress.was_stopped else constraints | metrics_of(answer, job.objectives)
        make_reply = progress.reply if reports_progress or is_objective else Reply
        reply = make_reply(metrics, _cpu_seconds_since(before))
        if job.shows_call:
            reply = replace(reply, detail={"call": call.text("", shown_values(job))})
        return replace(reply, knew_its_bound=gets_bound, warning=warning)

    return run


def shown_values(job: Job) -> dict[str, str]:
    """Returns what the job passes for each role of an argument, as Python."""
    trial = f"optuna.trial.FixedTrial({job.params!r})"
    return {role: repr(value) for role, value in _values(job).items()} | {"trial": trial}


def _values(job: Job) -> dict[str, Any]:
    values = {"params": job.params, "instance": job.instance, "seed": job.seed}
    limits = {name: getattr(job.limits, name) for name in LENGTHS}
    return {**values, **limits, "bound": job.bound or math.inf}


def _cpu_seconds_since(before: float) -> float:
    return max(cpu_time.of_this_tree() - before, 0)


def _exhaust(steps: Generator[Any, None, Any], progress: RunProgress) -> Any:
    """Runs a generator to its end, records each cost that it yields, and returns its result.

    The result is the generator's return value. Without one, it is the best cost that was yielded,
    with any other metrics of the last yield, or just the last yield if none had a cost. If capping
    stops the run, the generator is closed and the result is None.
    """
    last = None
    try:
        while not progress.is_hopeless():
            progress.note_yielded(last := next(steps))
    except StopIteration as end:
        if end.value is not None or progress.best is None:
            return last if end.value is None else end.value
        return {**(last if isinstance(last, Mapping) else {}), "cost": progress.best}
    steps.close()
    return None
