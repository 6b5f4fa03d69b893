import contextlib
import json
import os
import sys
from pathlib import Path

import pytest

from tests.helpers import processes_with, wait_until, write
from tuner import InputError
from tuner.designs.registry import read_study
from tuner.execution.single_run import first_job, run_here
from tuner.targets.process.workspace import Workspace
from tuner.targets.runner import Runner

X = {"x": {"float": [0, 1], "default": 0.25}}


def outcome_of(**keys):
    study = read_study({"parameters": X, "budget": {"runs": 1}} | keys)
    return run_here(study, first_job(study))


def shell(script, **keys):
    return outcome_of(
        command=[write("solve", f"#!/bin/sh\n{script}\n", executable=True), "{params}"], **keys
    )


def python(body, **keys):
    write(
        "mine.py", f"import os, sys, time, ctypes\ndef run(params, instance, seed):\n    {body}\n"
    )
    return outcome_of(python="mine.py:run", **keys)


def test_values_and_paths_reach_a_command_as_text():
    instance = write('my instances/it\'s $(a) "b".txt', "")
    write(
        "echo.py",
        f"import json, sys\njson.dump(sys.argv[1:], open({str(Path('seen').absolute())!r}, 'w'))\n"
        "print(0)",
    )
    parameters = X | {
        "text": "a b; touch owned {seed}",
        "tiny": {"fixed": 1e-7, "switch": "--tiny="},
        "opt": {"fixed": 3, "switch": "-O{}"},
        "flag": True,
        "off": {"fixed": 1, "when": "x > 0.5"},
    }
    command = (
        "{python} echo.py {instance} -s {seed} -t {seconds} --x={x} --off {off} {params} {{x}}"
    )
    outcome = outcome_of(
        command=command, parameters=parameters, instances=str(instance), run={"seconds": 2}
    )
    assert (outcome.failure, outcome.cost) == (None, 0)
    assert json.loads(Path("seen").read_text()) == [
        str(instance), "-s", "1", "-t", "2", "--x=0.25", "--text", "a b; touch owned {seed}",
        "--tiny=0.0000001", "-O3", "--flag", "true", "{x}",
    ]  # fmt: skip


@pytest.mark.parametrize(
    ("script", "keys", "cost", "metrics"),
    [
        ("echo 1; printf -- '-2.5e1\\r\\n\\n'; echo 9 >&2", {}, -25, {}),
        ("""printf '{"cost": 0, "gap": 2, "note": "x"}'""", {}, 0, {"gap": 2}),
        ("""echo '{"gap": 2}'""", {"objective": "gap"}, None, {"gap": 2}),
        ("echo best 7; echo best 5; seq 200000", {"cost_pattern": r"best (\S+)"}, 5, {}),
        (
            "echo 'z=3 in 4 steps' >&2",
            {"cost_pattern": r"z=(\d+) in (?P<steps>\d+)"},
            3,
            {"steps": 4},
        ),
        ("ls -A | wc -l; touch leftover", {}, 0, {}),
    ],
)
def test_the_cost_comes_from_the_last_line_or_the_pattern(script, keys, cost, metrics):
    outcome = shell(script, **keys)
    assert (outcome.failure, outcome.cost, outcome.metrics) == (None, cost, metrics)


HOG = f"{sys.executable} -c \"import time; a = b'x' * 300_000_000; time.sleep(30)\""


@pytest.mark.parametrize(
    ("script", "kind", "cause"),
    [
        ("exit 3", "exit", "status 3"),
        ("kill -SEGV $$", "crash", "Segmentation fault"),
        ("echo nan", "nan", "NaN"),
        ("echo Inf", "infeasible", "infinite"),
        ("echo done", "no-cost", "'done'"),
        ("setsid sleep 300 & (setsid sleep 300 &); env -i sleep 300", "timeout", "after 1 s"),
        (HOG, "memory", "100 MB"),
        ("yes 1234567890", "output", "256 MB"),
    ],
)
def test_a_misbehaving_command_is_a_failed_run_and_leaves_nothing(script, kind, cause, monkeypatch):
    monkeypatch.setenv(mark := f"MARK_{os.getpid()}", "1")
    limits = {"timeout": 1} if kind == "timeout" else {"memory": "100MB"}
    outcome = shell(f"echo last words >&2; {script}", run=limits)
    assert outcome.failure == kind and cause in outcome.error
    assert ("1234567890" if kind == "output" else "last words") in outcome.detail["output"]
    wait_until(lambda: not processes_with(mark), 10)


