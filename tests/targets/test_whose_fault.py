"""A run is not blamed for earlier runs, for a solver that cannot start, or for a suspension."""

import contextlib
import os
import re
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from tests.helpers import write
from tests.targets.test_capped_runs import BASE, python, run, shell
from tuner.base.caps import Cap
from tuner.designs.registry import read_study
from tuner.execution.single_run import first_job
from tuner.runs.records import Fault
from tuner.targets.process import process, stopwatch
from tuner.targets.process.workspace import Workspace
from tuner.targets.runner import Runner

GAP = 0.3  # stands in for the 2 s from which a suspension counts, so that the tests are quick


def outcomes(count, **keys):
    """Returns the outcomes of several runs in a row on one worker."""
    study = read_study(BASE | keys)
    workspace = Workspace({**os.environ, "GIVEN": "1"})
    with contextlib.closing(Runner(study.entries, study.objectives, workspace)) as runner:
        return [runner.run(first_job(study)) for _ in range(count)]


def test_each_run_starts_where_the_first_did():
    write("data/value", "4")
    write("late.py", "import os\nos.environ['LATE'] = '30'")
    source = """import os
os.chdir("data")
os.environ["EARLY"] = "200"
def run(params):
    import late
    cost = sum(int(os.environ.pop(name)) for name in ("GIVEN", "EARLY"))
    cost += int(open("value").read()) + int(os.environ["LATE"]) + os.system('exit $A$B')
    os.environ["A"] = "1"
    os.putenv("B", "2")
    os.chdir("/")
    return cost"""
    assert [each.cost for each in outcomes(3, python=python(source))] == [235] * 3


def test_a_module_that_a_run_imports_may_move_to_its_own_folder():
    write("here", "1")
    write("lib/there", "2")
    write("late.py", "import os\nos.chdir('lib')")
    source = """def run(params):
    first = open("here").read()
    import late
    return int(first + open("there").read())"""
    assert [each.cost for each in outcomes(2, python=python(source))] == [12, 12]


@pytest.mark.parametrize(
    "leak",
    [
        "kept.append(b'x' * 60_000_000)",
        "resource.setrlimit(resource.RLIMIT_NOFILE, (64, 64)); "
        "kept.extend(open(os.devnull) for _ in range(40))",
        "kept.append(1); len(kept) > 1 and bytearray(2**60)",
        "kept.append(1); len(kept) > 1 and os.abort()",
    ],
    ids=["limit", "files", "MemoryError", "crash"],
)
def test_a_run_gets_a_new_process_before_it_is_blamed_for_a_leak(leak):
    source = "import os, resource\nkept = []\ndef run(params):\n"
    source += f"    time.sleep(0.5 if kept else 0)\n    {leak}\n    return 1"
    first, second = outcomes(2, python=python(source), run={"memory": "120MB"})
    assert (first.cost, first.warning, second.cost) == (1, None, 1) and "leak" in second.warning
    assert second.seconds < second.wall - 0.5


@pytest.mark.parametrize(
    ("ending", "kind", "tries"),
    [("1 / 0", "exception", 1), ("time.sleep(9)", "timeout", 1), ("bytearray(2**60)", "memory", 2)],
)
def test_a_runs_own_failure_stays_and_an_ordinary_one_is_not_repeated(ending, kind, tries):
    source = "def run(params):\n    with open('calls', 'a') as file: file.write('x')\n"
    source += f"    return 1 if open('calls').read() == 'x' else {ending}"
    last = outcomes(2, python=python(source), run={"timeout": 0.5})[1]
    assert (last.failure, last.warning, last.fault) == (kind, None, None)
    assert len(Path("calls").read_text()) == 1 + tries


def test_a_solver_that_cannot_load_or_start_is_never_capped():
    timed, keys = Cap(1e-6, 1e-6), {"objective": "seconds"}
    broken = python("raise OSError('no licence')\ndef run(params): return 1")
    unloaded = run(timed, python=broken, **keys)
    assert (unloaded.capped, unloaded.failure) == (None, "exception")
    assert "no licence" in unloaded.error
    assert unloaded.fault == Fault("solver", "could not load the solver")
    write("bad", "#!/no/such/shell\n", executable=True)
    for script, kind in (("./missing", "exit"), ("exit 126", "exit"), (None, "start")):
        command = shell(script, "{bound}") if script else "./bad {x}"
        outcome = run(timed, command=command, run={"timeout": 60}, **keys)
        assert (outcome.capped, outcome.failure, outcome.fault) == (None, kind, None)


