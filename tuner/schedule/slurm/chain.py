"""Supervises `tuner run` inside a SLURM job, and then queues the next job or ends the chain.

The driver is a separate process for two reasons. The chain survives if the driver crashes. And when
SLURM is about to kill this job, the next can be queued at once, without waiting for the driver.
"""

import contextlib
import math
import os
import re
import signal
import sqlite3
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from tuner.base.errors import InputError
from tuner.execution.slurm.commands import (
    JobFacts,
    SlurmError,
    call,
    job_facts,
    node_names,
    patiently,
)
from tuner.execution.slurm.steps import Step
from tuner.ledger.home import LEDGER, driver_lock, is_driven
from tuner.ledger.ledger import Ledger
from tuner.schedule.drivers import last_error, summarise
from tuner.schedule.notify import Recipients, notify
from tuner.schedule.slurm.record import (
    Job,
    Queue,
    forget_job,
    record_job,
    record_lock,
    recorded_job,
)
from tuner.schedule.slurm.script import WEBHOOK, Order
from tuner.schedule.slurm.submit import cancel, sbatch

# The signals that sbatch's --signal may send to warn of the time limit. Each pauses the study.
WARNING_SIGNALS = (signal.SIGUSR1, signal.SIGUSR2, signal.SIGHUP, signal.SIGINT)
# The options of sbatch that are meant for the first job, and are left out for later ones.
FIRST_JOB_ONLY = ("-H", "--hold", "-W", "--wait")
FIRST_JOB_DIRECTIVES = re.compile(rf"^#SBATCH +({'|'.join(FIRST_JOB_ONLY)}) *$", re.MULTILINE)
REPORTED = (0, 1, 128 + signal.SIGTERM)  # the exit statuses of a driver that wrote its report
# The environment variable that marks a process as the stand-in. It holds the first node's name.
STAND_IN = "TUNER_STANDS_IN_FOR"
STAND_IN_SECONDS = 15  # how often the stand-in checks whether the first node has been lost
NO_RUN = (
    "SLURM job {job} finished no run. Most often a run takes longer than the job: raise sbatch's "
    "--time, or set run.timeout"
)


