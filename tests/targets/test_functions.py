"""Other people's Python, as it is."""

import contextlib
import functools
import os
import subprocess
import sys
from dataclasses import replace

import pytest

import tuner
from tests.helpers import bowl_study, study_of, write
from tuner import InputError
from tuner.designs.registry import read_study
from tuner.execution.fingerprints import fingerprints
from tuner.execution.single_run import first_job, run_here
from tuner.targets.process.workspace import Workspace
from tuner.targets.runner import Runner

X = {"x": {"float": [0, 1], "default": 0.25}}
SHAPES = """
    import numpy as np
    def deap(params, instance, seed): return (params["x"],)
    def pymoo(params, instance, seed): return {"cost": np.array([[params["x"]]])}
    def alone(params): return params["x"]
    def seeded(params, seed): return params["x"] * seed
    class Search:
        def run(self, params, instance, seed): return params["x"]
    search = Search()
"""
OBJECTIVE = """
    import time
    def objective(trial):
        x = trial.suggest_float("x", 1e-3, 1, log=True)
        kind = trial.suggest_categorical("kind", ["tabu", "anneal", None])
        if kind == "tabu":
            x += trial.suggest_int("tenure", 2, 50, step=2) / 100
        elif kind is None and trial.suggest_categorical("deep", [False, True]):
            x += trial.suggest_float("depth", 0, 1)
        time.sleep(float(trial.user_attrs["instance"]))
        return x + trial.user_attrs["seed"]
"""


def outcome(reference, **keys):
    study = study_of(X, python=reference, **keys)
    return run_here(study, first_job(study))


@pytest.mark.parametrize("name", ["deap", "pymoo", "alone", "seeded", "search.run"])
def test_methods_short_signatures_tuples_and_arrays(name):
    write("mine.py", SHAPES)
    assert outcome(f"mine.py:{name}").cost == 0.25


def test_a_method_without_its_object_says_what_to_write():
    write("mine.py", SHAPES)
    assert "mine = Search(...)" in outcome("mine.py:Search.run").error


@pytest.mark.parametrize("line", ["from ..base import ONE", "from lab.base import ONE"])
def test_a_file_inside_a_package(line):
    for name, text in {"__init__": "", "base": "ONE = 1", "ga/__init__": ""}.items():
        write(f"src/lab/{name}.py", text)
    write("src/lab/ga/main.py", f"{line}\ndef run(params, instance, seed): return ONE")
    assert outcome("src/lab/ga/main.py:run").cost == 1
    files = study_of(X, python="src/lab/ga/main.py:run").entries[0].target.files
    assert any(file.endswith("lab/base.py") for file in files)


def test_an_optuna_objective_declares_its_own_space():
    write("mine.py", OBJECTIVE)
    study = read_study({"python": "mine.py:objective", "instances": [0], "budget": {"runs": 9}})
    assert [each.describe() for each in study.space.parameters] == [
        "float 0.001 to 1.0, log",
        "choice of tabu, anneal, null",
        'int 2 to 50, step 2, when kind in ["tabu"]',
        'choice of False, True, when kind in ["null"]',
        "float 0.0 to 1.0, when deep in [true]",
    ]
    job = replace(first_job(study), params={"x": 0.5, "kind": None, "deep": True, "depth": 0.25})
    assert run_here(study, job).cost == 1.75
    assert 'kind: {"choice": ["tabu", "anneal", null]}' in outcome("mine.py:objective").error


def test_an_objectives_real_work_is_not_waited_for_and_a_moving_range_must_be_declared():
    moving = "trial.suggest_int('b', 1, trial.suggest_categorical('a', [3, 9]))"
    write("mine.py", f"import time\ndef objective(trial):\n    {moving}\n    time.sleep(600)")
    with pytest.raises(InputError, match=r"suggests b both as .* Declare"):
        read_study({"python": "mine.py:objective", "budget": {"runs": 9}})


@pytest.mark.slow
def test_the_same_seed_gives_the_same_cost_in_compiled_code_that_is_imported_late():
    write(
        "mine.py",
        """
        import functools, random
        @functools.cache
        def kernel():
            import numba, numpy as np
            return numba.njit(lambda: np.random.random() + random.random()), np
        def run(params, instance, seed):
            draw, np = kernel()
            return draw() + np.random.random() + random.random() + hash("text") % 1000
        """,
    )
    study, costs = study_of(X, python="mine.py:run"), []
    for seeds in ((1, 2, 1), (2,)):
        workspace = Workspace(os.environ)
        with contextlib.closing(Runner(study.entries, ("cost",), workspace)) as runner:
            costs += [runner.run(replace(first_job(study), seed=seed)).cost for seed in seeds]
    assert costs[0] == costs[2] != costs[1] == costs[3]


