"""Runs Python functions and built-in solvers in a child process that is reused between runs.

In a separate process, a solver can hang, crash or fill the memory without harming its worker.
Reusing the process saves importing and compiling the solver for every run. `child.py` is the
program that the process runs.
"""

import contextlib
import os
import socket
import sys
from collections.abc import Iterator, Sequence
from dataclasses import replace
from multiprocessing.connection import Connection
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle

from tuner.base.errors import InputError
from tuner.study.study import Entry
from tuner.targets.job import Job, Reply, RunFailure
from tuner.targets.process.output import Output
from tuner.targets.process.process import Process
from tuner.targets.process.stopwatch import Stopwatch
from tuner.targets.process.strays import Strays
from tuner.targets.process.workspace import Workspace

# The time limit for importing and compiling a target. This time does not count towards any run.
LOADING_SECONDS = 900
# Loads this package alone from its file, so that none of our libraries hides one of the user's.
IN_ANOTHER_PYTHON = """
import sys
if sys.version_info < (3, 9):
    sys.exit("`interpreter` needs Python 3.9 or later, not " + sys.version.split()[0])
sys.path[:] = [folder for folder in sys.path if folder]
from importlib.util import module_from_spec, spec_from_file_location
spec = spec_from_file_location("tuner", sys.argv.pop(1))
sys.modules["tuner"] = module_from_spec(spec)
from tuner.targets.python.child import main
main()
"""


class Function:
    """A Python function or a built-in solver as a target, seen from the worker's side.

    It has the same interface as `Command`. With `explores`, the child does not run jobs, and is
    used through `suggestions` to find the parameters of an Optuna objective.
    """

    pattern = None  # a function returns its cost, so there is no pattern to find in its output

    def __init__(self, entry: Entry, workspace: Workspace, explores: bool = False) -> None:
        self._explores = explores
        self._target, self._workspace = entry.target, workspace
        self._child: tuple[Process, Connection] | None = None
        self._load_seconds, self._strays = 0.0, Strays()
        self.is_warm = False  # whether the child has already been given a run

    def depends_on_the_clock(self, job: Job) -> bool:
        """Returns whether the job's result could change if its run were held up."""
        return job.depends_on_the_clock

    def prepare(
        self, output: Output, memory: int | None = None, stopwatch: Stopwatch | None = None
    ) -> None:
        """Starts the child process and loads the target in it, unless the child is alive."""
        if self._child and self._child[0].alive:
            return
        self.close()
        target, stopwatch = self._target, stopwatch or Stopwatch()
        ours, theirs = socket.socketpair()
        with ours, theirs:
            folder = Path(target.folder) if os.path.isdir(target.folder) else self._workspace.folder
            words = [*_start_of_child(target.interpreter), str(theirs.fileno())]
            environment = {**self._workspace.environment, self._strays.mark: "1"}
            guard = self._workspace.guard
            process = Process(words, folder, environment, guard, [theirs.fileno()])
            self._child = process, Connection(ours.detach())
        request: dict[str, Any] = {
            "kind": target.kind,
            "reference": target.reference,
            "files": target.files,
            "problem": dict(target.problem),
            "by_name": target.by_name,
            "explores": self._explores,
            "pickled": target.function,
        }
        try:
            self._ask(request, output, stopwatch, LOADING_SECONDS, memory)
        except RunFailure:
            self.close()
            raise
        self._load_seconds = stopwatch.elapsed

    def run(self, job: Job, output: Output, stopwatch: Stopwatch) -> Reply:
        """Runs one job in the child, and returns its reply or raises RunFailure."""
        self.is_warm = True
        # Killing the child means loading the target again, so it is worth letting a run go past
        # its cap for as long as loading takes.
        timeout, cpu_cap = job.kill_after(self._load_seconds), job.cpu_cap(self._load_seconds)
        reply = self._ask(job, output, stopwatch, timeout, job.limits.memory, cpu_cap)
        warning = self._strays.sweep(self._child[0].pid) if self._child else None
        return replace(reply, warning=reply.warning or warning) if warning else reply

    def suggestions(self, instance: str) -> Any:
        """Returns what an Optuna objective suggests in several trials, as a list of probes.

        Returns None if the function is not an Optuna objective. It needs `explores=True`.
        """
        return self._ask(instance, Output(), Stopwatch(), LOADING_SECONDS, None)

    def features(self, instance: str) -> Any:
        """Returns what the function gives for an instance alone. It needs `explores`."""
        return self._ask([instance], Output(), Stopwatch(), LOADING_SECONDS, None)

    def call_for(self, job: Job) -> tuple[str, set[str]]:
        """Returns the job's call as Python, and the roles that it passes. It needs `explores`."""
        return self._ask(job, Output(), Stopwatch(), LOADING_SECONDS, None)

    def _ask(
        self,
        request: object,
        output: Output,
        stopwatch: Stopwatch,
        timeout: float | None,
        memory: int | None,
        cpu_cap: float | None = None,
    ) -> Any:
        """Sends a request to the child and returns its answer, or raises RunFailure.

        If the child dies or exceeds a limit, it is closed, and the next `prepare` starts a new one.
        An exception in the user's code leaves it alive.
        """
        assert self._child is not None
        process, connection = self._child
        try:
            try:
                connection.send(request)
                answer = connection.fileno()
                if not process.watch(output, stopwatch, timeout, memory, answer, cpu_cap=cpu_cap):
                    raise EOFError
                reply, is_spent = connection.recv()
            except (EOFError, OSError):
                process.watch(output, stopwatch, 10, None)
                raise process.failure() or RunFailure("exit", "exited without a result") from None
        except BaseException:
            self.close()
            raise
        if is_spent:
            self.close()
        if isinstance(reply, RunFailure):
            raise reply
        return reply

    def close(self) -> None:
        """Kills the child process and everything that it has started."""
        self.is_warm = False
        if self._child:
            (process, connection), self._child = self._child, None
            connection.close()
            process.close(thoroughly=True)
            self._strays.forget()


