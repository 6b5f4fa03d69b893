import json
import random
import re
import subprocess
from pathlib import Path

import pytest

import tuner
from tests.helpers import DATA, cli, needs, needs_data, write
from tuner import InputError
from tuner.base.yaml_documents import Document
from tuner.designs.registry import changes, read_study
from tuner.runs.objective import objective_value
from tuner.runs.records import Outcome
from tuner.space.expressions import compile_expression, holds
from tuner.study.formats.irace.options import read_options
from tuner.study.formats.irace.parameters import read_configurations, read_parameter_file
from tuner.study.formats.irace.scenario import read_scenario
from tuner.targets.command.arguments import arguments
from tuner.targets.job import Job

PARAMETERS = """
    # name  switch       type   values               condition
    mode    "--"         c      (fast, slow)
    x       "--x "       r      (0, 1)
    size    "--size="    i,log  (1, 100)
    depth   "-d "        i      (1, 5)               | mode == "slow"
    flags   ""           c      ("", "--a 1", "--b")
    level   "--level "   o      (1, 2, 10)           | mode %in% c("fast") & x > 0.2
"""
RUNNER = r"""
    #include <stdio.h>
    #include <stdlib.h>
    #include <string.h>
    int main(int count, char **words) {
        char line[4096] = "";
        double x = 0;
        for (int at = 1; at < count; at++) {
            strcat(strcat(line, words[at]), at + 1 < count ? "\t" : "\n");
            if (!strcmp(words[at], "--x")) x = atof(words[at + 1]);
        }
        fputs(line, fopen("calls.log", "a"));
        printf("%f 0.5\n", 1 + (x - 0.3) * (x - 0.3));
    }
"""


@pytest.fixture
def scenario():
    write("mine/parameters.txt", PARAMETERS)
    write("mine/forbidden.txt", 'mode == "slow" & x > 0.9\n')
    write("mine/first.txt", 'mode x size depth flags level\nslow 0.8 10 2 "--b" NA\n')
    write("mine/list.txt", "# two of them\na.txt --time 1\nb.txt --time 2\n")
    write("mine/target-runner", "#!/bin/sh\necho 1\n", executable=True)
    for name in ("data/a.txt", "data/b.txt", "arena/.keep"):
        write(f"mine/{name}", name)
    return write(
        "mine/scenario.txt",
        """
        execDir = "./arena"
        trainInstancesDir <- "./data"; trainInstancesFile = 'list.txt'
        forbiddenFile = "forbidden.txt"  # as irace 3 has it
        configurationsFile = "first.txt"
        maxExperiments = 2 * 100
        digits = 2
        seed = 7
        firstTest = 5
        """,
    )


def extended(scenario, lines):
    return write(scenario, scenario.read_text() + lines + "\n")


def call(study, **params):
    job = Job(
        0,
        params,
        "/data/a.txt",
        ("--time", "1"),
        1,
        3,
        42,
        bound=study.longest_run,
        limits=study.run,
    )
    return arguments(study.entries[0], job)


def test_a_scenario_becomes_a_study(scenario):
    study = read_study(scenario)
    assert (study.name, study.budget.runs, study.seed) == ("mine", 200, 7)
    assert study.defaults == {"mode": "slow", "x": 0.8, "size": 10, "depth": 2, "flags": "--b"}
    assert study.notes[0] == "firstTest is ignored: it only steers irace's own race."
    assert study.workers == 1 and "set `parallel` or give --workers" in study.notes[1]
    words = call(study, mode="fast", x=0.0001, size=3, flags="--a 1")
    assert " ".join(words[1:]) == "3 1 42 /data/a.txt --time 1 --fast --x 0.0001 --size=3 --a 1"
    assert len(words) == 13


@pytest.mark.parametrize(
    ("lines", "aim"),
    [
        ("", "relative"),
        ('testType = "F-test"', "rank"),
        ('testType = "t-test"', "total"),
        ('testType = "t-test-holm"', "total"),
        ("maxExperiments = 0\nmaxTime = 900\nboundMax = 5\ncapping = TRUE", "total"),
        ('maxExperiments = 0\nmaxTime = 900\nboundMax = 5\ntestType = "F-test"', "rank"),
    ],
)
def test_the_test_type_is_the_aim(scenario, lines, aim):
    assert read_study(extended(scenario, lines)).aim == aim


