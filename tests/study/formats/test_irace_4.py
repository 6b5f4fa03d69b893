"""What a runner receives and what its output means, against irace 4.4."""

import contextlib
import os
import re
import subprocess
from dataclasses import replace
from pathlib import Path

import pytest

import tuner
from tests.helpers import cli, simulate, store, write
from tuner import InputError
from tuner.designs.registry import read_study
from tuner.execution.single_run import first_job, run_here
from tuner.ledger.home import Home
from tuner.operations.read import open_study
from tuner.space.expressions import compile_expression, holds
from tuner.study.study import Budget

RSCRIPT = os.environ.get("IRACE_4_RSCRIPT")
needs_irace_4 = pytest.mark.skipif(not RSCRIPT, reason="IRACE_4_RSCRIPT names no R with irace 4")
# It has no #! line, and gives its cost and its time on two lines.
RUNNER = """for a; do printf "<%s>" "$a"; done >> args.log; echo >> args.log
echo $(($3 % 7 + 10 * ($1 == 1))); echo 0.5"""
LINES = """
    a.tsp
    a.tsp
    ./a.tsp --time 2   # a comment
    big\\ map.txt
    "two words" 'it"s' $MINE
    001
"""
PARAMETERS = """
    m "--m " i (3, 5)
    x "--x=" i ("m / 2", "m / 2 + 1")
    kind "" c ("-a 1", "'-b c'", 1.10)
    y "--y " r (0.1, 0.3) | any(startsWith(kind, "-a"), m == 5)
    [global]
    digits = 1
"""


def scenario(lines="", parameters='x "--x " i (1, 9)', runner="echo 1", instances="one"):
    write("parameters.txt", parameters + "\n")
    write("instances.txt", instances + "\n")
    write("target-runner", runner + "\n", executable=True)
    source = "" if "trainInstancesDir" in lines else 'trainInstancesFile = "instances.txt"'
    return write("scenario.txt", f"{source}\nmaxExperiments = 220\nseed = 1\n{lines}\n")


def logged():
    """The instances with their numbers, and each configuration's words."""
    calls = [re.findall("<(.*?)>", line) for line in Path("args.log").read_text().splitlines()]
    Path("args.log").unlink()
    cuts = [(words, words.index("--m")) for words in calls]
    instances = {(words[1], *words[3:at]) for words, at in cuts}
    return instances, {
        pair for words, at in cuts for pair in zip(words[at:], words[at + 1 :], strict=False)
    }


@needs_irace_4
@pytest.mark.parametrize("lines", ['testInstancesDir = "data"', 'trainInstancesDir = "data"'])
def test_a_runner_gets_what_irace_gives_it(lines, without_ray, blank_pictures, monkeypatch):
    monkeypatch.setenv("MINE", "p q")
    monkeypatch.setattr("tuner.operations.driver.tracking_uri", lambda study, home: None)
    for name in ("a.tsp", "big map.txt", "data/bks-1.dat", "data/deep/readme", "data/.hidden"):
        write(name, name)
    lines += (
        '\ntargetCmdline = "{configurationID} {instanceID} {seed} {instance} {targetRunnerArgs}'
    )
    file = scenario(f'{lines} 2>/dev/null"', PARAMETERS, RUNNER, LINES)
    code = 'library(irace); irace_main(readScenario("scenario.txt"))'
    subprocess.run([RSCRIPT, "-e", code], check=True, capture_output=True)
    theirs = logged()
    assert set(tuner.run(file).runs["seconds"]) == {0.5}
    ours = logged()
    assert ours[0] == theirs[0] and len(theirs[0]) > 1
    our_words, their_words = (
        {word for pair in each[1] for word in pair} for each in (ours, theirs)
    )
    assert their_words <= our_words <= their_words | {"0.1", "0.2", "0.3"}  # it may not try each


@needs_irace_4
def test_functions_in_conditions_agree_with_r():
    conditions = [
        'any(c(a, b) == "p")', 'all(a == "p", n > 2)', 'sum(a == "p", b == "q", n > 2) >= 2',
        'isTRUE(n > 2)', '!isFALSE(a == "p")', 'grepl("^[[:alpha:]]+[0-9]$", a)',
        'startsWith(a, "p")', 'endsWith(b, "1")', 'all(c(a, b) %in% c("p", "q"))',
        'sum(c(n, 1) * 2) > 7', 'prod(n, 2) == 6', 'substr(a, 1, 1) == "p"', 'toupper(b) == "Q"',
        'any(is.na(c(a, b)))', 'pmin(n, 2) == 2',
    ]  # fmt: skip
    texts = ['"p"', '"q"', '"p1"', "NA_character_"]
    rows = [(a, b, n) for a in texts for b in texts for n in ("1", "3", "NA")]
    tests = ", ".join(f"isTRUE({text})" for text in conditions)
    lines = [f"a = {a}; b = {b}; n = {n}; cat({tests}, '\\n')" for a, b, n in rows]
    answers = subprocess.check_output([RSCRIPT, write("oracle.R", "\n".join(lines))], text=True)
    for row, answer in zip(rows, answers.splitlines(), strict=True):
        values = [None if "NA" in v else int(v) if v.isdigit() else v.strip('"') for v in row]
        config = dict(zip("abn", values, strict=True))
        ours = [str(holds(compile_expression(text)(config))).upper() for text in conditions]
        assert dict(zip(conditions, ours, strict=True)) == dict(
            zip(conditions, answer.split(), strict=True)
        ), row


def reals(count):
    return "".join(f'x{at} "--x{at} " r (0, 1)\n' for at in range(count))


