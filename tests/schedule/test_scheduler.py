import http.server
import json
import os
import plistlib
import shlex
import subprocess
import threading
import time
from datetime import datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import pytest

from tests.helpers import cli, cli_json, exported, finished_runs, started, wait_until, write
from tuner import InputError
from tuner.ledger.home import Home
from tuner.schedule import service
from tuner.schedule.queue import Night, Scheduled, editing_queue, read_queue
from tuner.schedule.scheduler import Scheduler, study_name
from tuner.schedule.windows import Timing, parse_days

ZONE = "Europe/Madrid"  # in 2027 its clocks skip 02:00 on 28 March, and repeat it on 31 October
STUDY = "python: mine.py:run\nparameters: {x: {float: [0, 1]}}\nbudget: {runs: 30}\ntracking: off\n"
SOLVER = """
    import os, time
    def run(params, instance, seed):
        time.sleep(2 * os.path.exists("slow"))
        return 1 + params["x"]
"""


def moment(text):
    return datetime.fromisoformat(text).replace(tzinfo=ZoneInfo(ZONE)).timestamp()


def nights(timing, first, last):
    """What a scheduler that looks every ten minutes would start, and when."""
    home, now, begun = Home.at(), moment(first), []
    with editing_queue(home) as queue:
        queue[:] = [Scheduled("study", "study.yaml", timing, now)]
    scheduler = Scheduler(home, print, clock=lambda: now)
    while now < moment(last):
        if turn := scheduler.next_due():
            hours = turn[1].end and (turn[1].end - turn[1].start) / 3600
            begun.append((f"{datetime.fromtimestamp(now, ZoneInfo(ZONE)):%a %H:%M}", hours))
            with editing_queue(home) as queue:
                queue[0].last = Night(turn[1].start, now, "study", "paused")
        now += 600
    return begun


@pytest.mark.parametrize(
    ("timing", "first", "last", "expected"),
    [
        (
            {"at": "22:00", "until": "06:30"},
            "03-27 12:00",
            "03-29 12:00",
            [("Sat 22:00", 7.5), ("Sun 22:00", 8.5)],
        ),
        (
            {"at": "10pm", "until": "6:30"},
            "10-30 12:00",
            "11-01 12:00",
            [("Sat 22:00", 9.5), ("Sun 22:00", 8.5)],
        ),
        (
            {"at": "02:30", "until": "03:00"},
            "03-27 12:00",
            "03-29 12:00",
            [("Sun 03:30", 0.5), ("Mon 02:30", 0.5)],
        ),
        ({"at": "02:30"}, "10-30 12:00", "11-01 12:00", [("Sun 02:30", None), ("Mon 02:30", None)]),
        (
            {"cron": "30 2 * * *"},
            "03-27 12:00",
            "03-29 12:00",
            [("Sun 03:00", None), ("Mon 02:30", None)],
        ),
        (
            {"cron": "30 2 * * *", "until": "05:00"},
            "10-30 12:00",
            "11-01 12:00",
            [("Sun 02:30", 3.5), ("Mon 02:30", 2.5)],
        ),
        # Waking on Saturday makes up Friday's night, and the weekend has none.
        (
            {"at": "22:00", "until": "06:30", "days": "mon-fri"},
            "01-09 03:00",
            "01-12 12:00",
            [("Sat 03:00", 8.5), ("Mon 22:00", 8.5)],
        ),
        ({"at": "22:00", "until": "06:30"}, "01-09 06:30", "01-09 21:00", []),
    ],
)
def test_each_night_starts_once(timing, first, last, expected):
    assert nights(Timing(**timing, timezone=ZONE), f"2027-{first}", f"2027-{last}") == expected