@pytest.fixture
def short_gaps(monkeypatch):
    monkeypatch.setattr(stopwatch, "SHORTEST_GAP", GAP)
    monkeypatch.setattr(stopwatch, "LOOK_SECONDS", 0.05)


# A wrapper whose own child is stopped for a while, and then prints its cost.
STOPPED = "sh -c '(sleep 1.5; kill -CONT $$) & kill -STOP $$; echo 5'; true"


def test_a_stopped_solver_keeps_its_result_and_loses_no_time(short_gaps):
    [outcome] = outcomes(1, command=shell(STOPPED), run={"timeout": 1})
    assert (outcome.cost, outcome.fault) == (5, None) and outcome.seconds <= outcome.wall < 1.3


@pytest.mark.parametrize(
    "keys",
    [
        {"objective": "seconds"},
        {"run": {"seconds": 9}},
        {"capping": True, "progress_pattern": "best (.*)"},
    ],
)
def test_a_stopped_solver_spoils_a_result_that_depends_on_the_clock(short_gaps, keys):
    [outcome] = outcomes(1, command=shell("kill -STOP $$", "{seed}"), **keys)
    assert outcome.fault.whose == "machine" and outcome.fault.cause.startswith("was suspended for")


def test_a_solver_that_stays_stopped_does_not_outlast_a_timeout_for_ever(short_gaps, monkeypatch):
    monkeypatch.setattr(process, "LONGEST_STOP", 2 * GAP)
    [outcome] = outcomes(1, command=shell("kill -STOP $$"), run={"timeout": 0.2})
    assert outcome.fault.whose == "machine"


def test_a_solver_may_stop_one_of_its_processes_while_another_works(short_gaps):
    script = "sleep 9 & kill -STOP $!; while :; do :; done"
    [outcome] = outcomes(1, command=shell(script), run={"timeout": 0.8})
    assert (outcome.failure, outcome.fault) == ("timeout", None)


def test_a_laptops_sleep_spoils_a_timeout_and_a_single_run_is_made_again(monkeypatch):
    slept = Path("slept").absolute()
    monkeypatch.setattr(stopwatch, "_real_time", lambda: time.monotonic() + 20 * slept.exists())
    [outcome] = outcomes(1, command=shell(f"touch {slept}; sleep 9"), run={"timeout": 0.5})
    assert outcome.fault == Fault("machine", "was suspended for 20 s") and outcome.wall > 0.4
    slept.unlink()
    again = run(command=shell(f"touch {slept}"), objective="seconds")
    assert again.fault is None and "was suspended for 20 s" in again.warning


def test_slow_reading_is_no_suspension(short_gaps):
    began = time.process_time()
    letters = next(n for n in range(18, 40) if _backtrack(n) - began > 2 * GAP)
    keys = {"cost_pattern": r"^(?:a+)+b|cost (\d+)", "objective": "seconds"}
    [outcome] = outcomes(1, command=shell(f"echo cost 1; echo {'a' * (letters + 1)}"), **keys)
    assert outcome.fault is None and outcome.seconds > GAP


def _backtrack(letters):
    re.search("^(?:a+)+b", "a" * letters)
    return time.process_time()


WORKER = """
    import json, os, sys
    from tests.targets.test_whose_fault import outcomes, shell
    pid, reply = os.getpid(), json.dumps({"cost": 5, "seconds": 2.6})
    os.mkdir(sys.argv[1])
    os.chdir(sys.argv[1])
    command = shell(f"kill -STOP {pid}; sleep 2.6; kill -CONT {pid}; echo '{reply}'")
    [end] = outcomes(1, command=command, objective=sys.argv[1], run={"timeout": 2})
    print(end.fault and end.fault.whose, end.cost, max(end.seconds, end.wall) < 2)
"""


def test_a_stopped_worker_is_noticed():
    script = write("worker.py", WORKER)
    environment = os.environ | {"PYTHONPATH": str(Path(__file__).parents[2])}

    def printed(objective):
        words = [sys.executable, script, objective]
        return subprocess.check_output(words, env=environment, text=True).split()

    with ThreadPoolExecutor() as threads:
        timed, untimed = threads.map(printed, ["seconds", "cost"])
    assert timed == ["machine", "None", "True"] and untimed == ["None", "5.0", "True"]
