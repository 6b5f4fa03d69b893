"""Ends the daemons that a solver's runs leave behind, so that they do not pile up."""

import contextlib
import os
import time
import uuid

import psutil

SWEEP_SECONDS = 1.0  # between looks, while none has been found. A look reads every process
GRACE_SECONDS = 0.3  # for a helper that ends by itself just after its run, as Open MPI's does
WARNING = (
    "The solver leaves processes behind, such as {name}. Those of a worker's first run are kept, "
    "in case later runs use them. The others are ended after their run."
)


class Strays:
    """Finds the processes of one target, by a `mark` that must be in their environment."""

    def __init__(self) -> None:
        self.mark = f"TUNER_TARGET_{uuid.uuid4().hex}"
        self._kept: set[psutil.Process] | None = None
        self._first_seen: dict[psutil.Process, float] = {}
        self._next_sweep = 0.0

    def forget(self) -> None:
        """Starts over, once all the target's processes have been killed."""
        self._kept, self._next_sweep = None, 0.0

    def sweep(self, child: int | None = None) -> str | None:
        """Kills what the runs have left, and returns a warning if there was any.

        `child` is a process that stays for further runs. It keeps its own descendants.
        """
        if time.monotonic() < self._next_sweep:
            return None
        found, name = set[psutil.Process](), None
        for process in psutil.process_iter():
            with contextlib.suppress(psutil.Error, OSError):
                if self.mark in process.environ() and process.pid != os.getpid():
                    line = {process.pid, *(each.pid for each in process.parents())}
                    found |= set() if child in line else {process}
        if self._kept is None:
            self._kept = found
        now = time.monotonic()
        self._first_seen = {each: self._first_seen.get(each, now) for each in found - self._kept}
        for process, since in self._first_seen.items():
            with contextlib.suppress(psutil.Error):
                if now > since + GRACE_SECONDS and self._kept.isdisjoint(process.parents()):
                    name = process.name()
                    process.kill()
        self._next_sweep = 0 if found else time.monotonic() + SWEEP_SECONDS
        return WARNING.format(name=name) if name else None
