"""The main program of the child process in which a Python function or a built-in solver runs.

`Function` starts this module and talks to it over a socket. The first message says what to load.
Every later message is a request, usually a job, and is answered with a result or a RunFailure.
Each answer also says whether the process is spent, and must be replaced before the next run.

With `interpreter`, this runs in the user's own Python. So it and all that it imports for a function
must work with the standard library alone, from Python 3.9 on. pyproject.toml lists those files.
"""

from __future__ import annotations

import contextlib
import functools
import math
import os
import sys
import traceback
from collections.abc import Callable
from dataclasses import replace
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

from tuner.base.notes import collecting
from tuner.study.arguments import call_of, signature_of, takes_a_trial
from tuner.targets.job import Job, Reply, RunFailure
from tuner.targets.process import cpu_time
from tuner.targets.progress import RunProgress
from tuner.targets.python.calling import python_target, shown_values
from tuner.targets.python.leaks import may_come_from_a_leak
from tuner.targets.python.loading import imported, unpickled
from tuner.targets.python.surroundings import Surroundings

TRACE_POINTS = 64  # a built-in solver's trace is thinned out to about this many points


def _builtin(name: str, options: dict[str, Any]) -> Callable[[Job], Reply]:
    """Loads and compiles a built-in solver, and returns a callable that runs one job with it.

    `options` are the study's `problem` options, which say how an instance is read.
    """
    from tuner.base.plugin.catalogue import compile_solver, find_solver
    from tuner.base.plugin.family import Limits
    from tuner.study.study import PROBLEM

    solver = find_solver(name)

    @functools.lru_cache(maxsize=32)
    def read(path: Path, varied: tuple[tuple[str, Any], ...]) -> Any:
        with collecting():  # discard the notes on the file, which the driver has already shown
            return solver.family.read(path, options | dict(varied))

    compile_solver(name)
    former = {p.name: p.formerly for p in solver.algorithm.parameters if p.formerly is not None}

    def call(job: Job) -> Reply:
        evaluations, seconds = job.limits.evaluations, job.limits.seconds
        own = {name: value for name, value in job.params.items() if not name.startswith(PROBLEM)}
        varied = tuple((n.removeprefix(PROBLEM), v) for n, v in job.params.items() if n not in own)
        problem, before = read(Path(job.instance), varied), cpu_time.of_this_tree()
        envelope = tuple((c.effort, c.worst, c.known) for c in job.cap.envelope) if job.cap else ()
        # A study that is older than one of the solver's parameters has no value for it, and gets
        # the value that keeps the solver's earlier behaviour.
        params = former | own
        result = solver.solve(problem, params, Limits(evaluations, seconds, envelope), job.seed)
        cpu_seconds = cpu_time.of_this_tree() - before
        if result.cost is None:
            raise RunFailure("infeasible", "found no feasible solution")
        metrics = {"cost": result.cost, "seconds": result.seconds}
        metrics |= {"evaluations": result.evaluations, **result.metrics}
        stride = len(result.trace) // TRACE_POINTS + 1
        trace = result.trace[:-1:stride] + result.trace[-1:]
        detail = {"solution": result.solution, "trace": trace} if job.detailed else {}
        if not (envelope or job.wants_curve or job.wants_area):
            return Reply(metrics, cpu_seconds, detail)
        # A plug-in's solver may ignore the envelope and run to its limit. Its result is then
        # complete, and must not be marked as capped.
        ended_early = result.evaluations < (evaluations or math.inf)
        ended_early = ended_early and result.seconds < (seconds or math.inf)
        progress = RunProgress(job if ended_early else replace(job, cap=None), steps=True)
        for step, when, cost in [*result.trace, (result.evaluations, result.seconds, result.cost)]:
            progress.note(cost, step, when)
        return replace(progress.reply(metrics, cpu_seconds), detail=detail)

    return call


def load(request: dict[str, Any]) -> Callable[[Any], Any]:
    """Loads the target that the first message names, and returns what answers later requests."""
    if request["kind"] == "solver":
        return _builtin(request["reference"], request["problem"])
    # Python's bytecode cache compares file times in whole seconds, so it can miss a quick edit.
    sys.dont_write_bytecode = True
    if request["pickled"] is None:
        function = imported(request["reference"], request["files"])
    else:
        function = unpickled(*request["pickled"])
    if request["explores"]:
        return functools.partial(_explore, function, request)
    return python_target(function, request["by_name"])


def _explore(
    function: Callable[..., Any], target: dict[str, Any], asked: Job | str | list[str]
) -> Any:
    """Returns what an objective suggests on an instance, or how a job calls the function.

    For an instance in a list, it returns the function's features of that instance.
    """
    if isinstance(asked, list):
        return _plain(function(*asked))
    if isinstance(asked, str):
        if not takes_a_trial(signature_of(function)):
            return None
        from tuner.targets.python.suggestions import probes_of

        return probes_of(function, asked)
    given = asked.limits.given, asked.bound is not None, asked.instance, target["by_name"]
    call = call_of(signature_of(function), *given)
    return call.text(target["reference"], shown_values(asked)), call.given


def _plain(value: Any) -> Any:
    """Returns a value in Python's own types, so that the driver needs none of the user's."""
    if hasattr(value, "items"):
        return {str(key): _plain(each) for key, each in value.items()}
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, (list, tuple)):
        return list(map(_plain, value))
    return value if value is None else float(value) if hasattr(value, "__float__") else str(value)


def _attempt(step: Callable[[Any], Any], request: Any) -> Any:
    """Returns `step(request)`, or a RunFailure in place of any exception that it raises.

    The traceback is printed without this file's frames, and so becomes part of the run's output.
    """
    try:
        return step(request)
    except RunFailure as failure:
        return failure
    except BaseException as error:
        frames = error.__traceback__
        while frames and frames.tb_next and frames.tb_frame.f_code.co_filename == __file__:
            frames = frames.tb_next
        traceback.print_exception(type(error), error, frames)
        kind = "memory" if isinstance(error, MemoryError) else "exception"
        return RunFailure(
            kind,
            f"{type(error).__name__}: {error}"[:500],
            never_ran=isinstance(error, ImportError),
            may_be_inherited=may_come_from_a_leak(error),
        )
    finally:
        with contextlib.suppress(OSError, ValueError):
            sys.stdout.flush()
            sys.stderr.flush()


def _serve(descriptor: int) -> None:
    """Loads the target, and then answers requests on the socket until the worker closes it."""
    os.set_inheritable(descriptor, False)
    connection, surroundings = Connection(descriptor), Surroundings()

    def answer(request: Any) -> Any:
        surroundings.restore()
        return call(request)

    with contextlib.suppress(EOFError, OSError):
        call = _attempt(load, connection.recv())
        surroundings.remember()
        connection.send((call if isinstance(call, RunFailure) else None, False))
        while True:
            connection.send((_attempt(answer, connection.recv()), surroundings.is_spent))


def main() -> None:
    import faulthandler

    faulthandler.enable()  # so that a crash's output shows where it happened
    sys.stdout.reconfigure(line_buffering=True)  # type: ignore[union-attr]
    _serve(int(sys.argv.pop()))


if __name__ == "__main__":
    main()
