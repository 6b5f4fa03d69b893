"""A small process that cleans up after its owner, even after one that was killed outright.

The owner gives every process that it starts a mark in its environment, and tells the guard their
process groups. When the pipe from the owner closes, the guard kills them all and removes a folder.
"""

import contextlib
import os
import shutil
import signal
import subprocess
import sys
import uuid
from pathlib import Path

import psutil

MARK = "TUNER_MARK_"


class Guard:
    def __init__(self, folder: Path) -> None:
        self.mark = MARK + uuid.uuid4().hex
        # The shell exits at once, so that whatever kills the owner's children misses the guard.
        detach = ["/bin/sh", "-c", 'exec 3<&0; "$@" <&3 3<&- &', "sh"]
        self._process = subprocess.Popen(
            [*detach, sys.executable, "-P", __file__, self.mark, str(folder)],
            # Without the marks of outer guards, which would kill it before it has done its work.
            env={name: value for name, value in os.environ.items() if not name.startswith(MARK)},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
            bufsize=0,
        )
        self._process.wait()

    def watch(self, group: int) -> None:
        self._tell(group)

    def forget(self, group: int) -> None:
        self._tell(-group)

    def _tell(self, number: int) -> None:
        assert self._process.stdin is not None
        with contextlib.suppress(BrokenPipeError):
            self._process.stdin.write(b"%d\n" % number)

    def close(self) -> None:
        """Has the guard clean up now, and waits until it has."""
        self._tell(0)  # a fork of the owner may be holding the pipe open
        self._process.communicate()


def kill_group(group: int) -> None:
    with contextlib.suppress(ProcessLookupError, PermissionError):
        os.killpg(group, signal.SIGKILL)


def kill_trees(groups: list[int], mark: str) -> None:
    """Kills the groups, their leaders' descendants, and whatever left both but has the mark."""
    doomed: list[psutil.Process] = []
    for leader in groups:
        with contextlib.suppress(psutil.Error):
            doomed += psutil.Process(leader).children(recursive=True)
        kill_group(leader)
    for _ in range(10):  # again, in case one forked as it died
        for process in psutil.process_iter():
            with contextlib.suppress(psutil.Error, OSError):
                if mark in process.environ() and process.pid != os.getpid():
                    doomed.append(process)
        if not doomed:
            return
        while doomed:
            with contextlib.suppress(psutil.Error):
                doomed.pop().kill()


def _guard(mark: str, folder: str) -> None:
    for name in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(name, signal.SIG_IGN)
    groups: set[int] = set()
    for number in map(int, sys.stdin):
        if number == 0:
            break
        groups = groups | {number} if number > 0 else groups - {-number}
    kill_trees(list(groups), mark)
    shutil.rmtree(os.path.realpath(folder), ignore_errors=True)
    Path(folder).unlink(missing_ok=True)  # it may be a link


if __name__ == "__main__":
    _guard(*sys.argv[1:])
