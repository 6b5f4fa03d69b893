"""The driver's side of the mirror's process."""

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

STALLED_SECONDS = 90  # without a word from it, after which the driver stops waiting
HURRIED_STALLED_SECONDS = 30


class MirrorProcess:
    """Starts the mirror, relays its messages and waits for it. With no `uri`, it does nothing."""

    def __init__(self, folder: Path, uri: str | None, say: Callable[[str], None]) -> None:
        self._folder, self._uri, self._say = folder, uri, say
        self._process: subprocess.Popen[bytes] | None = None
        self._heard = 0.0
        self._left = 0

    def __enter__(self) -> Self:
        if self._uri is not None:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", "tuner.operations.mirror_main", str(self._folder)],
                env={**os.environ, "MLFLOW_TRACKING_URI": self._uri},  # it may hold a password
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
        assert self._process and self._process.stdout and self._uri
        with self._process.stdout as reports:
            for line in reports:
                kind, _, text = line.decode(errors="replace").strip().partition(" ")
                self._heard = time.monotonic()
                if kind == "left":
                    self._left = int(text)
                elif kind == "note":
                    self._say(text)
                else:
                    where = masked(self._uri)
                    self._say(f"Cannot write to MLflow at {where}; will keep trying. {text}")

    def finish(self, patient: bool, hurry: Callable[[], int], until: float | None = None) -> bool:
        """Waits for it to catch up, until that time, or until the count of interrupts grows."""
        process = self._process
        if process is None:
            return True
        self._tell(b"all\n" if patient else b"hurry\n")
        interrupts, self._heard = hurry(), time.monotonic()
        next_word = time.monotonic() + 3
        limit = STALLED_SECONDS if patient else HURRIED_STALLED_SECONDS
        while process.poll() is None:
            time.sleep(0.05)
            if patient and until and time.time() > until:
                patient, limit = False, HURRIED_STALLED_SECONDS
                self._tell(b"hurry\n")
            if hurry() > interrupts:
                self._tell(b"now\n")
            if hurry() > interrupts + 1 or time.monotonic() > self._heard + limit:
                process.kill()
            if time.monotonic() > next_word:
                left = f" ({self._left} to go)" if self._left else ""
                self._say(f"Waiting for MLflow{left}. The results are already saved.")
                next_word += 15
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
