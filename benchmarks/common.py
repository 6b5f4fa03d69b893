"""Helpers that several benchmarks share."""

import contextlib
import multiprocessing
import tempfile
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import psutil
from threadpoolctl import threadpool_limits

from tuner.designs.registry import conclusions_of
from tuner.report.conclusions import Conclusions


def in_new_processes(measure: Callable[..., object], cases: Iterable[tuple], count: int) -> None:
    """Calls `measure` with each case's arguments, in `count` new processes of one thread each.

    Each scenario needs new processes, because highspy and OR-Tools cannot be loaded into one.
    """
    context = multiprocessing.get_context("fork")
    with ProcessPoolExecutor(count, context, threadpool_limits, (1,)) as pool:
        for task in [pool.submit(measure, *case) for case in cases]:
            task.result()


@contextlib.contextmanager
def scratch_folder() -> Iterator[Path]:
    """Changes to a temporary folder, which is deleted afterwards."""
    with tempfile.TemporaryDirectory(prefix="benchmark-") as folder, contextlib.chdir(folder):
        yield Path(folder)


def conclusions_named(name: str) -> Conclusions:
    return conclusions_of(Path("tuner-results/studies", name).absolute())


def busy_share(conclusions: Conclusions, workers: int, since: float | None = None) -> float:
    """Returns the share of the workers' time inside the solver, up to the end of the last run."""
    ends = [run.outcome for run in conclusions.finished]
    first = since or min(end.started for end in ends)
    last = max(end.started + end.wall for end in ends)
    inside = sum(max(0, end.started + end.seconds - max(end.started, first)) for end in ends)
    return inside / (workers * (last - first))


def megabytes(process: psutil.Process) -> float:
    try:
        return process.memory_info().rss / 2**20
    except psutil.Error:
        return 0