class ChainedJob:
    """One job in a study's chain, as seen from inside that job.

    `script` is the path of the job's batch script, and `to` says whom to notify. A next job is
    queued only if the study is paused, the user has not stopped it, and this job either finished a
    run or was interrupted by SLURM.
    """

    def __init__(self, order: Order, script: Path, to: Recipients) -> None:
        self._order, self._script, self._to = order, script, to
        self._id, self._folder = os.environ["SLURM_JOB_ID"], order.home.folder(order.name)
        self._restarts = int(os.environ.get("SLURM_RESTART_COUNT", 0))
        self._is_terminated = self._has_successor = False
        self._output = ""  # the end of the driver's standard error

    def run(self) -> int:
        """Runs the study, notifies the user, queues any next job, and returns the exit status."""
        self._take_the_study()
        if first_node := os.environ.pop(STAND_IN, None):
            return self._stand_in(first_node)
        say(f"\n{time.strftime('%Y-%m-%d %H:%M:%S')} SLURM job {self._id} starts.")
        self._runs_before = self._finished_runs()
        with self._with_a_stand_in():
            exit_status = self._drive()
        status, summary = self._outcome(exit_status)
        goes_on = self._has_successor
        if status == "paused" and not goes_on and self._is_wanted(facts := self._facts()):
            goes_on = self._has_earned_another(facts)
            if not goes_on:
                cause = last_error(self._output) if exit_status == 1 else ""
                status, summary = "failed", self._give_up(cause or NO_RUN.format(job=self._id))
        if status != "finished":
            summary += " It goes on in the next job." if goes_on else " No further job is queued."
        self._tell(status, summary)  # before queueing, since SLURM kills a job that is requeued
        if goes_on and not self._has_successor and (refusal := self._queue_next()):
            status = "failed"
            self._tell(status, self._give_up(f"the next job could not be queued: {refusal}"))
        if not self._has_successor:
            forget_job(self._folder)
        return int(status == "failed")

    def _take_the_study(self) -> None:
        """Records this job as the study's job, or raises InputError if another is in the queue."""
        earlier = recorded_job(self._folder)
        self._cluster = earlier.cluster if earlier else None
        if earlier and earlier.id != self._id and (other := Queue().find(earlier)):
            raise InputError(f"study {self._order.name!r} has another job. {other.describe()}")
        if STAND_IN not in os.environ:
            record_job(self._folder, Job(self._id, self._cluster))

    @contextlib.contextmanager
    def _with_a_stand_in(self) -> Iterator[None]:
        """Keeps a stand-in running on a second node during the block, if the job has one.

        If a job with --no-kill loses its first node, where this process runs, SLURM lets it idle
        until its time limit. The stand-in is this same command on another node, and queues the next
        job in that case.
        """
        here, others = os.environ.get("SLURMD_NODENAME", ""), []
        with contextlib.suppress(SlurmError):
            others = [name for name in node_names(os.environ["SLURM_JOB_NODELIST"]) if name != here]
        if not others:
            yield
            return
        variables = {STAND_IN: here, WEBHOOK: self._to.webhook or ""}
        step = Step(self._id, others[0], [sys.executable, *sys.orig_argv[1:]], variables)
        try:
            yield
        finally:
            step.ask_to_end()
            step.close(deadline=0)

    def _stand_in(self, first_node: str) -> int:
        """Acts as the stand-in: waits until the first node is lost, and queues the next job."""
        while not self._has_lost(first_node):
            time.sleep(STAND_IN_SECONDS)
        lost = f"{self._order.name}: paused, since SLURM job {self._id} lost {first_node}."
        self._tell("paused", f"{lost} It goes on in the next job.")
        if refusal := self._queue_next():
            self._tell("failed", f"{lost} The next job could not be queued: {refusal}")
        if not self._has_successor or recorded_job(self._folder) != Job(self._id, self._cluster):
            cancel(Job(self._id))
        return 0

    def _has_lost(self, node: str) -> bool:
        """Returns whether the job is still running but no longer has this node."""
        if is_driven(self._folder):  # the driver is alive, so there is no need to ask SLURM
            return False
        with contextlib.suppress(SlurmError):
            facts = job_facts(self._id)
            return facts.state == "RUNNING" and node not in node_names(facts.nodes)
        return False

    def _drive(self) -> int:
        """Runs `tuner run` until it exits, and returns its exit status.

        SIGTERM or a warning signal makes the driver pause. After SIGTERM, the next job is queued at
        once if one is due.
        """
        driver = subprocess.Popen(
            self._order.command("run"), stdin=subprocess.DEVNULL, stderr=subprocess.PIPE
        )

        def pause(number: int, frame: object) -> None:
            self._is_terminated |= number == signal.SIGTERM
            driver.terminate()

        for number in (signal.SIGTERM, *WARNING_SIGNALS):
            signal.signal(number, pause)
        relay = threading.Thread(target=self._relay, args=[driver], daemon=True)
        relay.start()
        while driver.poll() is None and not self._is_terminated:
            time.sleep(0.1)
        if self._is_terminated and self._has_earned_another(self._facts()):
            self._queue_next()  # SIGKILL may come before the driver has written its report
        driver.wait()
        relay.join(2)
        return driver.returncode

    def _relay(self, driver: subprocess.Popen[bytes]) -> None:
        """Copies the driver's standard error to the job's log, and keeps the end of it."""
        assert driver.stderr
        for line in driver.stderr:
            self._output = (self._output + line.decode(errors="replace"))[-4000:]
            say(line.decode(errors="replace").rstrip("\n"))

    def _finished_runs(self) -> int:
        """Returns how many finished runs the study's ledger has, or 0 if there is no ledger.

        A study that failed without a single successful run also counts as 0, because those runs are
        discarded when it is started again.
        """
        with contextlib.suppress(InputError), Ledger(self._folder) as ledger:
            is_false_start = ledger.metadata().status == "failed" and not ledger.has_a_success()
            return 0 if is_false_start else ledger.count()
        return 0

    def _outcome(self, exit_status: int) -> tuple[str, str]:
        """Returns the study's status and a summary, after the driver has exited."""
        name = self._order.name
        if exit_status == 2 or (exit_status == 1 and not (self._folder / LEDGER).exists()):
            return "failed", f"{name}: failed. {last_error(self._output)}"
        if not (self._folder / LEDGER).exists():
            return "paused", f"{name}: paused before its first run."
        try:
            return summarise(self._folder, write=exit_status not in REPORTED)
        except (InputError, OSError) as error:
            return "failed", f"{name}: failed. {error}"

    def _facts(self) -> JobFacts | None:
        """Asks SLURM about this job, and returns None if several tries fail."""
        try:
            return patiently(lambda: job_facts(self._id))
        except SlurmError as error:
            say(f"Warning: {error}")
            return None

    def _is_interrupted(self, facts: JobFacts | None) -> bool:
        """Returns whether SLURM is ending the job for preemption, a requeue or a failed node."""
        return facts is not None and (
            facts.was_preempted or facts.restarts > self._restarts or facts.reason == "NodeDown"
        )

    def _has_earned_another(self, facts: JobFacts | None) -> bool:
        """Returns whether this job finished a run, or was interrupted through no fault of its own.

        Without this condition, a study whose runs take longer than a job would queue jobs for ever.
        """
        return self._is_interrupted(facts) or self._finished_runs() > self._runs_before

    def _is_wanted(self, facts: JobFacts | None) -> bool:
        """Returns whether the chain should go on: not after `tuner stop`, `scancel` or --until."""
        if recorded_job(self._folder) is None or time.time() >= (self._order.until or math.inf):
            return False
        if self._is_interrupted(facts) or (facts and facts.reason == "TimeLimit"):
            return True
        return not self._is_terminated and (facts is None or facts.state == "RUNNING")

    def _queue_next(self) -> SlurmError | None:
        """Queues the next job if one is wanted. Returns SLURM's error if it refuses, else None."""
        with record_lock(self._folder):
            if not self._is_wanted(facts := self._facts()):
                return None
            try:
                job = self._id if self._requeue(facts) else self._resubmit()
            except SlurmError as error:
                return error
            record_job(self._folder, Job(job, self._cluster))
        self._has_successor = True
        say(f"Queued again, as SLURM job {job}.")
        return None

    def _requeue(self, facts: JobFacts | None) -> bool:
        """Tries to put this same job back in the queue, and returns whether it has been requeued.

        This is better than submitting a new job. The job keeps its number and all its options, and
        counts only once against the user's limit on jobs.
        """
        if facts and facts.may_requeue and facts.restarts == self._restarts:
            with contextlib.suppress(SlurmError):
                call("scontrol", "requeue", self._id)
            facts = self._facts()
        return facts is not None and facts.restarts > self._restarts

    def _resubmit(self) -> str:
        """Submits a new job to start after this one, and returns its number.

        It uses this job's own script, so that any changes that the user made to the script are
        kept.
        """
        try:
            script = self._script.read_text(errors="surrogateescape")
        except OSError:  # the stand-in cannot read the file, which is on the job's first node
            script = call("scontrol", "write", "batch_script", self._id, "-").stdout
        script = FIRST_JOB_DIRECTIVES.sub("", script)
        options = [word for word in self._order.sbatch_options if word not in FIRST_JOB_ONLY]
        after = [f"--dependency=afterany:{self._id}", "--begin=now"]
        if (job := sbatch(script, ["--export=ALL", *options, *after], say)) is None:
            raise SlurmError("sbatch printed no job number")
        return job.id

    def _give_up(self, cause: str) -> str:
        """Stores why the chain ended in the ledger, for `tuner show`, and returns a summary."""
        with (
            contextlib.suppress(InputError, OSError, sqlite3.Error),
            driver_lock(self._folder),
            Ledger(self._folder) as ledger,
        ):
            ledger.save(replace(ledger.metadata(), error=ledger.metadata().error or cause))
        return f"{self._order.name}: failed. {cause.rstrip('.')}."

    def _tell(self, status: str, summary: str) -> None:
        """Writes the summary to the job's log, and sends it to the user's recipients."""
        say(summary)
        for problem in notify(self._to, self._folder, status, summary):
            say(f"Warning: {problem}")


def say(text: str) -> None:
    """Writes a line to the job's log."""
    with contextlib.suppress(OSError):  # the disk that holds the log may be full
        print(text, file=sys.stderr, flush=True)