def test_a_night_cut_short_is_taken_up_and_equals_take_turns():
    home, timing, start = (
        Home.at(),
        Timing("22:00", "06:30", timezone=ZONE),
        moment("2027-01-08 22:00"),
    )
    scheduler = Scheduler(home, print, clock=lambda: start + 3600)

    def first_of(**last):
        with editing_queue(home) as queue:
            queue[:] = [
                Scheduled(name, name, timing, 0, last=night) for name, night in last.items()
            ]
        return (turn := scheduler.next_due()) and turn[0].name

    yesterday = start - 86400
    assert first_of(a=Night(start, start, "a", "running")) == "a"
    assert first_of(a=Night(start, start + 3500, "a", "interrupted", tries=3)) is None
    assert first_of(a=Night(start, start + 3000, "a", "interrupted", tries=3)) == "a"
    assert (
        first_of(a=Night(start, start, "a", "paused"), b=Night(yesterday, 0, "b", "finished"))
        is None
    )
    assert (
        first_of(a=Night(yesterday, yesterday, "a", "paused"), b=Night(0, 0, "b", "failed")) == "b"
    )
    repeating = Scheduled("a", "a", timing, 0, repeat=True)
    assert study_name(repeating, timing.open_at(start + 5 * 3600, 0)) == "a-2027-01-08"
    assert parse_days("Fri-mon, wednesday") == {4, 5, 6, 0, 2}


@pytest.mark.parametrize(
    ("timing", "message"),
    [
        ({"at": "25:00"}, "should be a time"),
        ({"at": "22:00", "days": "mon-fry"}, "did you mean 'fri'"),
        ({"at": "22:00", "timezone": "Europe/Madird"}, "did you mean 'Europe/Madrid'"),
        ({"cron": "61 * * * *"}, "is not valid"),
        ({"until": "06:00"}, "give one of"),
    ],
)
def test_a_wrong_timing_is_refused(timing, message):
    with pytest.raises(InputError, match=message):
        Timing(**timing).check(0)


@pytest.fixture
def webhook():
    received = []

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_POST(self):
            received.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(204)
            self.end_headers()

    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/hook", received
        server.shutdown()


@pytest.mark.slow
def test_two_real_schedulers_carry_a_study_over_two_windows_past_a_failing_one(webhook):
    url, received = webhook
    write("mine.py", "def run(params, instance, seed): return params['typo']")
    night = ["--at", "22:00", "--until", "06:30", "--webhook", url]
    assert "KeyError" in cli("schedule", "add", write("long.yaml", STUDY), *night, status=1).stderr
    write("mine.py", SOLVER)
    write("tell", '#!/bin/sh\n{ echo "$TUNER_NAME $TUNER_STATUS"; cat; } >> told', executable=True)
    cli("schedule", "add", write("broken.yaml", STUDY), *night, "--notify", "./tell")
    cli("schedule", "add", "long.yaml", *night, "--workers", 1)
    write("broken.yaml", STUDY + "sede: 1")
    write("slow", "")

    def open_window(seconds):
        now = datetime.now().timestamp()
        at, until = (f"{datetime.fromtimestamp(now + offset):%H:%M:%S}" for offset in (2, seconds))
        with editing_queue(Home.at()) as queue:
            for item in queue:
                item.timing = Timing(at, until)

    with started("scheduler") as one, started("scheduler") as other:
        open_window(25)
        wait_until(lambda: len(received) == 2)
        assert [(each["name"], each["status"]) for each in received] == [
            ("broken", "failed"),
            ("long", "paused"),
        ]
        assert "did you mean 'seed'" in received[0]["text"] and Path(received[1]["report"]).exists()
        assert Path("told").read_text() == f"broken failed\n{received[0]['text']}\n"
        cli("schedule", "remove", "broken")
        Path("slow").unlink()
        open_window(300)
        wait_until(lambda: len(received) == 3)
        for scheduler in (one, other):
            scheduler.terminate()
        assert (one.communicate()[1] + other.communicate()[1]).count("Starting long") == 2
    assert received[2]["text"] == Path("tuner-results/studies/long/summary.txt").read_text().strip()
    (listed,) = cli_json("schedule", "list")
    assert (listed["last"]["status"], listed["next_start"]) == ("finished", None)
    assert cli("scheduler", "--once").stderr == ""


