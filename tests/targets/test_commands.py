"""Other people's programs, as they are."""

import contextlib
import csv
import json
import os
import sys
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import tuner
from tests.helpers import cli, needs, write
from tuner import InputError
from tuner.designs.registry import read_study
from tuner.execution.single_run import first_job, run_here
from tuner.targets.command.printed_numbers import printed_number
from tuner.targets.job import RunFailure
from tuner.targets.process.workspace import Workspace
from tuner.targets.runner import Runner

X = "x: {float: [0, 1], default: 0.25}"
NASTY = "a b; $(touch owned) '{seed}"


def study(script, command="./solve {params}", keys="", parameters=X):
    write("solve", f"#!/bin/sh\n{script}\n", executable=True)
    text = f"command: {json.dumps(command)}\nparameters: {{{parameters}}}\n{keys}\n"
    return write("study.yaml", text + "budget: {runs: 12}\ntracking: off")


def outcome(*arguments, **options):
    read = read_study(study(*arguments, **options))
    return run_here(read, first_job(read))


def seen(command, script='printf "%s\\n" "$@"', **options):
    """The lines that the script prints."""
    done = outcome(f"({script}) > {Path.cwd()}/seen; echo 1", command, **options)
    assert done.failure is None, done
    return Path("seen").read_text().splitlines()


def test_names_and_values_arrive_as_they_were_spelled():
    parameters = (
        "v: {choice: [1.10, 1.20]}, w: {choice: [1.1, 1.10], default: 1.10}, id: 007, "
        "r: {choice: [TRUE, FALSE]}, mutation rate: {levels: [1e-3, 1e-2], default: 0.001}"
    )
    keys = "instances: [{name: 001, args: [0.50]}]"
    assert seen("./solve {instance} {params}", parameters=parameters, keys=keys) == [
        "001", "0.50", "--v", "1.10", "--w", "1.10", "--id", "007", "--r", "TRUE",
        "--mutation rate", "1e-3",
    ]  # fmt: skip


def test_an_export_keeps_the_spelling(without_ray, blank_pictures):
    keys = "command: echo {v}\nparameters: {v: {choice: [1.10, 2.50]}}\nbudget: {runs: 12}"
    cli("run", write("spelled.yaml", keys))
    rows = csv.DictReader(cli("export", "spelled").stdout.splitlines())
    assert {row["v"] for row in rows} == {"1.10", "2.50"}


def test_flags_lists_nulls_orders_and_shares_become_words():
    parameters = (
        "on: {flag: -r, default: true}, off: {flag: --off}, alone: {flag: true, default: true}, "
        "gone: {flag: --gone}, limit: {choice: [null, 5]}, moves: {choice: [[1, 2], [3]]}, "
        "order: {permutation: [a, b, c], default: [c, a, b], split: true}, "
        "mix: {shares: [p, q], default: {p: 0.25, q: 0.75}}, own: {shares: [p, q]}"
    )
    assert seen("./solve {alone} -v {gone} -p {own.p} {params}", parameters=parameters) == [
        "--alone", "-v", "-p", "0.5", "-r", "--moves", "1,2", "--order", "c", "a", "b",
        "--mix", "0.25,0.75",
    ]  # fmt: skip
    hinted = cli("check", study("echo 1", parameters="restart: {choice: [true, false]}")).stdout
    assert "restart: {flag: --restart}" in hinted


def test_users_text_stays_text_in_the_environment_the_input_and_templates():
    write("conf/params.ini", "x = {x}\nname = {name}\nunused = {off}\nset = {{a}} ${HOME}\n")
    write("my instance.txt", "from stdin\n")
    keys = (
        'env: {NAME: "{name}", OFF: "{off}", VERSION: 1.10}\ntemplates: [conf/params.ini]\n'
        'stdin: "{instance}"\ninstances: my instance.txt'
    )
    parameters = f"{X}, name: {json.dumps(NASTY)}, off: {{fixed: 1, when: x > 0.5}}"
    script = 'echo "$NAME" "${OFF-unset}" $VERSION $FIRST $#; cat - conf/params.ini "$2"'
    filled = ["x = 0.25", f"name = {NASTY}", "set = {a} ${HOME}"]
    assert seen(
        "FIRST={seed} ./solve -c conf/params.ini {params}", script, keys=keys, parameters=parameters
    ) == [f"{NASTY} unset 1.10 1 2", "from stdin", *filled, *filled]
    assert "{x}" in Path("conf/params.ini").read_text() and not Path("owned").exists()


def test_a_status_can_be_normal_and_a_timing_needs_no_cost(without_ray):
    script, timed = "echo s SATISFIABLE; exit 10", "objective: seconds"
    assert "`ok_status: [0, 10]`" in cli("check", study(script, keys=timed), status=1).stderr
    assert "`ok_status: [0, 10]`" in cli("run", "study.yaml", status=1).stderr
    assert outcome(script, keys=f"{timed}\nok_status: [10, 20]").failure is None
    assert outcome(script, keys="ok_status: 10").failure == "no-cost"


