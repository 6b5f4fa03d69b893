"""The guard: a small process that cleans up after its owner, even if the owner gets SIGKILL.

The owner is the process that creates a `Guard`. It puts a mark (a variable with a unique name) in
the environment of every process that it starts, and sends their process groups to the guard through
a pipe. When that pipe closes, the guard kills all those processes and removes the owner's temporary
folder. The guard process runs this file as a script.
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

MARK = "TUNER_MARK_"  # the start of the name of every guard's environment variable


class Guard:
    """Starts a guard process that will remove `folder`, and sends it the process groups to kill.

    `mark` is the name of the environment variable to set in each process that is to be guarded.
    """

    def __init__(self, folder: Path) -> None:
        self.mark = MARK + uuid.uuid4().hex
        # A shell starts the guard in the background and exits. The guard is then not a child of
        # the owner, so it survives anything that kills the owner's children.
        detach = ["/bin/sh", "-c", 'exec 3<&0; "$@" <&3 3<&- &', "sh"]
        self._process = subprocess.Popen(
            [*detach, sys.executable, "-P", __file__, self.mark, str(folder)],
            # Drop the marks of other guards, or they would kill this one before it has cleaned up.
            env={name: value for name, value in os.environ.items() if not name.startswith(MARK)},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
            bufsize=0,
        )
        self._process.wait()

    def watch(self, group: int) -> None:
        """Adds a process group to those that the guard will kill."""
        self._tell(group)

    def forget(self, group: int) -> None:
        """Takes a process group off the guard's list, since its number may be used again."""
        self._tell(-group)

    def _tell(self, number: int) -> None:
        """Sends one line to the guard: a group to watch, a negated group to forget, or 0 to end."""
        assert self._process.stdin is not None
        with contextlib.suppress(BrokenPipeError):
            self._process.stdin.write(b"%d\n" % number)

    def close(self) -> None:
        """Tells the guard to clean up, and waits until it has done so."""
        self._tell(0)  # closing the pipe is not enough, since a fork of the owner may hold it open
        self._process.communicate()


def kill_group(group: int) -> None:
    """Sends SIGKILL to a process group, if the group still exists."""
    with contextlib.suppress(ProcessLookupError, PermissionError):
        os.killpg(group, signal.SIGKILL)


def kill_trees(groups: list[int], mark: str) -> None:
    """Kills the process groups, the descendants of their leaders, and every process with the mark.

    The mark finds processes that have left both their group and their parent, as daemons do.
    """
    doomed: list[psutil.Process] = []
    for leader in groups:
        with contextlib.suppress(psutil.Error):
            doomed += psutil.Process(leader).children(recursive=True)
        kill_group(leader)
    for _ in range(10):  # repeat, in case a process forked just before it was killed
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
    """Runs the guard process: reads process groups until the owner ends, and then cleans up."""
    for name in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(name, signal.SIG_IGN)
    groups: set[int] = set()
    for number in map(int, sys.stdin):
        if number == 0:
            break
        groups = groups | {number} if number > 0 else groups - {-number}
    kill_trees(list(groups), mark)
    shutil.rmtree(os.path.realpath(folder), ignore_errors=True)
    Path(folder).unlink(missing_ok=True)  # the path may be a symbolic link to the real folder


if __name__ == "__main__":
    _guard(*sys.argv[1:])
