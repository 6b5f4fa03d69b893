"""What the platform costs: starting, keeping workers busy, memory, and running a command."""

import contextlib
import json
import os
import statistics
import subprocess
import time

import psutil

from benchmarks.common import busy_share, conclusions_named, megabytes, scratch_folder
from tests.helpers import ROOT, cli_process, started, write


def timed(action):
    start = time.perf_counter()
    return action(), time.perf_counter() - start


def quickstart() -> None:
    print(
        "tuner --help: "
        f"{statistics.median(timed(lambda: cli_process('--help'))[1] for _ in range(9)):.2f} s"
    )
    cold = {**os.environ, "NUMBA_CACHE_DIR": os.path.abspath("empty-cache")}  # noqa: PTH100
    answer, seconds = timed(lambda: cli_process("run", "quickstart", "--json", env=cold))
    test = json.loads(answer.stdout)["test"]
    print(
        f"quickstart, with compilation: {seconds:.0f} s; gain {test['mean']:.1f} % "
        f"({test['low']:.1f} to {test['high']:.1f})"
    )


def one_second_runs() -> None:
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
                    for kind in (
                        kind
                        for mark, kind in marks.items()
                        if mark in " ".join(child.cmdline()[:4])
                    ):
                        peaks[kind] = max(peaks[kind], megabytes(child))
            time.sleep(0.5)
    print(
        f"1 s runs: workers busy {100 * busy_share(conclusions_named('busy'), 2):.1f} %; peak MB:",
        {k: round(v) for k, v in peaks.items()},
    )


def command_runs(count: int = 600) -> None:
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
    print(
        f"A command: {1000 * direct / count:.1f} ms directly, {1000 * ours:.1f} ms from one run's "
        "start to the next in a study"
    )


with scratch_folder():
    quickstart()
    one_second_runs()
    command_runs()
