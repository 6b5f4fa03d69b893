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

from tuner.base.secrets import masked

STALLED_SECONDS = 90  # a waiting driver kills a mirror that has been silent for this long
HURRIED_STALLED_SECONDS = 30  # the same limit, once the mirror has been told to hurry


class MirrorProcess:
    """Starts the mirror, relays its messages and waits for it. With no `uri`, it does nothing."""

    def __init__(self, folder: Path, uri: str | None, say: Callable[[str], None]) -> None:
        self._folder, self._uri, self._say = folder, uri, say
        self._process: subprocess.Popen[bytes] | None = None
        self._last_heard = 0.0
        self._trials_left = 0

    def __enter__(self) -> Self:
        if self._uri is not None:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", "tuner.operations.mirror_main", str(self._folder)],
                # The URI may hold a password, which other users could see in an argument.
                env={**os.environ, "MLFLOW_TRACKING_URI": self._uri},
                cwd=self._folder,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                start_new_session=True,
                bufsize=0,
            )
            threading.Thread(target=self._listen, daemon=True).start()
        return self

    def _listen(self) -> None:
        """Reads the mirror's reports until it ends, and shows its notes and errors to the user."""
        assert self._process and self._process.stdout and self._uri
        with self._process.stdout as reports:
            for line in reports:
                kind, _, text = line.decode(errors="replace").strip().partition(" ")
                self._last_heard = time.monotonic()
                if kind == "left":
                    self._trials_left = int(text)
                elif kind == "note":
                    self._say(text)
                else:
                    where = masked(self._uri)
                    self._say(f"Cannot write to MLflow at {where}; will keep trying. {text}")

    def finish(self, patient: bool, hurry: Callable[[], int], until: float | None = None) -> bool:
        """Waits for the mirror to end, and returns whether MLflow is up to date.

        Args:
            patient: Whether the mirror may take as long as it needs. If not, it is told to hurry.
            hurry: Returns the number of interrupts, such as Ctrl-C, so far. One more interrupt
                tells the mirror to stop, and a second one kills it.
            until: The Unix time at which the mirror is told to hurry, even if `patient` is true.
        """
        process = self._process
        if process is None:
            return True
        self._tell(b"all\n" if patient else b"hurry\n")
        interrupts, self._last_heard = hurry(), time.monotonic()
        next_message = time.monotonic() + 3
        limit = STALLED_SECONDS if patient else HURRIED_STALLED_SECONDS
        while process.poll() is None:
            time.sleep(0.05)
            if patient and until and time.time() > until:
                patient, limit = False, HURRIED_STALLED_SECONDS
                self._tell(b"hurry\n")
            if hurry() > interrupts:
                self._tell(b"now\n")
            if hurry() > interrupts + 1 or time.monotonic() > self._last_heard + limit:
                process.kill()
            if time.monotonic() > next_message:
                left = f" ({self._trials_left} to go)" if self._trials_left else ""
                self._say(f"Waiting for MLflow{left}. The results are already saved.")
                next_message += 15
        if process.returncode:
            self._say(f"MLflow is behind. `tuner sync {self._folder.name}` brings it up to date.")
        return process.returncode == 0

    def _tell(self, word: bytes) -> None:
        assert self._process and self._process.stdin
        with contextlib.suppress(BrokenPipeError):
            self._process.stdin.write(word)

    def __exit__(self, *exception: object) -> None:
        if self._process and self._process.stdin:
            self._process.stdin.close()
