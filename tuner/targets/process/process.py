"""Starts a solver's process, and enforces the limits on its time, memory and output."""

import contextlib
import errno
import functools
import os
import re
import selectors
import signal
import subprocess
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import IO

import psutil

from tuner.base.units import format_duration
from tuner.targets.job import RunFailure
from tuner.targets.process.guard import Guard, kill_group, kill_trees
from tuner.targets.process.output import Output
from tuner.targets.process.signals import default_signals_for_children
from tuner.targets.process.stopwatch import Stopwatch

MAX_OUTPUT = 256 * 2**20  # a run that prints more bytes than this fails
POLL_SECONDS = 0.05  # the time between checks of a process's limits
EXITED = "exited with status "  # starts a failure's cause; `advice_on` reads the status after it
NOT_RUN = (126, 127)  # the exit statuses by which a shell says that it could not start a program
# A run with a timeout is given up once its process has been stopped for this many seconds, since
# nobody may ever continue it.
LONGEST_STOP = 60


def _resident_bytes(process: psutil.Process) -> float:
    return process.memory_info().rss


def _cpu_seconds(process: psutil.Process) -> float:
    """Returns a process's user and system time, with that of its children that have ended."""
    return sum(process.cpu_times()[:4])


def _memory_failure(memory: int) -> RunFailure:
    return RunFailure("memory", f"used more than {memory / 2**20:.0f} MB")


def suspension(stopwatch: Stopwatch) -> RunFailure:
    """Returns the failure that ends an attempt which a suspension has spoiled."""
    return RunFailure("suspended", f"was suspended for {format_duration(stopwatch.suspended)}")


def _tick(stopwatch: Stopwatch, solver: int | None = None, look: bool = False) -> None:
    """Moves the stopwatch on, and raises RunFailure if a suspension has spoiled the attempt."""
    stopwatch.tick(solver, look)
    if stopwatch.is_strict and stopwatch.suspended:
        raise suspension(stopwatch)


