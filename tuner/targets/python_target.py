"""Calls a user's Python target: a function, a generator, or an Optuna objective."""

import inspect
import math
import random
import sys
from collections.abc import Callable, Generator, Mapping
from dataclasses import replace
from typing import Any

from tuner.targets import cpu_time
from tuner.targets.job import Job, Reply
from tuner.targets.progress import RunProgress
from tuner.targets.replies import metrics_of


def python_target(
    function: Callable[..., Any], evaluations: int | None, seconds: float | None
) -> Callable[[Job], Reply]:
    signature = _signature(function)
    is_objective = not _takes(signature, 3) and _takes(signature, 1)
    bound = signature.parameters.get("bound") if signature else None
    if is_objective:
        from tuner.targets.optuna_trial import call_objective

    def call(job: Job) -> Reply:
        # A solver that forgets its seed would otherwise depend on what this worker ran before.
        random.seed(job.seed)
        if "numpy.random" in sys.modules:
            sys.modules["numpy.random"].seed(job.seed)
        progress = RunProgress(job, evaluations, seconds, steps=True)
        is_told = bound is not None and (job.bound is not None or bound.default is bound.empty)
        before = cpu_time.of_this_tree()
        if is_objective:
            answer = call_objective(function, job, progress)
        else:
            told = {"bound": job.bound or math.inf} if is_told else {}
            answer = function(job.params, job.instance, job.seed, **told)
        if isinstance(answer, Generator):
            answer = _exhaust(answer, progress)
        elif not is_objective:
            return Reply(metrics_of(answer), _since(before), knew_its_bound=is_told)
        metrics = {} if progress.was_stopped else metrics_of(answer)
        return replace(progress.reply(metrics, _since(before)), knew_its_bound=is_told)

    return call


def _since(before: float) -> float:
    return max(cpu_time.of_this_tree() - before, 0)


def _exhaust(steps: Generator[Any, None, Any], progress: RunProgress) -> Any:
    """What it returns, or else the best that it yielded."""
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


def _signature(function: Callable[..., Any]) -> inspect.Signature | None:
    try:
        return inspect.signature(function)
    except (TypeError, ValueError):
        return None


def _takes(signature: inspect.Signature | None, count: int) -> bool:
    """Whether it can be called with so many arguments, and perhaps `bound`."""
    if signature is None:
        return True
    try:
        signature.bind(*range(count), **dict.fromkeys({"bound"} & signature.parameters.keys()))
    except TypeError:
        return False
    return True