@pytest.mark.slow
def test_a_scripts_function_can_use_multiprocessing():
    script = write(
        "tune.py",
        """
        import multiprocessing
        class Point:
            def __init__(self, x): self.x = x
        def fitness(point): return point.x * 2
        def ga(params, instance, seed):
            with multiprocessing.get_context(instance).Pool(1) as pool:
                return pool.map(fitness, [Point(params["x"])])[0]
        if __name__ == "__main__":
            from tuner.designs.registry import read_study
            from tuner.execution.single_run import first_job, run_here
            keys = {"python": ga, "parameters": {"x": {"int": [2, 2]}, "y": {"int": [1, 2]}}}
            for way in ("fork", "spawn"):
                more = {"instances": [way], "budget": {"runs": 1}, "run": {"timeout": 60}}
                study = read_study(keys | more)
                print(run_here(study, first_job(study)).cost)
        """,
    )
    assert subprocess.check_output([sys.executable, script], text=True).split() == ["4.0", "4.0"]


CELL = """
CENTRE = [0.1]
class Model:
    def gap(self, x): return abs(x - CENTRE[0])
def helper(x, power=2): return Model().gap(x) ** power
def objective(params, instance, seed):
    return 1 + helper(params["x"])
"""


def defined(text):
    exec(compile(text, "cell", "exec"), names := {"__name__": "__main__"})
    return names["objective"]


def test_an_edit_changes_a_callables_fingerprint_and_a_comment_does_not():
    before = fingerprints(defined(CELL))
    assert fingerprints(defined(f"# mine\n\nUNUSED = 3\n{CELL}")) == before
    for old, new in [("0.1", "0.9"), ("abs", "float"), ("=2", "=3"), ("1 +", "2 +")]:
        assert fingerprints(defined(CELL.replace(old, new))) != before
    assert fingerprints(functools.partial(max, 1)) != fingerprints(functools.partial(max, 2))


def test_an_edited_callable_never_gets_the_old_answer(without_ray, blank_pictures):
    keys = bowl_study(budget={"runs": 8})
    for _ in range(2):
        assert tuner.run(keys | {"python": defined(CELL)}, workers=1).status == "finished"
    with pytest.raises(InputError, match=r'(?s)has been edited.*name="NEW"'):
        tuner.run(keys | {"python": defined(CELL.replace("1 +", "2 +"))})
    with pytest.raises(InputError, match="CENTRE, which the function uses, has changed"):
        tuner.run(keys | {"python": defined(CELL.replace("0.1", "0.9")), "budget": {"runs": 20}})


@pytest.mark.slow
def test_in_a_real_kernel_progress_updates_in_place_and_the_result_is_a_table():
    from jupyter_client.manager import run_kernel

    first = """
import multiprocessing, time, tuner
def fitness(x): return 1 + (x - 0.3) ** 2
def ga(params, instance, seed):
    time.sleep(0.1)
    with multiprocessing.Pool(1) as pool:
        return pool.map(fitness, [params["<x>"]])[0]
study = {"parameters": {"<x>": {"float": [0, 1]}}, "budget": {"runs": 12}, "tracking": "off"}
tuner.run(study | {"python": ga}, workers=1)
"""
    shown = {}

    def note(message):
        shown.setdefault(message["msg_type"], []).append(message["content"])

    with run_kernel(kernel_name="python3") as kernel:
        for cell in (first, first.replace("0.3", "0.7")):
            kernel.execute_interactive(cell, output_hook=note, timeout=200)
    [panel], [result], [error] = shown["display_data"], shown["execute_result"], shown["error"]
    assert {each["transient"]["display_id"] for each in shown["update_display_data"]} == {
        panel["transient"]["display_id"]
    }
    assert not any("runs," in each["text"] for each in shown["stream"])
    assert "<td>&lt;x&gt;</td>" in result["data"]["text/html"]
    assert "failed" not in result["data"]["text/plain"] and "edited" in error["evalue"]
