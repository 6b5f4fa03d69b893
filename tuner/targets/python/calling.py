"""Calls a user's Python target: a function, a generator, or an Optuna objective."""

import inspect
import math
import re
from collections.abc import Callable, Generator, Mapping
from dataclasses import replace
from typing import Any

from tuner.targets.job import Job, Reply
from tuner.targets.process import cpu_time
from tuner.targets.progress import RunProgress
from tuner.targets.python.seeding import Seeder
from tuner.targets.replies import metrics_of

FOR_PARAMS = (
    "params",
    "parameters",
    "config",
    "configuration",
    "cfg",
    "settings",
    "hyperparameters",
    "p",
)


def python_target(function: Callable[..., Any]) -> Callable[[Job], Reply]:
    signature, seeder = _signature(function), Seeder()
    bound = signature.parameters.get("bound") if signature else None
    if is_objective := takes_a_trial(function):
        from tuner.targets.python.optuna_trial import call_objective
    names = _arguments(signature)

    def call(job: Job) -> Reply:
        seeder.seed(job.seed)
        progress = RunProgress(job, steps=True)
        is_told = bound is not None and (job.bound is not None or bound.default is bound.empty)
        before, warning = cpu_time.of_this_tree(), None
        if is_objective:
            answer, warning = call_objective(function, job, progress)
        else:
            told = {"bound": job.bound or math.inf} if is_told else {}
            answer = function(*(getattr(job, name) for name in names), **told)
        if isinstance(answer, Generator):
            answer = _exhaust(answer, progress)
        elif not is_objective:
            return Reply(metrics_of(answer, job.objectives), _since(before), knew_its_bound=is_told)
        metrics = {} if progress.was_stopped else metrics_of(answer, job.objectives)
        reply = progress.reply(metrics, _since(before))
        return replace(reply, knew_its_bound=is_told, warning=warning)

    return call


def takes_a_trial(function: Callable[..., Any]) -> bool:
    signature = _signature(function)
    if signature is None or not _takes(signature, 1):
        return False
    first = next(iter(signature.parameters))
    return first == "trial" or not (_takes(signature, 3) or first in FOR_PARAMS)


def _arguments(signature: inspect.Signature | None) -> list[str]:
    """The fields of a job that it takes. A function may leave out the instance or the seed."""
    if signature is None or _takes(signature, 3):
        return ["params", "instance", "seed"]
    if not _takes(signature, 2):
        return ["params"] if _takes(signature, 1) else ["params", "instance", "seed"]
    second = list(signature.parameters)[1].lower()
    return ["params", "seed" if re.search("seed|random|rng", second) else "instance"]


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
