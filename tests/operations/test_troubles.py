"""What may strand a night's study, with real processes: hangs, signals, terminals and memory."""

import json
import os
import pty
import shlex
import signal
import stat
import subprocess
import sys
import threading
import time
from pathlib import Path

import psutil
import pytest

from tests.cgroups import cgroup
from tests.helpers import (
    TUNER,
    cli,
    cli_json,
    cli_process,
    exported,
    finished_runs,
    logging_solver,
    needs,
    processes_with,
    started,
    wait_until,
    write,
)

pytestmark = pytest.mark.slow

SOLVER = logging_solver(slow_seconds=0.1)
STUDY = """\
python: mine.py:run
instances: [a, b, c]
parameters: {x: {float: [0, 1], default: 0.9}}
tracking: off
"""
REPORT = Path("tuner-results/studies/study/report.html")


@pytest.fixture(autouse=True)
def solver(own_folder):
    write("mine.py", SOLVER)


@pytest.fixture
def mark(monkeypatch):
    monkeypatch.setenv(name := f"MARK_{os.getpid()}", "1")
    yield name
    wait_until(lambda: not processes_with(name), 30)


def wait_for_more_runs():
    goal = finished_runs("study") + 10
    wait_until(lambda: finished_runs("study") >= goal)


def test_a_hung_run_is_named_the_study_stops_when_told_and_takes_a_timeout(mark):
    write("hang", "")
    text = f"{STUDY}start: [{{x: 0.123}}]\nbudget: {{runs: 40}}\n"
    with (
        Path("log").open("w") as log,
        started("run", write("study.yaml", text), "--workers", 3, stderr=log) as driver,
    ):
        wait_until(lambda: "is overdue after" in Path("log").read_text())
        cli("stop", "study")
        assert driver.wait(60) == 0
    assert "add `run.timeout`" in Path("log").read_text()
    assert "had not ended after" in " ".join(cli_json("show", "study")["warnings"])

    write("study.yaml", f"{text}run: {{timeout: 1}}\nrepeatable: false\n")
    result = json.loads(cli_process("run", "study.yaml", "--json").stdout)
    assert (result["status"], result["failures"][0]["kind"]) == ("finished", "timeout")
    assert "run.timeout changed from none to 1 s" in " ".join(result["warnings"])


def test_a_time_budget_holds_when_the_only_worker_hangs(shared_ray, blank_pictures):
    write("hang", "")
    write("slow", "")
    write("study.yaml", f"{STUDY}start: [{{x: 0.9}}, {{x: 0.123}}]\nbudget: {{time: 25s}}")
    result = cli_json("run", "study.yaml", "--workers", 1)
    assert result["status"] == "finished" and result["test"]["verdict"] == "better"
    assert result["failures"] == [] and "to keep the time budget" in result["warnings"][0]


def test_a_time_budget_in_which_no_run_ends_fails_with_the_cause(shared_ray):
    write("mine.py", "import time\ndef run(*arguments): time.sleep(3600)")
    done = cli("run", write("study.yaml", f"{STUDY}budget: {{time: 3s}}"), status=1)
    assert "no run finished within the time budget" in done.stderr


@needs("bash")
def test_a_closed_terminal_a_killed_job_and_a_killed_driver_lose_no_finished_run(mark):
    write("slow", "")
    write("study.yaml", f"{STUDY}repeatable: false\nbudget: {{runs: 120}}")
    terminal, its_end = pty.openpty()
    shell = subprocess.Popen(
        ["setsid", "--ctty", "bash", "--norc", "-i"], stdin=its_end, stdout=its_end, stderr=its_end
    )
    os.close(its_end)
    os.set_blocking(terminal, False)

    def has_run(count):
        try:
            os.read(terminal, 2**16)
        except BlockingIOError:
            time.sleep(0.05)
        return finished_runs("study") >= count

    os.write(terminal, f"{shlex.join([*TUNER, 'run', 'study.yaml', '--workers=2'])}\n".encode())
    wait_until(lambda: has_run(10))
    os.close(terminal)
    shell.wait(30)
    wait_until(lambda: not processes_with(mark))
    assert REPORT.exists() and cli_json("show", "study")["status"] == "paused"

    for sent, status in (signal.SIGTERM, 143), (signal.SIGKILL, -9):
        REPORT.unlink()
        with started("run", "study.yaml", "--workers", 2, start_new_session=True) as driver:
            wait_for_more_runs()
            os.killpg(driver.pid, sent)
            assert driver.wait(60) == status and REPORT.exists() == (sent == signal.SIGTERM)
        wait_until(lambda: not processes_with(mark))

    kept, calls = exported("study"), len(Path("calls.log").read_text().splitlines())
    Path("slow").unlink()
    assert json.loads(cli_process("run", "study.yaml", "--json").stdout)["status"] == "finished"
    before, after = (
        {(row["run"], f"{row['x']} {row['instance']} {row['seed']}", row["cost"]) for row in rows}
        for rows in (kept, exported("study"))
    )
    again = Path("calls.log").read_text().splitlines()[calls:]
    assert before < after and not {call for _, call, _ in before} & set(again)