@pytest.mark.parametrize(
    ("body", "kind", "cause"),
    [
        ("return 1 / 0", "exception", "ZeroDivisionError"),
        ("sys.exit(4)", "exception", "SystemExit: 4"),
        ("os._exit(4)", "exit", "status 4"),
        ("ctypes.string_at(0)", "crash", "Segmentation fault"),
        ("return float('nan')", "nan", "NaN"),
        ("return None", "no-cost", "None"),
        ("return {'cots': 1}", "no-cost", "gave no cost"),
        ("sum(range(10**15))", "timeout", "after 1 s"),
        ("a = b'x' * 300_000_000; time.sleep(30)", "memory", "100 MB"),
        ("a = b'x' * 130_000_000; return 1", "memory", "100 MB"),
        ("while True: print('x' * 10**6)", "output", "256 MB"),
    ],
)
def test_a_misbehaving_function_is_a_failed_run(body, kind, cause):
    outcome = python(body, run={"timeout": 1} if kind == "timeout" else {"memory": "100MB"})
    assert outcome.failure == kind and cause in outcome.error


def test_a_function_stays_warm_and_is_restarted_after_a_crash():
    write("helper.py", "calls = []")
    write("pack/__init__.py", "")
    write("pack/mine.py", "import os\nfrom helper import calls\ndef run(params, instance, seed):\n"
          "    calls.append(1)\n"
          "    return os.abort() if len(calls) == 3 else len(calls)")  # fmt: skip
    study = read_study({"python": "pack.mine:run", "parameters": X, "budget": {"runs": 1}})
    assert [Path(file).name for file in study.entries[0].target.files] == ["mine.py", "helper.py"]
    with contextlib.closing(Runner(study.entries, ("cost",), Workspace(os.environ))) as runner:
        assert [runner.run(first_job(study)).cost for _ in range(4)] == [1, 2, 1, 2]


def test_retries_repeat_a_failed_run():
    flag = Path("tried").absolute()
    assert shell(f"test -e {flag} && echo 5; touch {flag}", run={"retries": 1}).cost == 5


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"python": "mine.py:rn"}, "did you mean 'run'"),
        ({"python": "mien.py:run"}, "did you mean 'mine.py'"),
        ({"python": "nowhere.at_all:run"}, "there is no module"),
        ({"python": "broken.py:run"}, "broken.py, line 1: not valid Python"),
        ({"command": "./mine.py {params}"}, "is not executable"),
        ({"command": "no-such-solver {params}"}, "no program"),
        ({"command": "echo {parms}"}, "did you mean 'params'"),
        ({"command": "echo {seed}"}, "never passes x"),
        ({"command": "echo {x} | tail"}, "no shell runs it"),
        ({"command": "echo {x} {seconds}"}, "gives no seconds"),
        ({"command": "echo {x}", "cost_pattern": "("}, "not a valid regular expression"),
    ],
)
def test_a_wrong_target_is_refused_before_any_run(keys, message):
    write("mine.py", "def run(params, instance, seed): return 0")
    write("broken.py", "def run(:")
    with pytest.raises(InputError, match=message):
        outcome_of(**keys)


def test_cpu_time_counts_work_in_any_descendant_and_no_sleep():
    spin = "import time\nwhile time.process_time() < 0.3: pass"
    write("spin.py", spin)
    busy = shell(f"{sys.executable} {Path('spin.py').absolute()}; sleep 0.5; echo 1")
    assert 0.29 < busy.cpu_seconds < busy.seconds - 0.4
    assert python("time.sleep(0.3); return 1").cpu_seconds < 0.1
    kept = "global pool; pool = __import__('multiprocessing').Pool(1)"
    pooled = python(f"{kept}; pool.apply(exec, [{spin!r}]); return {{}}", objective="cpu_seconds")
    assert pooled.failure is None and 0.25 < pooled.metric("cpu_seconds") < 1
    assert python("return {'cpu_seconds': 7}", objective="cpu_seconds").metric("cpu_seconds") == 7
