"""Runs a command, once for each run."""

import re
import shutil
import tempfile
from pathlib import Path

from tuner.study.study import Entry, RunLimits
from tuner.targets import cpu_time
from tuner.targets.arguments import arguments
from tuner.targets.job import Job, Reply
from tuner.targets.output import Output
from tuner.targets.process import Process
from tuner.targets.replies import metrics_in_line, metrics_in_match
from tuner.targets.workspace import Workspace


class Command:
    def __init__(self, entry: Entry, limits: RunLimits, workspace: Workspace) -> None:
        self._entry, self._limits, self._workspace = entry, limits, workspace
        pattern = entry.target.cost_pattern
        self.pattern = re.compile(pattern) if pattern else None

    def prepare(self, output: Output) -> None:
        """A command has nothing to keep warm."""

    def run(self, job: Job, output: Output) -> Reply:
        before = cpu_time.of_ended_children()
        scratch = Path(tempfile.mkdtemp(prefix="run-", dir=self._workspace.folder))
        try:
            self._execute(job, scratch, output)
        finally:
            shutil.rmtree(scratch, ignore_errors=True)
        output.close()
        metrics = (
            metrics_in_match(output.match) if self.pattern else metrics_in_line(output.last_line)
        )
        return Reply(metrics, cpu_time.of_ended_children() - before)

    def _execute(self, job: Job, scratch: Path, output: Output) -> None:
        process = Process(
            arguments(self._entry, self._limits, job),
            Path(self._entry.target.workdir or scratch),
            {**self._workspace.environment, "TMPDIR": str(scratch)},
            self._workspace.guard,
        )
        went_well = False
        try:
            process.watch(output, self._limits.timeout, self._limits.memory)
            if failure := process.failure():
                raise failure
            went_well = True
        finally:
            process.close(thoroughly=not went_well)

    def close(self) -> None:
        """Nothing outlives a run."""
