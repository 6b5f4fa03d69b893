"""The process that a Python function or a built-in solver runs in. It answers one job at a time."""

import contextlib
import functools
import importlib
import importlib.util
import os
import pickle
import random
import sys
import traceback
from collections.abc import Callable
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

from tuner.targets import cpu_time
from tuner.targets.job import Job, Reply, RunFailure
from tuner.targets.replies import metrics_of

TRACE_POINTS = 64


def _builtin(
    name: str, options: dict[str, Any], evaluations: int | None, seconds: float | None
) -> Callable[[Job], Reply]:
    from tuner.base.plugin.catalogue import compile_solver, find_solver
    from tuner.base.plugin.family import Limits

    solver, limits = find_solver(name), Limits(evaluations, seconds)
    read = functools.lru_cache(maxsize=32)(lambda path: solver.family.read(path, options))
    compile_solver(name)

    def call(job: Job) -> Reply:
        problem, before = read(Path(job.instance)), cpu_time.of_this_tree()
        result = solver.solve(problem, job.params, limits, job.seed)
        cpu_seconds = cpu_time.of_this_tree() - before
        if result.cost is None:
            raise RunFailure("infeasible", "found no feasible solution")
        metrics = {"cost": result.cost, "seconds": result.seconds}
        metrics |= {"evaluations": result.evaluations, **result.metrics}
        stride = len(result.trace) // TRACE_POINTS + 1
        trace = result.trace[:-1:stride] + result.trace[-1:]
        detail = {"solution": result.solution, "trace": trace} if job.detailed else {}
        return Reply(metrics, cpu_seconds, detail)

    return call


def _python(function: Callable[..., Any]) -> Callable[[Job], Reply]:
    def call(job: Job) -> Reply:
        # A solver that forgets its seed would otherwise depend on what this worker ran before.
        random.seed(job.seed)
        if "numpy.random" in sys.modules:
            sys.modules["numpy.random"].seed(job.seed)
        before = cpu_time.of_this_tree()
        metrics = metrics_of(function(job.params, job.instance, job.seed))
        return Reply(metrics, max(cpu_time.of_this_tree() - before, 0))

    return call


def _import(reference: str, files: tuple[str, ...]) -> Callable[..., Any]:
    source, _, name = reference.rpartition(":")
    if not (source.endswith(".py") or "/" in source):
        sys.path.insert(0, str(Path.cwd()))
        return getattr(importlib.import_module(source), name)
    file = Path(files[0])
    sys.path.insert(0, str(file.parent))
    module_name = file.stem if file.stem not in sys.modules else f"user_{file.stem}"
    spec = importlib.util.spec_from_file_location(module_name, file)
    if spec is None or spec.loader is None:
        raise ImportError(f"{file} is not a Python file")
    module = sys.modules[module_name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return getattr(module, name)


def load(request: dict[str, Any]) -> Callable[[Job], Reply]:
    if request["kind"] == "solver":
        return _builtin(request["reference"], request["problem"], *request["limits"])
    # Python's own cache goes by whole seconds, and so can miss a quick mend.
    sys.dont_write_bytecode = True
    if request["pickled"] is None:
        return _python(_import(request["reference"], request["files"]))
    search_path, pickled = request["pickled"]
    sys.path[:0] = [folder for folder in search_path if folder not in sys.path]
    return _python(pickle.loads(pickled))


def _attempt(step: Callable[[Any], Any], request: Any) -> Any:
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
        return RunFailure(kind, f"{type(error).__name__}: {error}"[:500])
    finally:
        with contextlib.suppress(OSError, ValueError):
            sys.stdout.flush()
            sys.stderr.flush()


def _serve(descriptor: int) -> None:
    os.set_inheritable(descriptor, False)
    connection = Connection(descriptor)
    with contextlib.suppress(EOFError, OSError):
        call = _attempt(load, connection.recv())
        connection.send(call if isinstance(call, RunFailure) else None)
        while True:
            connection.send(_attempt(call, connection.recv()))


if __name__ == "__main__":
    import faulthandler

    faulthandler.enable()  # so that a crash's output shows where it happened
    sys.stdout.reconfigure(line_buffering=True)  # type: ignore[union-attr]
    _serve(int(sys.argv.pop()))
