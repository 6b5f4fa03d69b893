"""What a release promises: its public names, and that what it stored still opens.

Add to the lists here and to tests/stored. Never take from them.
"""

import inspect
import json
import shutil
from pathlib import Path

import pytest
import typer.main

import solvers
import tuner
from tests.helpers import FAMILIES, ROOT, assert_within, cli, cli_json
from tuner.base import plugin
from tuner.base.plugin.catalogue import find_solver
from tuner.base.plugin.family import complete
from tuner.cli import app
from tuner.designs.compare.study import CompareKeys, EntryKeys
from tuner.designs.factorial.study import FactorialKeys
from tuner.designs.tune.study import TuneKeys
from tuner.schedule.slurm.record import Job, recorded_job
from tuner.study.formats.keys import BudgetKeys, InstanceKeys, ParameterKeys, RunKeys, StudyKeys

STORED = ROOT / "tests/stored"
FLAGS = {
    "init": "--from-irace",
    "run": "--workers --address --until --name --home --json",
    "slurm": "--dry-run --notify --webhook --workers --until --name --home --json --in-job",
    "stop": "--home",
    "finish": "--workers --address --home --json",
    "check": "--workers --home",
    "rerun": "--home",
    "ablate": "--replicates --workers --address --home --json",
    "retest": "--params --workers --address --home --json",
    "list": "--home --json",
    "show": "--home --json",
    "export": "--optuna --home",
    "report": "--out --export --home",
    "analyze": (
        "--factors --response --block --maximize --decimal --best-known --power --difference "
        "--report --export --json --sheet"
    ),
    "ui": "--port --home",
    "sync": "--to --home",
    "schedule add": (
        "--at --until --days --cron --timezone --repeat --notify --webhook --workers --address "
        "--name --home"
    ),
    "schedule list": "--home --json",
    "schedule remove": "--home",
    "scheduler": "--once --install --home",
    "solve": "--seconds --evaluations --seed --set --params --preset --problem --out --plot --json",
    "verify": "--problem --json",
    "inspect": "--problem --json",
    "solvers": "--json",
    "generate": "--customers --set --count --seed --out",
}
KEYS = {
    StudyKeys: (
        "name solver python command cost_pattern files workdir parameters design instances run "
        "budget objective direction cutoff deterministic seed batch workers tracking problem "
        "repeatable progress_pattern ok_status stdin env templates cost_file "
        "constraints interpreter"
    ),
    TuneKeys: "forbid start warm_start objectives sampler aggregate capping",
    FactorialKeys: "forbid replicates fraction aggregate",
    CompareKeys: "entries replicates best_known power difference",
    ParameterKeys: "int float choice ordinal levels fixed log step "
    "digits default when switch split flag permutation shares",
    RunKeys: "evaluations seconds timeout memory cores retries penalty",
    BudgetKeys: "runs time solver_time test_runs",
    InstanceKeys: "path name args as",
    EntryKeys: "name tuned solver python command parameters",
}


def test_flags_keys_and_python_names_stay():
    for words, flags in FLAGS.items():
        command = typer.main.get_command(app)
        for word in words.split():
            command = command.commands[word]
        assert set(flags.split()) <= {flag for option in command.params for flag in option.opts}
    for schema, keys in KEYS.items():
        assert set(keys.split()) <= {
            field.alias or name for name, field in schema.model_fields.items()
        }
    for function, names in {
        tuner.run: "study name home workers address progress",
        tuner.load: "name home",
        tuner.ModelSampler: "seed n_startup_trials",
        solvers.solve: "solver instance params evaluations seconds seed problem preset",
    }.items():
        assert set(names.split()) <= set(inspect.signature(function).parameters)
    for kind, names in {
        plugin.Family: (
            "name suffixes algorithms read_instance check options metrics goals facts describe "
            "draw generate generator_parameters tiny_problem"
        ),
        plugin.Algorithm: "summary parameters run metrics",
        plugin.Limits: "evaluations seconds",
        plugin.Result: "cost solution evaluations seconds trace metrics",
        plugin.Verdict: "cost violations metrics",
        plugin.Real: "name low high default help log when",
        plugin.Integer: "name low high default help log when",
        plugin.Choice: "name options default help when",
        plugin.Switch: "name options default help when",
    }.items():
        assert list(inspect.signature(kind).parameters)[: len(names.split())] == names.split()
    assert solvers.InputError is tuner.InputError and solvers.Result is plugin.Result
    fields = "name status folder best test rejected front runs to_optuna constraints"
    assert set(fields.split()) <= set(dir(tuner.Result))