@pytest.mark.slow
def test_a_scheduler_that_is_shut_down_makes_the_night_up_after():
    write("mine.py", SOLVER)
    cli(
        "schedule",
        "add",
        write("study.yaml", STUDY),
        "--cron",
        "* * * * *",
        "--until",
        f"{(datetime.now().hour + 3) % 24}:00",
    )
    write("slow", "")
    with started("scheduler") as scheduler:
        wait_until(lambda: finished_runs("study"))
        scheduler.terminate()
        assert scheduler.wait(100) == 0
    assert read_queue(Home.at())[0].last.status == "interrupted"
    Path("slow").unlink()
    cli("scheduler", "--once")
    assert cli_json("show", "study")["status"] == "finished"


@pytest.mark.slow
def test_a_study_whose_workers_cannot_start_is_tried_again_in_its_window():
    """Each solver's process kills its worker as it loads, until the first try is over."""
    trouble = 'if os.path.exists("trouble"): os.kill(os.getppid(), 9)'
    write("mine.py", SOLVER + f"    {trouble}")
    until = f"{(datetime.now().hour + 3) % 24}:00"
    timing = ["--cron", "* * * * *", "--until", until, "--workers", 1]
    cli("schedule", "add", write("study.yaml", STUDY), *timing)
    write("trouble", "")
    said = []

    def say(text):
        said.append(text)
        if "keep failing to start" in text:
            Path("trouble").unlink()

    Scheduler(Home.at(), say).work_through()
    assert "paused" in said[1] and "keep failing to start" in said[1]
    assert read_queue(Home.at())[0].last.status == "finished"


@pytest.mark.slow
def test_each_window_of_a_repeating_study_has_its_own_seed():
    write("mine.py", SOLVER)
    cli("schedule", "add", write("study.yaml", STUDY), "--cron", "0 * * * *", "--repeat")
    for hours in 1, 2:
        moment = (time.time() // 3600 + hours) * 3600 + 5
        Scheduler(Home.at(), print, clock=lambda moment=moment: moment).work_through()
    one, other = ({row["seed"] for row in exported(name)} for name in Home.at().names())
    assert one and one.isdisjoint(other)


def test_install_writes_a_unit_an_agent_or_a_crontab_line(monkeypatch):
    """The service managers are stand-ins, since a test may not install real services."""
    home = Home.at('my "100%" results')
    monkeypatch.setenv("HOME", str(Path.cwd()))
    monkeypatch.delenv("XDG_CONFIG_HOME", raising=False)
    monkeypatch.setenv("PATH", f"{Path.cwd()}/bin:{os.environ['PATH']}")
    for program in ("systemctl", "launchctl"):
        write(f"bin/{program}", '#!/bin/sh\necho "$@" >> calls', executable=True)
    service.install(home, "linux")
    (unit,) = Path(".config/systemd/user").iterdir()
    start = next(line for line in unit.read_text().splitlines() if line.startswith("ExecStart="))
    assert shlex.split(start.replace("%%", "%"))[-3:] == ["scheduler", "--home", str(home.path)]
    assert "OOMPolicy=continue" in unit.read_text().partition("[Install]")[0]
    assert f"--user enable --now {unit.name}" in Path("calls").read_text()
    service.install(home, "darwin")
    (agent,) = Path("Library/LaunchAgents").iterdir()
    assert plistlib.loads(agent.read_bytes())["ProgramArguments"][-1] == str(home.path)
    assert plistlib.loads(agent.read_bytes())["ProcessType"] == "Interactive"

    write("bin/systemctl", "#!/bin/sh\nexit 1", executable=True)
    line = service.install(home, "linux").splitlines()[-1]
    subprocess.run(line.removeprefix("* * * * * ").replace("\\%", "%"), shell=True, check=True)
    assert (home.path / "logs/scheduler.txt").read_text() == ""