@contextlib.contextmanager
def explored(entry: Entry) -> Iterator[Function]:
    """Loads a function in a child process, since only that shows its true signature.

    Raises RunFailure if it cannot be loaded.
    """
    with (
        contextlib.closing(Workspace(os.environ)) as workspace,
        contextlib.closing(Function(with_pickled_function(entry), workspace, True)) as function,
    ):
        function.prepare(Output())
        yield function


def _start_of_child(interpreter: str | None) -> list[str]:
    """Returns the words that start `child.py`, in our own Python unless another is given."""
    if interpreter is None:
        return [sys.executable, "-P", "-m", "tuner.targets.python.child"]
    return [interpreter, "-c", IN_ANOTHER_PYTHON, str(Path(__file__).parents[2] / "__init__.py")]


def with_pickled_function(entry: Entry, by_value: Sequence[ModuleType] = ()) -> Entry:
    """Returns the entry with its callable pickled, or unchanged if it holds no callable.

    Only the child process unpickles the callable, so a worker never imports the user's code. The
    modules in `by_value` are pickled with their code, for nodes that cannot import them. Raises
    InputError if the callable cannot be pickled.
    """
    if entry.target.function is None:
        return entry
    for module in by_value:
        cloudpickle.register_pickle_by_value(module)
    try:
        script = getattr(sys.modules["__main__"], "__file__", None)
        pickled = (
            sys.path,
            cloudpickle.dumps(entry.target.function),
            script and str(Path(script).absolute()),
        )
    except Exception as error:
        cause = f"{entry.target.reference} cannot be sent to the workers: {error}"
        raise InputError(cause, key="python") from None
    finally:
        for module in by_value:
            cloudpickle.unregister_pickle_by_value(module)
    return replace(entry, target=replace(entry.target, function=pickled))