@pytest.mark.parametrize(
    ("folder", "name"),
    [("format-1", name) for name in ("tune", "front", "factorial", "compare", "paused")]
    + [("format-2", name) for name in ("in-race", "rejected")]
    + [("format-3", "capped")],
)
def test_a_stored_study_opens_whole_with_the_same_json_and_csv(folder, name):
    shutil.copytree(STORED / folder, "tuner-results")
    assert_within(
        json.loads(Path(f"tuner-results/{name}.json").read_text()), cli_json("show", name)
    )
    assert cli("export", name).stdout == Path(f"tuner-results/{name}.csv").read_text()


def test_a_stored_study_resumes_and_a_stored_schedule_opens(shared_ray, blank_pictures):
    shutil.copytree(STORED / "format-1", "tuner-results")
    before = tuner.load("paused").runs
    after = tuner.run("tuner-results/paused.yaml", workers=2)
    kept = after.runs[after.runs["run"].isin(before["run"])].reset_index(drop=True)
    assert after.status == "finished" and kept["cost"].equals(before["cost"])
    (item,) = cli_json("schedule", "list")
    assert (item["when"], item["last"]["status"]) == (
        "mon-fri 22:00 to 06:30 America/Bogota",
        "paused",
    )


@pytest.mark.parametrize(
    ("folder", "name"),
    [
        ("format-1-final-test", "in-race"),
        ("format-1-final-test", "in-test"),
        ("format-2", "in-race"),
    ],
)
def test_a_study_that_was_paused_near_its_end_finishes(folder, name, without_ray, blank_pictures):
    shutil.copytree(STORED / folder, "tuner-results")
    before = tuner.load(name).runs.set_index("run")["cost"]
    after = tuner.run("tuner-results/gap.yaml", name=name, workers=2)
    assert after.runs.set_index("run")["cost"][before.index].equals(before)
    assert (after.status, after.test.verdict) == ("finished", "better")
    assert abs(after.best.params["x"] - 0.3) < 0.2
    assert "corrected" not in cli("show", name).stdout


def test_a_stored_slurm_job_opens():
    assert recorded_job(STORED / "slurm-1") == Job("4711", "north")


def test_a_verdict_of_format_1_that_was_wrong_is_said_to_be_corrected():
    shutil.copytree(STORED / "format-1-final-test", "tuner-results")
    assert cli("export", "finished").stdout == Path("tuner-results/finished.csv").read_text()
    result = tuner.load("finished")
    assert (result.test.verdict, result.test.solved) == ("better", 1)
    assert result.best.params == {"x": 0.4117}
    text = " ".join(cli("show", "finished").stdout.split())
    assert 'corrected: the final test first said "unclear", with a gain of' in text


@pytest.mark.compiles
def test_solvers_keep_their_parameters_options_and_metrics():
    for name, kept in json.loads((STORED / "solvers.json").read_text()).items():
        solver = find_solver(name)
        complete(solver.algorithm.parameters, kept["parameters"])
        complete(solver.family.generator_parameters, kept["generator"])
        solver.family.complete_options(kept["problem"])
        assert set(kept["metrics"].split()) <= set(solver.metrics)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.compiles
def test_a_stored_instance_and_answer_still_verify_with_the_same_fields(family):
    [instance] = STORED.glob(f"instances-1/{family}.*")
    stored = json.loads((file := STORED / f"instances-1/{family}-answer.json").read_text())
    verdict = cli_json("verify", instance, file)
    assert_within({key: stored[key] for key in ("feasible", "cost", "metrics", "problem")}, verdict)
    assert verdict["violations"] == []
    fresh = cli_json("solve", stored["solver"], instance, "--evaluations", 200)
    [(key, [part, *_])] = stored["solution"].items()
    assert set(stored) <= set(fresh) and set(part) <= set(fresh["solution"][key][0])
