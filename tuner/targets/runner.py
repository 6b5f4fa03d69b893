"""Carries out jobs, and turns whatever the solver does into an outcome."""

import time
from collections.abc import Sequence
from math import inf, isfinite

from tuner.base.secrets import without_secrets
from tuner.runs.records import Fault, Outcome
from tuner.study.secrets import secrets_of
from tuner.study.study import Entry, Target
from tuner.targets.command.command import Command
from tuner.targets.formulas import with_formulas
from tuner.targets.job import Job, Reply, RunFailure
from tuner.targets.process.output import Output
from tuner.targets.process.process import suspension
from tuner.targets.process.stopwatch import Stopwatch
from tuner.targets.process.workspace import Workspace
from tuner.targets.python.function import Function
from tuner.targets.replies import checked

# The kinds of failure that are never retried. They are the solver's real answer and not an
# accident, so a retry would give the configuration an unfair second chance.
FINAL_FAILURES = ("infeasible",)
# A run that has used this fraction of its cap on time is taken to have stopped because of the cap.
AT_BOUND = 0.95
NOT_LOADED = Fault("solver", "could not load the solver")


class Runner:
    """Runs jobs on a study's targets, one job at a time. Each worker has one runner."""

    def __init__(
        self,
        entries: Sequence[Entry],
        objectives: tuple[str, ...],
        workspace: Workspace,
    ) -> None:
        self._objectives, self._workspace = objectives, workspace
        self._secrets = [value for entry in entries for _, value in secrets_of(entry.target)]
        self._skipped = 0.0  # the seconds for which the present job has been suspended
        self._targets: list[Command | Function] = []
        # Entries that differ only in their parameters share one child process.
        functions: dict[tuple[Target, bytes | None], Function] = {}
        for entry in entries:
            if entry.target.kind == "command":
                self._targets.append(Command(entry, workspace))
                continue
            key = entry.target, entry.target.function and entry.target.function[1]
            self._targets.append(functions.setdefault(key, Function(entry, workspace)))

    def warm_up(self, memory: int | None) -> None:
        """Prepares every target, so that the first run need not wait for imports or compilation."""
        for target in dict.fromkeys(self._targets):
            try:
                target.prepare(Output(), memory)
            except RunFailure:
                continue  # the target's runs will fail in the same way, and report the cause

    def run(self, job: Job) -> Outcome:
        """Carries out a job, and tries it again after a failure as often as its limits allow.

        A failure of the solver is returned in the outcome, and is not raised. An outcome that tells
        nothing about the configuration has a fault, and it is for the caller to try that again.
        """
        started, clock, self._skipped = time.time(), time.perf_counter(), 0.0
        for _ in range(job.limits.retries + 1):
            outcome = self._attempt(job)
            if outcome.failure is None or outcome.failure in FINAL_FAILURES or outcome.fault:
                break
        outcome.started, outcome.wall = started, time.perf_counter() - clock - self._skipped
        return outcome

    def _attempt(self, job: Job) -> Outcome:
        """Runs the job, and returns its outcome: a success, a capped run or a failure."""
        target = self._targets[job.entry]
        output, loading = Output(target.pattern), Stopwatch()
        try:
            target.prepare(output, job.limits.memory, loading)
        except RunFailure as failure:
            return self._failed(failure, output, loading, NOT_LOADED)
        finally:
            self._skipped += loading.skipped
        was_warm, stopwatch = target.is_warm, Stopwatch(target.depends_on_the_clock(job))
        try:
            return self._succeeded(job, target.run(job, output, stopwatch), stopwatch)
        except RunFailure as failure:
            # A solver may lose more than the gap itself, so a timeout after one proves nothing.
            if stopwatch.suspended and failure.kind in ("suspended", "timeout"):
                spoiled = suspension(stopwatch)
                return self._failed(spoiled, output, stopwatch, Fault("machine", spoiled.cause))
            if job.cap and _is_at_cap(job, failure, stopwatch.elapsed):
                return Outcome(seconds=stopwatch.elapsed, capped=job.cap.bound)
            if was_warm and failure.may_be_inherited:
                return self._attempt_afresh(job, self._failed(failure, output, stopwatch))
            return self._failed(failure, output, stopwatch)
        finally:
            self._skipped += stopwatch.skipped

    def _attempt_afresh(self, job: Job, first: Outcome) -> Outcome:
        """Runs a job in a new process, after a failure that earlier runs may have caused."""
        self._targets[job.entry].close()
        outcome = self._attempt(job)
        if outcome.failure != first.failure and not outcome.fault:
            outcome.warning = (
                "A run failed in a process that had made other runs, and not in a new one, so the "
                f"solver may leak memory, files or threads: {first.error}. Such a run is made "
                "again in a new process, and only that try counts."
            )
        return outcome

    def _failed(
        self, failure: RunFailure, output: Output, stopwatch: Stopwatch, fault: Fault | None = None
    ) -> Outcome:
        """Returns the outcome of an attempt that has failed."""
        if not stopwatch.elapsed:  # no process was started
            stopwatch.tick()
        return Outcome(
            seconds=stopwatch.elapsed,
            failure=failure.kind,
            error=self._without_secrets(failure.cause.encode(errors="replace").decode()),
            detail={"output": self._without_secrets(output.tail)} if output.size else None,
            fault=fault,
        )

    def _succeeded(self, job: Job, reply: Reply, stopwatch: Stopwatch) -> Outcome:
        """Returns the outcome for a reply, or raises RunFailure if it lacks a valid objective."""
        seconds = reply.metrics.get("seconds", stopwatch.elapsed)
        seconds = stopwatch.without_suspension(seconds if isfinite(seconds) else stopwatch.elapsed)
        metrics = reply.metrics
        if reply.capped is None:
            metrics = with_formulas(metrics, job, seconds, reply.cpu_seconds)
        metrics = checked(metrics, () if reply.capped is not None else self._objectives, job.needed)
        metrics.pop("seconds", None)
        cost, cpu_seconds = metrics.pop("cost", None), round(reply.cpu_seconds, 6)
        outcome = Outcome(cost, seconds, metrics, cpu_seconds=cpu_seconds, capped=reply.capped)
        outcome.detail, outcome.curve = reply.detail or None, reply.curve if job.wants_curve else ()
        outcome.warning, outcome.is_self_timed = reply.warning, "seconds" in reply.metrics
        bound = job.cap.bound if job.cap and reply.knew_its_bound else None
        if bound and (outcome.metric(self._objectives[0]) or 0) >= AT_BOUND * bound:
            outcome.capped = bound
        return outcome

    def _without_secrets(self, text: str) -> str:
        """Masks the study's secrets in a text, since a failing solver may print its environment."""
        return without_secrets(text, self._secrets)

    def close(self) -> None:
        """Ends the targets' processes, and removes the workspace."""
        for target in dict.fromkeys(self._targets):
            target.close()
        self._workspace.close()


def _is_at_cap(job: Job, failure: RunFailure, seconds: float) -> bool:
    """Returns whether a run that failed after these seconds counts as capped, and not as failed.

    Either we killed it at its cap, or the solver gave up at its bound with an error.
    """
    if failure.kind == "capped":
        return True
    wall = job.cap.wall if job.cap and not failure.never_ran else None
    return bool(wall and AT_BOUND * wall <= seconds < (job.limits.timeout or inf))