@needs("cc")
def test_run_check_and_rerun_start_a_solver_as_a_shell_would(mark):
    source = """
        #include <signal.h>
        #include <stdio.h>
        #include <sys/resource.h>
        int main() {
            sigset_t blocked; struct sigaction action; int odd = 0;
            sigprocmask(SIG_BLOCK, NULL, &blocked);
            for (int each = 1; each < 32; each++) {
                sigaction(each, NULL, &action);
                odd += sigismember(&blocked, each) || action.sa_handler == SIG_IGN;
            }
            printf("%d\\n", 1000 * odd + getpriority(PRIO_PROCESS, 0));
        }
    """
    subprocess.run(["cc", "-o", "solve", write("solve.c", source)], check=True)
    study = STUDY.replace("python: mine.py:run", "command: ./solve {x}")
    write("study.yaml", f"{study}budget: {{runs: 4}}")
    nice = min(os.nice(0) + 3, 19)

    def under_nohup(*words):
        outer = ["nice", "-3", "sh", "-c", 'trap "" HUP INT QUIT; exec "$@"', "sh"]
        return subprocess.run([*outer, *TUNER, *words], capture_output=True, text=True).stdout

    under_nohup("run", "study.yaml")
    assert {float(row["cost"]) for row in exported("study")} == {nice}
    assert f"cost {nice}," in under_nohup("check", "study.yaml")
    assert f"cost {nice}," in under_nohup("rerun", "study", "0")


def test_rays_notice_of_a_dead_worker_stays_out_of_the_json():
    once = "os.path.exists('died') or (open('died', 'w'), os.kill(os.getppid(), 9))"
    write("mine.py", f"import os\ndef run(params, instance, seed):\n    {once}\n    return 1")
    done = cli_process("run", write("study.yaml", f"{STUDY}budget: {{runs: 4}}"), "--json")
    assert json.loads(done.stdout)["status"] == "finished" and "worker died" in done.stderr


def test_a_cpu_quota_bounds_the_workers():
    write("study.yaml", f"{STUDY}budget: {{runs: 4}}")
    with cgroup("cpu", {"cpu.cfs_quota_us": 150_000}, {"cpu.max": 150_000}) as (_, inside):
        shown = subprocess.run([*inside, *TUNER, "check", "study.yaml"], capture_output=True)
    assert b"on 1 worker," in shown.stdout


HOG = """
    import pathlib, sys, time
    folder, held = pathlib.Path(sys.argv[1]), []
    use = next(f for n in ("current", "usage_in_bytes") if (f := folder / f"memory.{n}").exists())
    while not pathlib.Path("enough").exists():
        cache = dict(map(str.split, (folder / "memory.stat").read_text().splitlines()))
        if int(use.read_text()) - int(cache["inactive_file"]) < 0.975 * int(sys.argv[2]):
            held.append(b"x" * 2**22)
        else:
            time.sleep(0.02)
"""


def test_another_programs_memory_spike_slows_the_study_and_fails_no_run(mark):
    write("slow", "")
    write("study.yaml", f"{STUDY}budget: {{runs: 150}}")
    limit, log = 2**31, Path("log")
    with (
        cgroup("memory", {"memory.limit_in_bytes": limit}, {"memory.max": limit}) as (
            folder,
            inside,
        ),
        log.open("w") as file,
        subprocess.Popen([*inside, *TUNER, "run", "study.yaml", "--workers=3"], stderr=file) as run,
    ):
        try:
            wait_until(lambda: finished_runs("study") > 5)
            ray = next(p for p in psutil.Process(run.pid).children() if p.name() == "raylet")
            private = Path(ray.environ()["RAY_TMPDIR"])
            assert stat.S_IMODE(private.stat().st_mode) == 0o700 and (private / "ray").is_dir()
            hog = [*inside, sys.executable, write("hog.py", HOG), folder, str(limit)]
            threading.Thread(target=subprocess.run, args=[hog]).start()
            wait_until(lambda: "short of memory" in log.read_text())
            wait_for_more_runs()
        finally:
            write("enough", "")
            Path("slow").unlink()
        assert run.wait(120) == 0
    result = cli_json("show", "study")
    assert (result["status"], result["failures"]) == ("finished", [])
