"""What a night lacks, and how several studies share one."""

import os
import time
from datetime import UTC, datetime
from pathlib import Path

import pytest

from tests.helpers import cli, cli_json, cli_process, write
from tuner.ledger.home import Home
from tuner.schedule.environment import needed_variables
from tuner.schedule.queue import Scheduled, editing_queue, read_queue
from tuner.schedule.turns import Need, expected_ends
from tuner.schedule.windows import Timing

HOUR = 3600
NOON = datetime(2027, 1, 4, 12, tzinfo=UTC).timestamp()
NIGHT = Timing("22:00", "06:00", timezone="UTC")
PARAMETERS = "parameters: {x: {float: [1, 2], default: 1.5}}\ntracking: off\n"


def open_window(seconds):
    at, until = (f"{datetime.fromtimestamp(time.time() + own):%H:%M:%S}" for own in (-1, seconds))
    with editing_queue(Home.at()) as queue:
        for item in queue:
            item.timing = Timing(at, until)


@pytest.mark.slow
def test_a_study_keeps_the_variables_that_it_needs_and_no_other_secret(monkeypatch):
    write(
        "solve", '#!/bin/sh\n[ "$GRB_LICENSE_FILE$ZONE" = ab ] || exit 1\necho $1', executable=True
    )
    write("s.yaml", f"command: ./solve {{x}}\n{PARAMETERS}budget: {{runs: 6}}")
    assert "the run failed" in cli("schedule", "add", "s.yaml", "--at", "3:00", status=1).stderr
    given = {"GRB_LICENSE_FILE": "a", "ZONE": "b", "JAVA_HOME": "/j", "CLOUD_TOKEN": "not-needed"}
    for name, value in given.items():
        monkeypatch.setenv(name, value)
    assert "GRB_LICENSE_FILE" in cli("schedule", "add", "s.yaml", "--at", "3:00").stdout
    assert given.keys() - read_queue(Home.at())[0].environment.keys() == {"CLOUD_TOKEN"}
    assert Path("tuner-results/schedule.json").stat().st_mode & 0o077 == 0
    open_window(600)
    bare = {name: os.environ[name] for name in ("HOME", "PYTHONPATH") if name in os.environ}
    cli_process("scheduler", "--once", env=bare | {"PATH": "/usr/bin:/bin"})
    result = cli_json("show", "s")
    assert (result["status"], result["failures"]) == ("finished", [])


@pytest.mark.parametrize("needed", [[], [0], [63], [5, 6], [1, 30, 62]])
def test_just_the_needed_variables_are_found_in_few_tries(needed, monkeypatch):
    for at in range(64):
        monkeypatch.setenv(f"V{at:02}", "1")
    names, tries = {f"V{at:02}" for at in needed}, []

    def faults():
        tries.append(1)
        return len(names - os.environ.keys())

    assert needed_variables(faults).keys() == names and len(tries) <= 2 + 16 * len(names)


def hours_to_the_ends(*studies):
    needs = [
        Need(
            Scheduled(name, name, NIGHT, NOON, repeat="repeat" in name),
            hours * HOUR,
            "time" in name,
        )
        for name, hours in studies
    ]
    return {
        name: round((end - NOON) / HOUR - 10, 3) for name, end in expected_ends(needs, NOON).items()
    }


@pytest.mark.parametrize(
    ("studies", "ends"),
    [
        ({"a": 2, "b": 3}, {"a": 2, "b": 5}),
        # a takes the first night. b has waited longer on the second, and a then has 2 h left.
        ({"a": 10, "b": 3}, {"b": 27, "a": 29}),
        ({"time a": 3, "time b": 4}, {"time a": 3, "time b": 7}),
        # Each night they get 4, 2 and 2 h. On the second, all that is left fits.
        ({"time a": 8, "time b": 4, "time c": 4}, {"time a": 28, "time b": 30, "time c": 32}),
        ({"repeat time a": 8, "repeat time b": 8}, {"repeat time a": 4, "repeat time b": 8}),
    ],
)
def test_the_ends_are_foreseen(studies, ends):
    assert hours_to_the_ends(*studies.items()) == ends


@pytest.mark.slow
def test_two_studies_of_a_night_each_share_one_and_both_have_a_result():
    write("solve", "#!/bin/sh\nsleep 0.25\necho $1", executable=True)
    for name in "ab":
        write(
            f"{name}.yaml",
            f"command: ./solve {{x}}\n{PARAMETERS}budget: {{time: 8h, test_runs: 12}}",
        )
        night = "--at", "22:00", "--until", "06:00", "--repeat", "--workers", 1
        added = cli("schedule", "add", f"{name}.yaml", *night, "--timezone", "UTC")
    assert added.stdout.count("is expected to end at 20") == 2
    open_window(60)
    assert "It shares the window" in cli_process("scheduler", "--once").stderr
    first, second = cli_json("list")
    assert first["status"] == second["status"] == "finished"
    assert min(first["runs"], second["runs"]) > 20
