"""No secret reaches a study's folder or its messages, and all that needs one still works."""

import base64
import http.server
import shutil
import threading
from pathlib import Path

import pytest

from tests.helpers import cli, write
from tuner.ledger.home import Home
from tuner.ledger.ledger import Ledger
from tuner.schedule.notify import notify, read_recipients
from tuner.study.study import Study
from tuner.tracking.store import tracking_uri

STUDY = """
    command: FIRST=hunter2-a ./solve {x}
    env: {API_KEY: hunter2-b, SERVER: 'hunter2''s c', PIN: 4711, LC_ALL: C.UTF-8}
    parameters: {x: {float: [0, 1], default: 0.1}}
    budget: {runs: 16}
    tracking: http://me@lab.org:hunter2/d@127.0.0.1:9
"""
SOLVER = """
    #!/bin/sh
    test "$FIRST $SERVER $PIN" = "hunter2-a hunter2's c 4711" || exit 9
    awk "BEGIN { exit $1 < 0.8 }" && { env; echo "$API_KEY $SERVER"; exit 1; }
    echo $1
"""


def test_a_study_keeps_its_secrets_to_its_file(without_ray, blank_pictures, monkeypatch):
    monkeypatch.setattr("tuner.operations.driver.tracking_uri", lambda study, home: None)
    write("solve", SOLVER, executable=True)
    file = write("a.yaml", STUDY)
    commands = [("check", file), ("run", file), ("show", "a"), ("list",), ("rerun", "a", 0)]
    printed = "".join(done.stdout + done.stderr for done in (cli(*each) for each in commands))
    stored = b"".join(path.read_bytes() for path in Path("tuner-results/studies/a").iterdir())
    assert "*** ***" in printed and b"C.UTF-8" in stored
    assert "hunter2" not in printed and b"hunter2" not in stored and b"PIN: 4711" not in stored
    with Ledger(Home.at().folder("a")) as ledger:
        uri = tracking_uri(ledger.study(Study), Home.at())
    assert uri == "http://me%40lab.org:hunter2%2Fd@127.0.0.1:9"

    cli("run", write(file, STUDY.replace("hunter2-b", "a-new-key")))
    refusal = cli("run", write(file, STUDY.replace("s c", "s d")), status=2).stderr
    assert "env.SERVER has changed" in refusal and "hunter2" not in refusal
    assert "Set SERVER in" in cli("rerun", "a", 0, status=2).stderr


@pytest.fixture
def hook():
    logins = []

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_POST(self):
            self.rfile.read(int(self.headers["Content-Length"]))
            logins.append(base64.b64decode(self.headers["Authorization"].split()[1]))
            self.send_response(200 if len(logins) == 1 else 403)
            self.end_headers()

    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server.server_port, logins
        server.shutdown()


def test_a_webhook_logs_in_and_no_failure_shows_a_secret(hook):
    port, logins = hook
    address = f"http://me@lab:hun/ter2@127.0.0.1:{port}/hunter2"
    assert notify(read_recipients(None, address), Path("a"), "finished", "") == []
    assert logins == [b"me@lab:hun/ter2"]
    for each in (address, f"{address} x"):
        to = read_recipients(f"{shutil.which('false')} --key hunter2", each)
        problems = notify(to, Path("a"), "finished", "")
        assert len(problems) == 2 and "ter2" not in " ".join(problems)
