"""What the benchmarks share. Each is run from the checkout, as `python -m benchmarks.NAME`."""

import contextlib
import json
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import psutil

import solvers
from tuner.designs.registry import conclusions_of
from tuner.report.conclusions import Conclusions


def recorded(record: Path, measure: Callable[[], dict]) -> dict:
    """What the file holds, which is measured first if there is none."""
    if not record.exists():
        record.parent.mkdir(parents=True, exist_ok=True)
        record.write_text(json.dumps(measure()))
    return json.loads(record.read_text())


def recorded_run(
    solver: str, file: Path, seconds: float, seed: int = 1, preset: str = "thesis", problem=None
) -> dict:
    """Its cost and metrics, from benchmarks/output if it has been run before."""
    parts = [file.stem, seconds, seed, preset, *(problem or {}).values()]

    def measure() -> dict:
        run = solvers.solve(
            solver, file, seconds=seconds, seed=seed, preset=preset, problem=problem
        )
        return {"cost": run.cost, "seconds": run.seconds, **run.metrics}

    return recorded(Path("benchmarks/output", solver, "-".join(map(str, parts)) + ".json"), measure)


@contextlib.contextmanager
def scratch_folder() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="benchmark-") as folder, contextlib.chdir(folder):
        yield Path(folder)


def conclusions_named(name: str) -> Conclusions:
    return conclusions_of(Path("tuner-results/studies", name).absolute())


def busy_share(conclusions: Conclusions, workers: int, since: float | None = None) -> float:
    """The share of the workers' time spent inside the solver, up to the end of the last run."""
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
