"""Calls a user's Python target: a function, a generator, or an Optuna objective."""

import functools
import inspect
import math
import re
from collections.abc import Callable, Generator, Mapping
from dataclasses import replace
from typing import Any

from tuner.base.limits import LENGTHS, RunLimits
from tuner.targets.job import Job, Reply
from tuner.targets.process import cpu_time
from tuner.targets.progress import RunProgress
from tuner.targets.python.seeding import Seeder
from tuner.targets.python.told_limits import argument_names, with_limits
from tuner.targets.replies import metrics_of

# A first argument with one of these names takes the parameters, and is not an Optuna trial.
PARAMS_ARGUMENT_NAMES = (
    "params",
    "parameters",
    "config",
    "configuration",
    "cfg",
    "settings",
    "hyperparameters",
    "p",
)


def python_target(function: Callable[..., Any], gets_limits: bool = True) -> Callable[[Job], Reply]:
    """Wraps a user's function as a callable that takes a job and returns its reply.

    The wrapper seeds the global random generators, passes the arguments that the function's
    signature asks for, and measures the CPU time. A function with an argument named `bound` is
    passed the job's bound. If the job has none, the argument keeps its default, or is infinity if
    it has no default. With `gets_limits`, arguments named `evaluations` and `seconds` are passed
    those of the run's limits that are set.
    """
    wanted = [name for name in LENGTHS if gets_limits and name in argument_names(function)]
    seeder = Seeder()

    @functools.cache
    def caller(limits: RunLimits) -> Callable[[Job], Reply]:
        told = {name: value for name in wanted if (value := getattr(limits, name))}
        own = with_limits(function, told)
        is_objective = takes_a_trial(function) or (
            argument_names(own)[:1] == ["trial"] and takes_a_trial(own)
        )
        return _caller(own, is_objective, seeder)

    caller(RunLimits())  # what it imports must take none of a run's time
    return lambda job: caller(job.limits)(job)


def _caller(
    function: Callable[..., Any], is_objective: bool, seeder: Seeder
) -> Callable[[Job], Reply]:
    signature = _signature(function)
    bound = signature.parameters.get("bound") if signature else None
    if is_objective:
        from tuner.targets.python.optuna_trial import call_objective
    names = _arguments(signature)

    def call(job: Job) -> Reply:
        seeder.seed(job.seed)
        progress = RunProgress(job, steps=True)
        gets_bound = bound is not None and (job.bound is not None or bound.default is bound.empty)
        before, warning = cpu_time.of_this_tree(), None
        if is_objective:
            answer, warning = call_objective(function, job, progress)
        else:
            keywords = {"bound": job.bound or math.inf} if gets_bound else {}
            answer = function(*(getattr(job, name) for name in names), **keywords)
        if isinstance(answer, Generator):
            answer = _exhaust(answer, progress)
        elif not is_objective:
            return Reply(
                metrics_of(answer, job.objectives),
                _cpu_seconds_since(before),
                knew_its_bound=gets_bound,
            )
        metrics = {} if progress.was_stopped else metrics_of(answer, job.objectives)
        reply = progress.reply(metrics, _cpu_seconds_since(before))
        return replace(reply, knew_its_bound=gets_bound, warning=warning)

    return call


def takes_a_trial(function: Callable[..., Any]) -> bool:
    """Returns whether the function is an Optuna objective, judging by its signature.

    An objective can be called with one argument. That argument must be named `trial` if the
    function can also be called with three, and it must not have one of the usual names for
    parameters.
    """
    signature = _signature(function)
    if signature is None or not _takes(signature, 1):
        return False
    first = next(iter(signature.parameters))
    return first == "trial" or not (_takes(signature, 3) or first in PARAMS_ARGUMENT_NAMES)


def _arguments(signature: inspect.Signature | None) -> list[str]:
    """Returns the names of the job's fields that are passed to the function, in order.

    A function may leave out the instance, the seed or both. If it takes two arguments, the name of
    the second decides which of the two it gets.
    """
    if signature is None or _takes(signature, 3):
        return ["params", "instance", "seed"]
    if not _takes(signature, 2):
        return ["params"] if _takes(signature, 1) else ["params", "instance", "seed"]
    second = list(signature.parameters)[1].lower()
    return ["params", "seed" if re.search("seed|random|rng", second) else "instance"]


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


def _signature(function: Callable[..., Any]) -> inspect.Signature | None:
    """Returns the function's signature, or None if it has none, as with some compiled functions."""
    try:
        return inspect.signature(function)
    except (TypeError, ValueError):
        return None


def _takes(signature: inspect.Signature | None, count: int) -> bool:
    """Returns whether a call with `count` positional arguments, and `bound` if it has one, fits.

    An unknown signature is assumed to fit.
    """
    if signature is None:
        return True
    try:
        signature.bind(*range(count), **dict.fromkeys({"bound"} & signature.parameters.keys()))
    except TypeError:
        return False
    return True
