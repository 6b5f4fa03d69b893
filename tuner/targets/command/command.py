"""Runs a user's program as a target, with a new process and a scratch folder for each run."""

import os
import re
import shutil
import tempfile
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import IO

from tuner.study.study import Entry
from tuner.targets.command.arguments import Filling
from tuner.targets.command.copies import Copies
from tuner.targets.command.printed_costs import printed_metrics
from tuner.targets.command.printed_progress import PrintedProgress
from tuner.targets.job import Job, Reply, RunFailure
from tuner.targets.process import cpu_time
from tuner.targets.process.output import Output
from tuner.targets.process.process import Process
from tuner.targets.process.stopwatch import Stopwatch
from tuner.targets.process.strays import Strays
from tuner.targets.process.workspace import Workspace
from tuner.targets.progress import RunProgress

# A command that is passed `{bound}` gets this much extra time to stop before it is killed.
BOUND_GRACE_SECONDS = 1.0


class Command:
    """A command as a target. It has the same interface as `Function`.

    `pattern` is the study's compiled `cost_pattern`, which the runner gives to each run's `Output`.
    """

    is_warm = False  # every run has a new process

    def __init__(self, entry: Entry, workspace: Workspace) -> None:
        self._entry, self._workspace = entry, workspace
        pattern = entry.target.cost_pattern
        self.pattern = re.compile(pattern) if pattern else None
        pattern = entry.target.progress_pattern
        self._progress_pattern = re.compile(pattern) if pattern else None
        self._has_steps = bool(
            self._progress_pattern and "step" in self._progress_pattern.groupindex
        )
        self._takes_bound = entry.takes_bound
        self._copies = Copies(entry.target.copied, workspace.folder)
        self._strays = Strays()

    def depends_on_the_clock(self, job: Job) -> bool:
        """Returns whether the job's result could change if its run were held up."""
        uses_curve = job.wants_curve or job.wants_area or bool(job.cap and job.cap.envelope)
        is_by_clock = self._progress_pattern is not None and not self._has_steps
        return job.depends_on_the_clock or (uses_curve and is_by_clock)

    def prepare(
        self, output: Output, memory: int | None = None, stopwatch: Stopwatch | None = None
    ) -> None:
        """Makes the worker's copies of the command's files, or restores any that a run changed."""
        try:
            self._copies.refresh()
        except (PermissionError, shutil.Error) as error:
            raise RunFailure("start", f"a file of the command cannot be copied: {error}") from None

    def run(self, job: Job, output: Output, stopwatch: Stopwatch) -> Reply:
        """Runs the command for one job, and returns its reply or raises RunFailure."""
        before = cpu_time.of_ended_children()
        progress = RunProgress(job, self._has_steps)
        printed = PrintedProgress(progress)
        if self._progress_pattern:
            output.follow(self._progress_pattern, printed.note)
        scratch = Path(tempfile.mkdtemp(prefix="run-", dir=self._workspace.folder))
        try:
            filling = self._set_up_folder(scratch, job)
            was_stopped = self._execute(job, filling, scratch, output, progress, stopwatch)
            output.close()
            cpu_seconds = cpu_time.of_ended_children() - before
            if was_stopped:
                return replace(progress.reply({}, cpu_seconds), warning=printed.warning)
            source = self._cost_file(scratch, filling) or output
        finally:
            shutil.rmtree(scratch, ignore_errors=True)
        metrics, warning = printed_metrics(source, self._entry.target, job)
        reply = Reply(metrics, cpu_seconds)
        if self._progress_pattern:
            reply = progress.reply(metrics, cpu_seconds)
        return replace(
            reply,
            knew_its_bound=self._takes_bound,
            warning=self._strays.sweep() or warning or printed.warning,
        )

    def _set_up_folder(self, scratch: Path, job: Job) -> Filling:
        """Writes the filled-in templates to the run's scratch folder, and links the copied files.

        Returns the placeholder values for the run, with the paths of those files.
        """
        target = self._entry.target
        paths = {os.path.normpath(path): str(self._copies.path_of(path)) for path in target.copied}
        written = [*dict(target.templates), *filter(None, [target.cost_file])]
        filling = Filling(self._entry, job)
        places = {name: scratch / (filling.text(name) or "").lstrip("/") for name in written}
        for name in target.linked:
            copy = self._copies.path_of(Path(target.folder, name))
            (scratch / name).symlink_to(copy)
        for path in places.values():
            path.parent.mkdir(parents=True, exist_ok=True)
            path.unlink(missing_ok=True)  # a linked folder may already have a file of this name
        paths |= {name: str(path) for name, path in places.items()}
        filling = Filling(self._entry, job, paths)
        for name, text in target.templates:
            places[name].write_text(filling.file(name, text), "utf-8")
            places[name].chmod(0o700)  # the template may be a script that the command executes
        return filling

    def _input(self, filling: Filling, stack: ExitStack) -> IO[bytes] | None:
        """Opens the file that the study gives as `stdin`, or returns None if this run has none."""
        target = self._entry.target
        if target.stdin is None or (name := filling.word(target.stdin)) is None:
            return None
        try:
            return stack.enter_context(Path(target.folder, os.path.expanduser(name)).open("rb"))
        except (OSError, ValueError) as error:
            raise RunFailure("start", f"its stdin cannot be read: {error}") from None

    def _cost_file(self, scratch: Path, filling: Filling) -> Output | None:
        """Reads the `cost_file` that the run wrote, or returns None if the study names none."""
        if (name := self._entry.target.cost_file) is None:
            return None
        content = Output(self.pattern)
        try:
            content.add_file(scratch / (filling.text(name) or "").lstrip("/"))
        except OSError:
            raise RunFailure("no-cost", f"wrote no {name} in its folder") from None
        return content

    def _execute(
        self,
        job: Job,
        filling: Filling,
        scratch: Path,
        output: Output,
        progress: RunProgress,
        stopwatch: Stopwatch,
    ) -> bool:
        """Starts the command and waits for it. Returns whether capping stopped it for its cost.

        Raises RunFailure if the command exceeds a limit or ends with a status that is not allowed.
        """
        target = self._entry.target
        variables = {**self._workspace.environment, "TMPDIR": str(scratch), self._strays.mark: "1"}
        filled = variables | {name: filling.word(text) for name, text in target.env}
        with ExitStack() as stack:
            process = Process(
                filling.words(),
                Path(target.workdir or scratch),
                {name: value for name, value in filled.items() if value is not None},
                self._workspace.guard,
                stdin=self._input(filling, stack),
            )
        went_well = False
        try:
            grace = BOUND_GRACE_SECONDS if self._takes_bound else 0.0
            process.watch(
                output,
                stopwatch,
                job.kill_after(grace),
                job.limits.memory,
                give_up=progress.is_hopeless,
                cpu_cap=job.cpu_cap(grace),
            )
            if progress.was_stopped:
                return True
            if failure := process.failure(target.ok_status):
                raise failure
            went_well = True
        finally:
            process.close(thoroughly=not went_well)
            if not went_well:
                self._strays.forget()
        return False

    def close(self) -> None:
        """Does nothing, because a command keeps no process between runs."""
