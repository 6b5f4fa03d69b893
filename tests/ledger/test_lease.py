"""Two hosts that share a folder but not its locks, as on NFS with `nolock`.

The other host is a process with a host name of its own. Its locks are on files that it alone sees.
"""

import contextlib
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from tests.helpers import cli, cli_json, simulate, store, study_of, write
from tuner.base.errors import InputError
from tuner.ledger.home import driver_lock, is_driven
from tuner.ledger.ledger import Ledger

OTHER_HOST = """
    import fcntl, socket, sqlite3, sys, filelock
    from pathlib import Path
    from tuner.ledger import home, lease, ledger

    socket.gethostname = lambda: "elsewhere"
    lease.RENEW_SECONDS = 0.1
    fcntl.lockf = lambda *_: None
    shared_lock = filelock.FileLock
    filelock.FileLock = lambda path: shared_lock("own.lock")
    folder = Path(sys.argv[1])
    with home.driver_lock(folder) as held, ledger.Ledger(folder) as own:
        own.before_writing = held.require_held
        print(flush=True)
        if input() == "half a write":
            db = sqlite3.connect(f"file:{own.path}?nolock=1", uri=True)
            db.executescript("PRAGMA cache_size = 1; PRAGMA journal_mode = TRUNCATE")
            db.execute("DELETE FROM outcomes WHERE id > 5")
            db.execute("INSERT INTO details VALUES (0, -1, 0, zeroblob(1000000))")
            print(flush=True)
            input()
            db.commit()
        else:
            own.warn("from elsewhere", own.metadata())
"""


@pytest.fixture
def folder(monkeypatch):
    monkeypatch.setattr("tuner.ledger.lease.RENEW_SECONDS", 0.5)
    study = study_of({"x": {"float": [0, 1]}}, budget={"runs": 16}, sampler="random")
    return store(study, simulate(study, lambda params, *_: params["x"]), runs=10)


@contextlib.contextmanager
def driver_elsewhere(folder):
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    command = [sys.executable, write("other.py", OTHER_HOST), folder]
    with subprocess.Popen(command, text=True, **pipes) as other:
        try:
            assert other.stdout.readline(), other.stderr.read()
            yield other
        finally:
            other.kill()


def test_a_second_driver_is_refused_and_a_reader_leaves_a_write_alone(folder):
    with driver_elsewhere(folder) as other:
        assert is_driven(folder)
        with pytest.raises(InputError, match="already running on elsewhere"), driver_lock(folder):
            pass
        print("half a write", file=other.stdin, flush=True)
        other.stdout.readline()
        assert cli_json("list")[0]["runs"] == 10
        assert Path(f"{folder}/ledger.sqlite-journal").stat().st_size
        other.communicate("\n")
    assert cli_json("list")[0]["runs"] == 5 and "not running" in cli("stop", "study").stdout


def test_a_driver_that_stood_still_is_replaced_and_then_writes_nothing(folder):
    with driver_elsewhere(folder) as other:
        other.send_signal(signal.SIGSTOP)
        os.waitpid(other.pid, os.WUNTRACED)
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr("tuner.ledger.lease.EXPIRY_SECONDS", 0.5)
            with driver_lock(folder):
                other.send_signal(signal.SIGCONT)
                assert "took over" in other.communicate("write\n")[1]
    with Ledger(folder) as ledger:
        assert ledger.warnings() == []
