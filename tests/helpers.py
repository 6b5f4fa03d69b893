import contextlib
import csv
import io
import json
import os
import random
import shutil
import sqlite3
import subprocess
import sys
import textwrap
import time
from dataclasses import replace
from pathlib import Path
from unittest import mock

import psutil
import pytest

from tuner.base.plugin.catalogue import installed_families, solver_names
from tuner.cli import run_command
from tuner.designs.registry import design_of, read_study
from tuner.execution.loop.cadence import LaggedCadence, usual_lag
from tuner.ledger.home import Home
from tuner.ledger.metadata import RULES
from tuner.ledger.tables import batch_of, batch_row
from tuner.operations.resume import open_ledger
from tuner.runs.allowance import Allowance
from tuner.runs.history import History
from tuner.runs.plan import Done, Wait
from tuner.runs.records import Outcome, Search

ROOT = Path(__file__).resolve().parents[1]
DATA = ROOT.parent / "shared" / "data"
ANNEX_1 = ROOT / "instances/perishables/annex-1.json"
ANNEX_4 = ROOT / "instances/perishables/annex-4.json"
FAMILIES, SOLVERS = list(installed_families()[0]), solver_names()
TUNER = [sys.executable, "-m", "tuner"]

needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="the public benchmarks are not here")


def needs(program):
    return pytest.mark.skipif(not shutil.which(program), reason=f"{program} is not installed")


def write(name, text, executable=False):
    path = Path(name).absolute()
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(textwrap.dedent(text).lstrip("\n"), encoding="utf-8")
    if executable:
        path.chmod(0o755)
    return path


def cli(*arguments, status=0):
    """The command in this process, which saves seconds of imports."""
    out, err = io.StringIO(), io.StringIO()
    with (
        mock.patch.dict(os.environ),
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(err),
        pytest.raises(SystemExit) as ended,
    ):
        run_command(list(map(str, arguments)))
    assert (ended.value.code or 0) == status, out.getvalue() + err.getvalue()
    return subprocess.CompletedProcess(arguments, status, out.getvalue(), err.getvalue())


def cli_process(*arguments, status=0, **options):
    """The command in a process of its own, with its own Ray if it needs one."""
    done = subprocess.run(
        [*TUNER, *map(str, arguments)], capture_output=True, text=True, timeout=400, **options
    )
    assert done.returncode == status, done.stdout + done.stderr
    assert status != 2 or "Traceback" not in done.stderr
    return done


def cli_json(*arguments, **options):
    return json.loads(cli(*arguments, "--json", **options).stdout)


@contextlib.contextmanager
def started(*arguments, **options):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([*TUNER, *map(str, arguments)], **pipes | options) as process:
        try:
            yield process
        finally:
            process.kill()


def exported(name, *options):
    """The study's runs, without what depends on the clock."""
    rows = csv.DictReader(io.StringIO(cli("export", name, *options).stdout))
    return [{key: value for key, value in row.items() if key != "seconds"} for row in rows]


def finished_runs(name, home="tuner-results"):
    path = Path(home, "studies", name, "ledger.sqlite")
    if not path.exists():
        return 0
    with contextlib.closing(sqlite3.connect(path, timeout=60)) as db:
        return db.execute("SELECT count(*) FROM outcomes").fetchone()[0]


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.05)
    return value


def processes_with(variable):
    """The live processes that inherited this environment variable."""
    found = []
    for process in psutil.process_iter():
        with contextlib.suppress(psutil.Error, OSError):
            if variable in process.environ() and process.pid != psutil.Process().pid:
                found.append(process)
    return found


def mlflow_runs(name, uri=None, may_be_absent=False):
    import mlflow

    client = mlflow.MlflowClient(uri or f"sqlite:///{Path('tuner-results/mlflow.db').absolute()}")
    experiment = client.get_experiment_by_name(name)
    if experiment is None and may_be_absent:
        return client, []
    return client, client.search_runs([experiment.experiment_id], max_results=5000)


