"""Measures what the platform costs: its start-up, idle time, memory, and time for each run."""

import contextlib
import json
import os
import statistics
import subprocess
import time

import psutil

from benchmarks.common import busy_share, conclusions_named, megabytes, scratch_folder
from benchmarks.records import Record, Recorder
from tests.helpers import ROOT, cli_process, started, write


def timed(action):
    start = time.perf_counter()
    return action(), time.perf_counter() - start


def help_page() -> Record:
    return {"seconds": statistics.median(timed(lambda: cli_process("--help"))[1] for _ in range(9))}


def quickstart() -> Record:
    """Times the quickstart with an empty compilation cache."""
    cold = {**os.environ, "NUMBA_CACHE_DIR": os.path.abspath("empty-cache")}  # noqa: PTH100
    answer, seconds = timed(lambda: cli_process("run", "quickstart", "--json", env=cold))
    test = json.loads(answer.stdout)["test"]
    return {"seconds": seconds, "gain": [test["mean"], test["low"], test["high"]]}


def one_second_runs() -> Record:
    """Measures how busy two workers are, and the peak memory of each kind of process."""
    instances = ROOT / "instances/perishables/train/case1-n100-*.json"
    write(
        "busy.yaml",
        f"solver: perishables/chromatic\ninstances: {instances}\nrun: {{seconds: 1}}\nbudget: "
        f"{{runs: 120}}",
    )
    peaks = dict.fromkeys(["driver", "actor", "solver", "mirror"], 0.0)
    marks = {
        "ray::Worker": "actor",
        "tuner.targets.python.child": "solver",
        "tuner.operations.mirror_main": "mirror",
    }
    with started("run", "busy.yaml", "--workers", 2) as driver:
        while driver.poll() is None:
            with contextlib.suppress(psutil.Error):
                peaks["driver"] = max(
                    peaks["driver"], megabytes(root := psutil.Process(driver.pid))
                )
                for child in root.children(recursive=True):
                    command = " ".join(child.cmdline()[:4])
                    for mark, kind in marks.items():
                        if mark in command:
                            peaks[kind] = max(peaks[kind], megabytes(child))
            time.sleep(0.5)
    return {"busy": busy_share(conclusions_named("busy"), 2), "megabytes": peaks}


def command_runs(count: int = 600) -> Record:
    """Times a trivial program when it is started directly, and when a study runs it."""
    subprocess.run(
        ["cc", "-o", "solve", write("solve.c", '#include <stdio.h>\nint main() { puts("1"); }')],
        check=True,
    )
    direct = timed(
        lambda: [subprocess.run(["./solve"], capture_output=True) for _ in range(count)]
    )[1]
    study = "design: factorial\ncommand: ./solve {params}\nparameters: {x: {levels: [1, 2]}}"
    cli_process("run", write("command.yaml", f"{study}\nreplicates: {count // 2}"), "--workers", 1)
    starts = sorted(run.outcome.started for run in conclusions_named("command").finished)
    ours = (starts[-1] - starts[0]) / (count - 1)
    return {"direct_ms": 1000 * direct / count, "study_ms": 1000 * ours}


def main() -> None:
    parts = {
        "help": help_page,
        "quickstart": quickstart,
        "busy": one_second_runs,
        "command": command_runs,
    }
    with scratch_folder():
        for part, measure in parts.items():
            Recorder("running/overhead").once({"part": part}, measure)


if __name__ == "__main__":
    main()
