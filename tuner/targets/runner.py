"""Carries out jobs, and turns whatever the solver does into an outcome."""

import time
from collections.abc import Sequence
from math import inf

from tuner.base.secrets import without_secrets
from tuner.runs.records import Outcome
from tuner.study.secrets import secrets_of
from tuner.study.study import Entry, Target
from tuner.targets.command.command import Command
from tuner.targets.job import Job, RunFailure
from tuner.targets.process.output import Output
from tuner.targets.process.workspace import Workspace
from tuner.targets.python.function import Function
from tuner.targets.replies import checked

# The kinds of failure that are never retried. They are the solver's real answer and not an
# accident, so a retry would give the configuration an unfair second chance.
FINAL_FAILURES = ("infeasible",)
# A run that has used this fraction of its cap on time is taken to have stopped because of the cap.
AT_BOUND = 0.95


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

        A failure of the solver is returned in the outcome, and is not raised.
        """
        started, clock = time.time(), time.perf_counter()
        for _ in range(job.limits.retries + 1):
            outcome = self._attempt(job)
            if outcome.failure is None or outcome.failure in FINAL_FAILURES:
                break
        outcome.started, outcome.wall = started, time.perf_counter() - clock
        return outcome

    def _attempt(self, job: Job) -> Outcome:
        """Runs the job once, and returns its outcome: a success, a capped run or a failure."""
        target = self._targets[job.entry]
        output = Output(target.pattern)
        clock = time.perf_counter()
        try:
            target.prepare(output, job.limits.memory)
            clock = time.perf_counter()
            reply = target.run(job, output)
            metrics = checked(reply.metrics, () if reply.capped is not None else self._objectives)
        except RunFailure as failure:
            seconds, cap = time.perf_counter() - clock, job.cap
            # A run that fails at its cap counts as capped, not as failed: either we killed it
            # there, or the solver gave up at its bound with an error.
            if cap and cap.wall and AT_BOUND * cap.wall <= seconds < (job.limits.timeout or inf):
                return Outcome(seconds=seconds, capped=cap.bound)
            return Outcome(
                seconds=seconds,
                failure=failure.kind,
                error=self._without_secrets(failure.cause.encode(errors="replace").decode()),
                detail={"output": self._without_secrets(output.tail)} if output.size else None,
            )
        seconds = metrics.pop("seconds", time.perf_counter() - clock)
        cost, cpu_seconds = metrics.pop("cost", None), round(reply.cpu_seconds, 6)
        outcome = Outcome(cost, seconds, metrics, cpu_seconds=cpu_seconds, capped=reply.capped)
        outcome.detail, outcome.curve = reply.detail or None, reply.curve if job.wants_curve else ()
        outcome.warning = reply.warning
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