@needs_irace_4
def test_min_experiments_gives_the_budget_that_irace_takes():
    cases = [
        ("minExperiments = 10", reals(6)),
        ("minExperiments = 200", reals(1)),
        ("minExperiments = 10\nelitist = 0", reals(3) + 'fixed "--f " c (a)'),
        ("minExperiments = 10\nelitistNewInstances = 2\nfirstTest = 6", reals(16)),
        ("minExperiments = 10\nnbIterations = 3\nminNbSurvival = 7\neachTest = 5", reals(2)),
    ]
    ours = []
    for at, (lines, parameters) in enumerate(cases):
        with contextlib.chdir(write(f"{at}/folder", "").parent):
            ours.append(read_study(scenario(lines, parameters, "exit 1")).budget.runs)
    # irace prints its budget before its first run, which fails here.
    code = f"""library(irace); for (at in 0:{len(cases) - 1}) {{
        setwd(paste0(at)); try(irace(readScenario("scenario.txt"))); setwd("..") }}"""
    printed = subprocess.run([RSCRIPT, "-e", code], capture_output=True, text=True).stdout
    assert ours == list(map(int, re.findall(r"# budget: (\d+)", printed))) and ours[0] == 180


def test_a_study_that_began_with_min_experiments_as_its_budget_keeps_that():
    file = write("old.txt", 'trainInstancesFile = "instances.txt"\nminExperiments = 10')
    scenario(parameters=reals(6))
    new = open_study(file, Home.at())
    assert new.budget.runs == 180 and "new study is 180 runs" in " ".join(new.notes)
    begun = replace(new, budget=Budget(10))
    store(begun, simulate(begun, lambda params, instance, seed: params["x0"]))
    resumed = open_study(file, Home.at())
    assert resumed.budget.runs == 10 and "and keeps it" in " ".join(resumed.notes)
    file.write_text(file.read_text() + "0")
    assert open_study(file, Home.at()).budget.runs == 180


@pytest.mark.parametrize(
    ("runner", "result"),
    [
        ("echo 100; echo 0.25", (100, 0.25)),
        ("echo 100; echo 0.25 >&2", (100, 0.25)),
        ("echo 100; echo 0.25; echo a warning >&2", (100, 0.25)),
        ("echo starting; echo 100 0.25", (100, 0.25)),
        ("echo starting; echo 100; echo 0.25", None),
        ("echo 100 seconds", None),
    ],
)
def test_the_output_is_a_cost_and_a_time_or_the_run_fails(runner, result):
    study = read_study(scenario(runner=runner))
    done = run_here(study, first_job(study))
    assert (None if done.failure else (done.cost, done.seconds)) == result


def test_repeats_add_weight_and_whatever_is_left_out_is_counted():
    study = read_study(scenario(instances="hard\nhard\neasy"))
    assert [each.text for each in study.train] == ["hard", "hard", "easy"]
    for name in ("data/a", "data/README", "data/.hidden"):
        write(name, name)
    assert (
        "Left out of data, as not being instances: 1 (.hidden)"
        in cli("check", scenario('trainInstancesDir = "data"')).stdout
    )
    own = {"command": "echo {x}", "parameters": {"x": {"int": [1, 2]}}, "budget": {"runs": 1}}
    notes = " ".join(read_study(own | {"instances": ["data", "data/a"]}).notes)
    assert "2 (.hidden, README)" in notes and "repeats (1), which are left out" in notes


def test_a_forbidden_start_is_dropped_and_each_ignored_option_says_what_it_did():
    write("start.txt", "x\n3\n5\n")
    lines = (
        'configurationsFile = "start.txt"\nmpi = 1\nparallel = 64\nlogFile = "a"\ntestNbElites = 3'
    )
    study = read_study(scenario(lines, 'x "--x " i (1, 9)\n[forbidden]\nx == 3'))
    assert study.starts == ({"x": 5},) and "start.txt, line 2" in study.cautions[0]
    assert study.workers is None and "tuner slurm" in study.notes[-1]
    assert len(study.notes) == 3 and not any("only steers" in note for note in study.notes)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"parameters": 'x "" r,log (0.00000001, 0.001)'}, "Add `digits = 8`"),
        ({"parameters": 'x "" r (0.12345, 1)'}, "Add `digits = 5`"),
        ({"parameters": 'x "" c ("$HOME", b)'}, "irace's shell would expand"),
        ({"instances": "a\nb | c"}, "instances.txt, line 2: has the shell's |"),
        ({"lines": 'targetCmdline = "{targetRunnerArgs} > log"'}, "has the shell's >"),
        ({"lines": 'batchmode = "slurm"'}, "`tuner slurm`"),
    ],
)
def test_what_we_cannot_do_as_irace_does_is_refused(keys, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read_study(scenario(**keys))


@needs_irace_4
def test_a_quoted_instance_is_one_word_as_in_irace(without_ray, blank_pictures, monkeypatch):
    monkeypatch.setattr("tuner.operations.driver.tracking_uri", lambda study, home: None)
    write("a.tsp", "a")
    write("big map.txt", "b")
    line = '{configurationID} {instanceID} {seed} "{instance}" {targetRunnerArgs}'
    lines = "a.tsp --time  2\nbig map.txt\nit's *.tsp"
    file = scenario(f"targetCmdline = '{line}'", 'm "--m " i (3, 5)', RUNNER, lines)
    subprocess.run([RSCRIPT, "-e", 'irace::irace_cmdline("")'], check=True, capture_output=True)
    theirs = logged()[0]
    tuner.run(file)
    assert logged()[0] == theirs and {len(each) for each in theirs} == {2}