def test_launcher_command_line_bounds_and_time_budget(scenario):
    lines = (
        'targetRunnerLauncher = "sh"\ntargetCmdline = "-s {seed} {instance} -t {bound} '
        '{targetRunnerArgs}"'
    )
    lines += "\nmaxExperiments = 0\nmaxTime = 900\nboundMax = 5\nboundPar = 10\nparallel = 3"
    study = read_study(
        extended(
            scenario,
            lines + "\ntargetRunnerRetries = 2\ntargetRunnerTimeout = 9\ndeterministic = TRUE",
        )
    )
    runner = str(scenario.with_name("target-runner"))
    assert call(study, flags="") == [
        "sh",
        runner,
        "-s",
        "42",
        "/data/a.txt",
        "--time",
        "1",
        "-t",
        "5",
    ]
    assert (study.budget.solver_time, study.run.retries, study.run.timeout) == (900, 2, 9)
    assert (study.workers, study.deterministic) == (3, True)
    assert [objective_value(study, Outcome(cost)) for cost in (4.9, 5.0)] == [4.9, 50]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ('targetEvaluator = "./evaluate"', "line 9: targetEvaluator: is not supported"),
        (
            "repairConfiguration = function(c, p) {\n c\n}",
            "line 9: repairConfiguration: is not supported",
        ),
        ("batchmode = 'sge'", "batchmode: is not supported"),
        ('seed = system("touch owned")', "line 9: seed: is R code that we do not run"),
        ("maxExperiment = 5", "did you mean 'maxExperiments'?"),
        ('execDir = "nowhere"', "line 9"),
    ],
)
def test_what_would_change_the_meaning_is_refused_by_name(scenario, line, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read_study(extended(scenario, line))


def test_a_wrong_parameter_is_blamed_on_its_own_file_and_line(scenario):
    write("mine/parameters.txt", PARAMETERS.replace("(1, 100)", "(0, 100)"))
    with pytest.raises(InputError, match=r"parameters\.txt, line 4: .*must lie above zero"):
        read_study(scenario)


def test_dependent_bounds_and_the_sections_of_irace_4(scenario):
    more = 'top "--top " r ("x", "min(x + 0.1, 1)")\n[forbidden]\nsize > 50\n[global]\ndigits = 3\n'
    write("mine/parameters.txt", PARAMETERS + more)
    for config in read_study(scenario).space.samples(random.Random(0).random, 300):
        assert config["x"] <= config["top"] <= config["x"] + 0.1 and config["size"] <= 50
        assert config["x"] == round(config["x"], 3)


@pytest.mark.parametrize("folder", ["mine", "elsewhere/deeper"])
def test_init_writes_the_same_study_as_yaml(scenario, folder):
    cli("init", "--from-irace", scenario, folder)
    before, now = read_study(scenario), read_study(f"{folder}/study.yaml")
    assert [change for change in changes(before, now) if not change.startswith("command")] == []
    assert call(before, **before.defaults) == call(now, **now.defaults)
    assert now.entries[0].target.workdir == before.entries[0].target.workdir


@needs_data
def test_all_sample_files_parse():
    assert read_options(DATA / "irace/template/scenario.txt") == ({}, [])
    assert read_scenario(DATA / "irace/acotsp/scenario.txt").data["budget"] == {"runs": 5000}
    for folder, parameters, table, count, first in [
        ("acotsp", "parameters-acotsp.txt", "default.txt", 11, {"algorithm": "as", "ants": 10}),
        ("template", "parameters.txt", "configurations.txt", 6, {"mode": "x2", "param1": 5}),
    ]:
        write("target-runner", "#!/bin/sh\n", executable=True)
        files = {"parameterFile": parameters, "configurationsFile": table}
        lines = [f'{key} = "{DATA}/irace/{folder}/{name}"' for key, name in files.items()]
        lines += [
            f'trainInstancesFile = "{DATA}/irace/template/instances-list.txt"',
            "maxExperiments = 9",
        ]
        study = read_study(write("scenario.txt", "\n".join(lines)))
        assert len(study.space.parameters) == count and len(study.space.forbid) == 1
        assert first.items() <= study.defaults.items()
        assert study.train[2].args == ("--time", "3")


@needs("Rscript")
@pytest.mark.slow
def test_conditions_agree_with_r():
    rng = random.Random(1)
    atoms = [
        'm == "x1"',
        'm != "x2"',
        'm %in% c("x1", "x3")',
        "k %in% c(1, 2, 10)",
        "k == 2",
        "k > 2",
    ]
    atoms += ["r > 2.5", "n <= r * 2", "n %% 2 == 0", "n %in% 2:4", "-n^2 < -8", "is.na(r)", "TRUE"]
    atoms += [
        "as.numeric(k) >= 3",
        "max(n, 3) > r",
        "n %/% 2 + 1 == 2",
        "abs(r - n) < 1",
        'm < "x2"',
    ]

    def condition(depth):
        if depth == 0:
            return rng.choice(atoms)
        form = rng.choice(
            [
                "{} & {}",
                "{} | {}",
                "({}) && ({})",
                "({}) || ({})",
                "!({}) & {}",
                "!{} | {}",
                "xor({}, {})",
            ]
        )
        return form.format(condition(depth - 1), condition(rng.randrange(depth)))

    conditions = [condition(rng.randrange(4)) for _ in range(150)]
    domains = {
        "m": ["x1", "x2", "x3"],
        "k": ["1", "2", "3", "10"],
        "r": [1.5, 2.5, 3.25],
        "n": [1, 2, 3, 4],
    }
    for file in DATA.glob("irace/*/parameters*.txt"):
        document = Document({})
        read_parameter_file(file, 4, document)
        for name, keys in document.data["parameters"].items():
            domains[name] = (
                keys.get("choice")
                or keys.get("ordinal")
                or [*(keys.get("int") or keys["float"]), 3]
            )
            conditions += [keys["when"]] if "when" in keys else []
        conditions += document.data["forbid"]
    configs = [
        {name: rng.choice([None, *values]) for name, values in domains.items()} for _ in range(80)
    ]

    listed = ", ".join(f"quote({text})" for text in conditions)
    rows = [
        ", ".join(f"{k} = {'NA' if v is None else json.dumps(v)}" for k, v in c.items())
        for c in configs
    ]
    lines = [f"cat(sapply(rules, function(e) isTRUE(eval(e, list({row})))), '\\n')" for row in rows]
    script = write("oracle.R", "\n".join([f"rules <- list({listed})", *lines]))
    answers = subprocess.check_output(["Rscript", script], text=True).splitlines()
    for config, answer in zip(configs, answers, strict=True):
        for text, word in zip(conditions, answer.split(), strict=True):
            assert holds(compile_expression(text)(config)) == (word == "TRUE"), (text, config)


def test_a_short_row_of_configurations_is_refused():
    document = Document({"parameters": {"a": {"int": [0, 1]}, "b": {"int": [0, 1]}}})
    with pytest.raises(InputError, match="line 2: has 1 values, but 2 names"):
        read_configurations(write("table.txt", "a b\n1\n"), document)


@needs("Rscript")
@needs("cc")
def test_the_real_irace_and_we_call_a_compiled_runner_alike(
    scenario, shared_ray, blank_pictures, monkeypatch
):
    subprocess.run(["cc", write("runner.c", RUNNER), "-o", "mine/target-runner"], check=True)
    log = Path("mine/arena/calls.log")

    def forms():
        """Each call, with whole numbers as N and reals as R."""
        calls = log.read_text().splitlines()
        log.unlink()
        assert len(calls) > 100
        reals = (re.sub(r"--x\t(0|1|0\.\d\d?)\t", "--x\tR\t", line) for line in calls)
        return {re.sub(r"(?<![\w/.-])\d+(?![\w/.])", "N", line) for line in reals}

    code = 'library(irace); irace.main(readScenario("scenario.txt"))'
    subprocess.run(["Rscript", "-e", code], cwd="mine", check=True, capture_output=True)
    theirs = forms()
    monkeypatch.setattr("tuner.operations.driver.tracking_uri", lambda study, home: None)
    result = tuner.run(scenario, workers=2)
    ours = forms()

    # Each search visits its own mix of the optional arguments, but both draw on the same forms.
    def parts(calls):
        return {part for line in calls for part in re.split(r"\t(?=-)", line)}

    assert parts(ours) == parts(theirs) and len(ours & theirs) > len(theirs) / 2
    assert abs(result.best.params["x"] - 0.3) < 0.03
    assert set(result.runs["seconds"]) == {0.5}


def test_capping_follows_the_scenario(scenario):
    limits = "maxExperiments = 0\nmaxTime = 900\nboundMax = 5"
    study = read_study(extended(scenario, f"{limits}\nboundDigits = 2"))
    assert (study.caps_time, study.bound_digits, study.longest_run) == (True, 2, 5)
    assert not read_study(extended(scenario, "capping = FALSE")).capping
