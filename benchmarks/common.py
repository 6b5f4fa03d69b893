"""What the benchmarks share. Each is run from the checkout, as `python -m benchmarks.NAME`."""

import contextlib
import tempfile
from collections.abc import Iterator
from pathlib import Path

import psutil

from tuner.findings import Findings


@contextlib.contextmanager
def scratch_folder() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="benchmark-") as folder, contextlib.chdir(folder):
        yield Path(folder)


def findings_of(name: str) -> Findings:
    return Findings(Path("tuner-results/studies", name).absolute())


def busy_share(findings: Findings, workers: int, since: float | None = None) -> float:
    """The share of the workers' time spent inside the solver, up to the end of the last run."""
    ends = [run.outcome for run in findings.finished]
    first = since or min(end.started for end in ends)
    last = max(end.started + end.wall for end in ends)
    inside = sum(max(0, end.started + end.seconds - max(end.started, first)) for end in ends)
    return inside / (workers * (last - first))


def megabytes(process: psutil.Process) -> float:
    try:
        return process.memory_info().rss / 2**20
    except psutil.Error:
        return 0