class Process:
    """A solver's process, which starts on construction in a process group of its own.

    `words` is the command line, `folder` is the working directory, and `keep_open` lists the file
    descriptors that the process inherits. Raises RunFailure if the process cannot be started.
    """

    def __init__(
        self,
        words: Sequence[str],
        folder: Path,
        environment: Mapping[str, str],
        guard: Guard,
        keep_open: Sequence[int] = (),
        stdin: IO[bytes] | None = None,
    ) -> None:
        start = functools.partial(
            subprocess.Popen,
            cwd=folder,
            env={**environment, guard.mark: "1"},
            stdin=stdin or subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            pass_fds=keep_open,
            start_new_session=True,
        )
        try:
            with default_signals_for_children():
                try:
                    self._child = start(words)
                except OSError as error:
                    if error.errno != errno.ENOEXEC:
                        raise
                    # The file may be a script without a #! line, which a shell can run. If it is a
                    # binary for another system, the shell refuses it.
                    self._child = start(["/bin/sh", "-c", 'exec "$@"', "sh", *words])
        except (OSError, ValueError) as error:
            hint = "; check its #! line and its line endings" if os.path.isfile(words[0]) else ""
            raise RunFailure("start", f"could not be started: {error}{hint}") from None
        self._guard, self.pid = guard, self._child.pid
        guard.watch(self.pid)

        self._selector = selectors.PollSelector()
        for name in ("stdout", "stderr"):
            stream = getattr(self._child, name)
            os.set_blocking(stream.fileno(), False)
            self._selector.register(stream, selectors.EVENT_READ, name)
        self._exit_descriptor: int | None = None
        with contextlib.suppress(AttributeError, OSError):  # without Linux's pidfd, `watch` polls
            self._exit_descriptor = os.pidfd_open(self.pid)
            self._selector.register(self._exit_descriptor, selectors.EVENT_READ, "exit")

    def watch(
        self,
        output: Output,
        stopwatch: Stopwatch,
        timeout: float | None,
        memory: int | None,
        reply: int | None = None,
        give_up: Callable[[], bool] = lambda: False,
        cpu_cap: float | None = None,
    ) -> bool:
        """Collects the process's output until it replies or exits, or until `give_up()` is true.

        `reply` is a file descriptor on which the process may send an answer. Returns True if that
        descriptor has become readable, and False otherwise. Raises RunFailure if the process
        exceeds `timeout` (seconds), `cpu_cap` (CPU seconds from now), `memory` (bytes) or the limit
        on output, or if it is suspended and the stopwatch is strict. Time in suspension does not
        count towards the timeout. It never kills the process: the caller does that with `close`.
        """
        _tick(stopwatch)
        if reply is not None:
            self._selector.register(reply, selectors.EVENT_READ, "reply")
        next_measurement, deadline = 0.0, stopwatch.elapsed + (timeout or float("inf"))
        most_cpu = cpu_cap and cpu_cap + self._total(_cpu_seconds)
        try:
            while True:
                pause = POLL_SECONDS if self._exit_descriptor else POLL_SECONDS / 10
                if stopwatch.stopped_for is None:
                    pause = min(pause, deadline - stopwatch.elapsed)
                ready = self._read(output, pause)
                _tick(stopwatch, self.pid)
                if "reply" in ready or self._child.poll() is not None:
                    # Read the remaining output, but no more than a pipe can hold, because a
                    # process that the solver left running may print for ever.
                    for _ in range(16):
                        if not self._read(output, 0) & {"stdout", "stderr"}:
                            break
                    _tick(stopwatch)
                    if memory and self._peak_memory() > memory:
                        raise _memory_failure(memory)
                    return "reply" in ready
                if stopwatch.elapsed >= deadline and stopwatch.stopped_for is None:
                    _tick(stopwatch, self.pid, look=True)
                    if stopwatch.stopped_for is None and stopwatch.elapsed >= deadline:
                        raise RunFailure("timeout", f"was still running after {timeout:g} s")
                if stopwatch.stopped_for is None and give_up():
                    _tick(stopwatch)
                    return False
                if timeout and (stopwatch.stopped_for or 0) > LONGEST_STOP:
                    raise suspension(stopwatch)
                if output.size > MAX_OUTPUT:
                    raise RunFailure("output", f"printed more than {MAX_OUTPUT // 2**20} MB")
                if stopwatch.elapsed >= next_measurement:
                    if memory and self._total(_resident_bytes) > memory:
                        raise _memory_failure(memory)
                    if most_cpu and self._total(_cpu_seconds) > most_cpu:
                        raise RunFailure("capped", "reached its cap on CPU time")
                    next_measurement = stopwatch.elapsed + POLL_SECONDS
        finally:
            if reply is not None:
                self._selector.unregister(reply)

    def _read(self, output: Output, wait: float) -> set[str]:
        """Waits up to `wait` seconds, reads any output, and returns the names of the events."""
        ready = set()
        for key, _ in self._selector.select(wait):
            ready.add(key.data)
            if key.data in ("stdout", "stderr"):
                if data := os.read(key.fd, 2**16):
                    output.add(key.data, data)
                else:
                    self._selector.unregister(key.fd)
        return ready

    def _total(self, measure: Callable[[psutil.Process], float]) -> float:
        """Returns the sum of a measure over the process and its descendants."""
        total = 0.0
        with contextlib.suppress(psutil.Error):
            leader = psutil.Process(self.pid)
            for process in [leader, *leader.children(recursive=True)]:
                with contextlib.suppress(psutil.Error):
                    total += measure(process)
        return total

    def _peak_memory(self) -> int:
        """Returns the peak memory of the live process in bytes, or 0 if Linux's /proc lacks it.

        This catches a short peak that fell between two measurements.
        """
        try:
            peak = re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{self.pid}/status").read_text())
        except OSError:
            return 0
        return 1024 * int(peak[1]) if peak else 0

    @property
    def alive(self) -> bool:
        return self._child.poll() is None

    def failure(self, ok_status: Sequence[int] = (0,)) -> RunFailure | None:
        """Returns the failure that the ended process's exit status shows, or None if it is fine."""
        status = self._child.returncode
        if status >= 0:
            failure = RunFailure("exit", f"{EXITED}{status}", never_ran=status in NOT_RUN)
            return None if status in ok_status else failure
        kind = "killed" if -status in (signal.SIGKILL, signal.SIGTERM) else "crash"
        return RunFailure(kind, f"died of signal {-status} ({signal.strsignal(-status)})")

    def close(self, thoroughly: bool) -> None:
        """Kills the process and its group, and releases its pipes.

        With `thoroughly`, it also finds and kills descendants that have left the group, which takes
        longer.
        """
        if thoroughly:
            kill_trees([self.pid], self._guard.mark)
        else:
            kill_group(self.pid)
        self._guard.forget(self.pid)
        self._child.__exit__(None, None, None)
        if self._exit_descriptor is not None:
            os.close(self._exit_descriptor)
