"""Runs a command, once for each run."""

import re
import shutil
import tempfile
from dataclasses import replace
from pathlib import Path

from tuner.study.study import Entry, RunLimits
from tuner.targets import cpu_time
from tuner.targets.arguments import arguments
from tuner.targets.job import Job, Reply
from tuner.targets.output import Output
from tuner.targets.process import Process
from tuner.targets.progress import RunProgress
from tuner.targets.replies import metrics_in_line, metrics_in_match
from tuner.targets.workspace import Workspace

TOLD_GRACE = 1.0  # seconds, for a solver that knows its bound to stop by itself


class Command:
    def __init__(self, entry: Entry, limits: RunLimits, workspace: Workspace) -> None:
        self._entry, self._limits, self._workspace = entry, limits, workspace
        pattern = entry.target.cost_pattern
        self.pattern = re.compile(pattern) if pattern else None
        pattern = entry.target.progress_pattern
        self._progress_pattern = re.compile(pattern) if pattern else None
        self._is_told = entry.takes_bound

    def prepare(self, output: Output) -> None:
        """A command has nothing to keep warm."""

    def run(self, job: Job, output: Output) -> Reply:
        before, limits = cpu_time.of_ended_children(), self._limits
        steps = self._progress_pattern is not None and "step" in self._progress_pattern.groupindex
        progress = RunProgress(job, limits.evaluations, limits.seconds, steps)
        if self._progress_pattern:
            output.follow(self._progress_pattern, progress.note_match)
        scratch = Path(tempfile.mkdtemp(prefix="run-", dir=self._workspace.folder))
        try:
            was_stopped = self._execute(job, scratch, output, progress)
        finally:
            shutil.rmtree(scratch, ignore_errors=True)
        output.close()
        cpu_seconds = cpu_time.of_ended_children() - before
        if was_stopped:
            return progress.reply({}, cpu_seconds)
        metrics = (
            metrics_in_match(output.match) if self.pattern else metrics_in_line(output.last_line)
        )
        if self._progress_pattern is None:
            return Reply(metrics, cpu_seconds, knew_its_bound=self._is_told)
        return replace(progress.reply(metrics, cpu_seconds), knew_its_bound=self._is_told)

    def _execute(self, job: Job, scratch: Path, output: Output, progress: RunProgress) -> bool:
        """Whether it was stopped for being behind its envelope."""
        process = Process(
            arguments(self._entry, self._limits, job),
            Path(self._entry.target.workdir or scratch),
            {**self._workspace.environment, "TMPDIR": str(scratch)},
            self._workspace.guard,
        )
        went_well = False
        try:
            timeout = job.kill_after(self._limits.timeout, TOLD_GRACE * self._is_told)
            process.watch(output, timeout, self._limits.memory, give_up=progress.is_hopeless)
            if progress.was_stopped:
                return True
            if failure := process.failure():
                raise failure
            went_well = True
        finally:
            process.close(thoroughly=not went_well)
        return False

    def close(self) -> None:
        """Nothing outlives a run."""