def study_of(parameters, **keys):
    base = {"python": print, "parameters": parameters, "budget": {"runs": 100}}
    return read_study(base | keys)


def new_history(study):
    return History(Search(0, study.seed, usual_lag(study.batch or 8)))


def simulate(study, cost, restart_each_batch=False, history=None, planner=None):
    """Runs a design without workers. `cost(params, instance, seed)` gives None to fail."""
    study, design = replace(study, batch=study.batch or 8), design_of(study)
    history, planner = history or new_history(study), planner or design.planner(study)
    lag, runs = LaggedCadence(history, study.batch), study.budget.runs or 0
    while lag.may_plan():
        test = design.test_size(study, runs)
        plan = planner.plan(history, Allowance(runs, history.spent, test, at_once=lag.at_once))
        if isinstance(plan, Done):
            return history
        if isinstance(plan, Wait):
            lag.wait()
            continue
        for run in history.add(plan, study)[2]:
            value = cost(history.trials[run.trial].params, run.instance, run.seed)
            value, seconds = value if isinstance(value, tuple) else (value, 1.0)
            run.outcome = Outcome(value, seconds, failure="exit" if value is None else None)
        if restart_each_batch:
            phases = {batch.phase.name: batch.phase for batch in history.batches}
            stored = [batch_of(batch_row(batch), phases) for batch in history.batches]
            history = History(history.search, history.trials, stored, history.runs)
            planner, lag = design.planner(study), LaggedCadence(history, study.batch)
    raise AssertionError("the design is waiting for nothing")


def store(study, history, runs=None):
    """Writes a simulated study to a real ledger, up to so many runs. Returns its folder."""
    folder = Home.at().folder(study.name)
    folder.mkdir(parents=True)
    finished = [(run, run.outcome) for run in history.runs[:runs]]
    ends = [batch.first_run for batch in history.batches[1:]] + [None]
    with open_ledger(study, folder, workers=1)[0] as ledger:
        for batch, end in zip(history.batches, ends, strict=True):
            if batch.first_run <= len(finished):
                own = history.runs[batch.first_run : end]
                ledger.add_batch(batch, history.trials if batch.id == 0 else (), own)
        ledger.add_outcomes(finished, elapsed=0)
        status = "finished" if runs is None else "paused"
        ledger.save(replace(ledger.metadata(), status=status, rules=RULES))
    return folder


def logging_solver(slow_seconds):
    """A target's source. It logs each call, and the files `slow` and `hang` hold it up."""
    return f"""
        import os, random, time
        def run(params, instance, seed):
            with open("calls.log", "a") as log:
                print(params["x"], instance, seed, file=log)
            if params["x"] == 0.123 and os.path.exists("hang"):
                time.sleep(3600)
            time.sleep({slow_seconds} * os.path.exists("slow"))
            return 1 + (params["x"] - 0.3) ** 2 + random.Random(seed).random() / 100
    """


def bowl_study(**keys):
    centre = 0.3

    def notebook_function(params, instance, seed):
        luck = random.Random(seed).gauss(0, 0.005)
        return {"cost": len(instance) + (params["x"] - centre) ** 2 + luck, "gap": params["x"]}

    return {
        "python": notebook_function,
        "parameters": {"x": {"float": [0, 1], "default": 0.9}},
        "instances": {"train": ["a", "bb", "ccc"], "test": list("defgh")},
        "budget": {"runs": 40},
        "tracking": "off",
    } | keys


HOSTILE = r"<script>alert(1)</script> $x^$ \input{a}_%"


def assert_within(old, new):
    if isinstance(old, dict):
        for key, value in old.items():
            assert_within(value, new[key])
    elif isinstance(old, list):
        for pair in zip(old, new, strict=True):
            assert_within(*pair)
    else:
        assert new == (pytest.approx(old, rel=1e-6, abs=1e-9) if isinstance(old, float) else old)
