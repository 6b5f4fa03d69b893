"""Lets the driver start the mirror's process, talk to it, and wait for it.

The mirror prints lines that start with `left` (the number of trials still to copy), `note` or
`error`. When the study stops, the driver writes one word to the mirror's standard input: `all` to
copy everything, `hurry` to copy for a few more seconds, or `now` to stop at once.
"""

import contextlib
import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Self

import psutil

from tuner.base.secrets import masked

STALLED_SECONDS = 90  # a waiting driver kills a mirror that has been idle for this long
HURRIED_STALLED_SECONDS = 30  # the same limit, once the mirror has been told to hurry
WORKING_SECONDS = 0.5  # of CPU time, which show that a silent mirror is still at work
# A mirror that wants the CPU, but has had less than this share of it for so long, is starved.
STARVED_SHARE, STARVED_SECONDS = 0.25, 3


class MirrorProcess:
    """Starts the mirror, relays its messages and waits for it. With no `uri`, it does nothing.

    With `yields`, the mirror has a low priority, for the sake of the runs.
    """

    def __init__(
        self, folder: Path, uri: str | None, say: Callable[[str], None], yields: bool = False
    ) -> None:
        self._folder, self._uri, self._say, self._yields = folder, uri, say, yields
        self._process: subprocess.Popen[bytes] | None = None
        self._last_heard = 0.0
        self._trials_left = 0
        self.cause = ""  # why MLflow is behind, once `finish` has returned False

    def __enter__(self) -> Self:
        if self._uri is not None:
            program = [sys.executable, "-P", "-m", "tuner.operations.mirror_main"]
            self._process = subprocess.Popen(
                [*program, str(self._folder), *["--yield"] * self._yields],
                # The URI may hold a password, which other users could see in an argument.
                env={**os.environ, "MLFLOW_TRACKING_URI": self._uri},
                cwd=self._folder,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                start_new_session=True,
                bufsize=0,
            )
            threading.Thread(target=self._listen, args=[self._process], daemon=True).start()
        return self

    def _listen(self, process: "subprocess.Popen[bytes]") -> None:
        """Reads the mirror's reports until it ends, and shows its notes and errors to the user."""
        assert process.stdout and self._uri
        with process.stdout as reports:
            for line in reports:
                kind, _, text = line.decode(errors="replace").strip().partition(" ")
                self._last_heard = time.monotonic()
                if kind == "left":
                    self._trials_left = int(text)
                elif kind == "note":
                    self._say(text)
                else:
                    where, self.cause = masked(self._uri), text
                    self._say(f"Cannot write to MLflow at {where}; will keep trying. {text}")

    def finish(self, patient: bool, hurry: Callable[[], int], until: float | None = None) -> bool:
        """Waits for the mirror to end, and returns whether MLflow is up to date.

        Args:
            patient: Whether the mirror may take as long as it needs. If not, it is told to hurry.
            hurry: Returns the number of interrupts, such as Ctrl-C, so far. One more interrupt
                tells the mirror to stop, and a second one kills it.
            until: The Unix time at which the mirror is told to hurry, even if `patient` is true.
        """
        if self._process is None:
            return True
        self._tell(b"all\n" if patient else b"hurry\n")
        interrupts, self._last_heard = hurry(), time.monotonic()
        next_message, worked = time.monotonic() + 3, self._cpu_seconds()
        looked_at, used = time.monotonic(), worked
        limit = STALLED_SECONDS if patient else HURRIED_STALLED_SECONDS
        while self._process.poll() is None:
            time.sleep(0.05)
            now, cpu = time.monotonic(), self._cpu_seconds()
            if patient and until and time.time() > until:
                patient, limit = False, HURRIED_STALLED_SECONDS
                self._tell(b"hurry\n")
            if patient and cpu > worked + WORKING_SECONDS:
                self._last_heard, worked = now, cpu
            if patient and self._yields and now > looked_at + STARVED_SECONDS:
                if cpu - used < STARVED_SHARE * STARVED_SECONDS and self._wants_the_cpu():
                    self._restart_unyielding()
                    worked = cpu = 0
                looked_at, used = now, cpu
            if hurry() > interrupts:
                self._tell(b"now\n")
            if hurry() > interrupts + 1 or now > self._last_heard + limit:
                self.cause = self.cause or f"It made no progress for {limit} s."
                self._process.kill()
            if now > next_message:
                left = f" ({self._trials_left} to go)" if self._trials_left else ""
                self._say(f"Waiting for MLflow{left}. The results are already saved.")
                next_message += 15
        return self._process.returncode == 0

    def _cpu_seconds(self) -> float:
        assert self._process
        with contextlib.suppress(psutil.Error):
            return sum(psutil.Process(self._process.pid).cpu_times()[:2])
        return 0

    def _wants_the_cpu(self) -> bool:
        assert self._process
        with contextlib.suppress(psutil.Error):
            threads = psutil.Process(self._process.pid).threads()
            return any(psutil.Process(each.id).status() == "running" for each in threads)
        return False

    def _restart_unyielding(self) -> None:
        """Replaces the mirror by one of normal priority, since only root could raise its own."""
        assert self._process
        self._process.kill()
        self._process.wait()
        self.__exit__()
        self._yields = False
        self.__enter__()
        self._tell(b"all\n")

    def _tell(self, word: bytes) -> None:
        assert self._process and self._process.stdin
        with contextlib.suppress(BrokenPipeError):
            self._process.stdin.write(word)

    def __exit__(self, *exception: object) -> None:
        if self._process and self._process.stdin:
            self._process.stdin.close()