@pytest.mark.parametrize("keys", ["", "workdir: ."])
@pytest.mark.parametrize(
    ("word", "written"),
    [("result.txt", "$1"), ("--out=out/a.txt", "${1#*=}"), ("out/deep", "$1/a.txt")],
)
def test_a_run_never_changes_a_file_that_its_command_names(word, written, keys):
    mine = [write(name, "5\n") for name in ("result.txt", "out/a.txt", "out/deep/a.txt")]
    script = f'echo 7 >> "{written}"; wc -l < "{written}"'
    read = read_study(study(script, f"./solve {word} {{params}}", keys))
    workspace = Workspace(os.environ)
    with contextlib.closing(Runner(read.entries, ("cost",), workspace)) as runner:
        assert [runner.run(first_job(read)).cost for _ in range(2)] == [2, 2]
    assert {file.read_text() for file in mine} == {"5\n"}


def test_a_cost_file_is_the_runs_own():
    old, keys = write("result.txt", "5\n"), "cost_file: result.txt"
    assert outcome("echo 9; echo 3 > result.txt", keys=keys).cost == 3
    assert outcome('echo 3 > "$1"', "./solve result.txt {x}", f"{keys}\nworkdir: .").cost == 3
    assert "wrote no result.txt" in outcome("echo 9", "./solve result.txt {x}", keys).error
    assert old.read_text() == "5\n"
    with pytest.raises(InputError, match="the command must name result"):
        outcome("echo 9", keys=f"{keys}\nworkdir: .")


def test_what_works_by_hand_works_or_the_error_says_what_to_write():
    write("pack/__main__.py", "print(4)")
    assert outcome("", "{python} -m pack {params}").cost == 4
    for name in ("bin/A.class", "lib/b.jar", "test/data", "conf/a.ini", "conf/b.ini"):
        write(name, "1\n")
    script = 'echo "$@"; cat bin/A.class lib/b.jar "$(dirname "$5")/b.ini"'
    first, *contents = seen("./solve -cp bin:lib/* --mode test conf/a.ini {x}", script)
    assert first.startswith("-cp bin:lib/* --mode test /") and contents == ["1"] * 3
    assert "`workdir: .`" in cli("check", study("cat test/data"), status=1).stderr
    assert outcome("cat test/data", keys="workdir: .").cost == 1
    write("plain", "echo 6\n", executable=True)
    assert outcome("", "./plain {x}").cost == 6


def test_a_long_tmpdir_leaves_room_for_a_socket(monkeypatch):
    (long := Path("t" * 70).absolute()).mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(long))
    bind = "import os, socket; socket.socket(socket.AF_UNIX).bind(os.environ['TMPDIR'] + '/s')"
    assert outcome(f'{sys.executable} -c "{bind}" && echo 1').cost == 1
    assert not list(long.iterdir())


@given(st.integers(-(10**11), 10**11), st.sampled_from([",.", ".,", "\xa0,", "'.", "|,"]))
def test_a_cost_reads_the_same_in_any_locale(cents, marks):
    text = f"{cents / 100:,.2f}".translate(str.maketrans(",.", marks)).replace("|", "")
    assert printed_number(text) == cents / 100


def test_a_number_that_could_be_either_is_refused():
    assert [printed_number(text) for text in ("0,125", "1,234,567", "1,2,3")] == [
        0.125,
        1234567,
        None,
    ]
    with pytest.raises(RunFailure, match="decimal comma or grouped digits"):
        printed_number("12,345")


@pytest.mark.parametrize(
    ("line", "pattern", "is_cut"),
    [
        ("cost 12,77", "cost ([0-9.]+)", True),
        ("cost 12.77", r"cost (\d+)", True),
        ("cost 1.2e+07", "cost ([0-9.]+)", True),
        ("cost -12.5", "([0-9.]+)$", True),
        ("cost 125", r".*(\d+)", True),
        ("cost 12.", r"cost (\d+)", False),
        ("run-12", r"(\d+)", False),
        ("12,77", r"(\d+),(?P<steps>\d+)", False),
    ],
)
def test_a_pattern_that_cuts_a_number_is_warned_of(line, pattern, is_cut):
    done = outcome(f"echo {line}", keys=f"cost_pattern: '{pattern}'")
    assert ("cuts a number" in (done.warning or "")) == is_cut


def test_the_result_keeps_a_runs_warning_once(without_ray, blank_pictures):
    result = tuner.run(study("echo 12,77"), workers=1)
    assert set(result.runs["cost"]) == {12.77} and repr(result).count("decimal mark") == 1


@needs("minisat")
def test_minisat_runs_with_no_wrapper():
    write("a.cnf", "p cnf 2 2\n1 2 0\n-1 0\n")
    keys = {
        "stdin": "{instance}",
        "instances": "a.cnf",
        "ok_status": [10, 20],
        "budget": {"runs": 1},
    }
    parameters = {"luby": {"flag": "-no-luby", "default": True}}
    read = read_study(
        keys | {"command": "minisat {params}", "parameters": parameters, "objective": "seconds"}
    )
    assert run_here(read, first_job(read)).failure is None


@pytest.mark.parametrize(
    ("command", "keys", "message"),
    [
        ("./solve {x} <in.txt", "", "write `stdin:`"),
        ("./solve {x}", "stdin: nowhere", "should name a file"),
        ("./solve {x}", "cost_file: ../up", "without .."),
        ("./solve {x}", 'env: {A: "{y}"}', "env.A: unknown placeholder 'y'"),
        ("./solve", 'env: {A: "{params}"}', "must stand alone"),
    ],
)
def test_a_wrong_key_is_refused_before_any_run(command, keys, message):
    with pytest.raises(InputError, match=message):
        read_study(study("", command, keys))
