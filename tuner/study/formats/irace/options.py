"""Reads the `name = value` lines of an irace scenario.

A scenario is R code, which is never run here. A value may be a constant, or an expression of
constants and earlier values that `tuner.space.expressions` can evaluate.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tuner.base.errors import InputError, brief, unknown
from tuner.space.expressions import compile_expression
from tuner.space.syntax import ExpressionError, parse
from tuner.study.formats.instances import MAX_INSTANCES
from tuner.study.formats.irace.text import QUOTED, filled_lines

# The options that are translated into a study's keys.
USED = """
    execDir parameterFile forbiddenFile configurationsFile digits deterministic seed parallel
    trainInstancesDir trainInstancesFile instances testInstancesDir testInstancesFile testInstances
    targetRunner targetRunnerLauncher targetRunnerLauncherArgs targetCmdline targetRunnerRetries
    targetRunnerTimeout maxExperiments minExperiments maxTime boundMax boundPar testType
    capping boundDigits mpi
"""
# The options that configure irace's racing procedure, which our search does not use.
RACE_OPTIONS = """
    sampleInstances firstTest blockSize eachTest budgetEstimation softRestart softRestartThreshold
    elitistNewInstances elitistLimit cappingAfterFirstTest cappingType boundType boundAsTimeout
    postselection nbIterations nbExperimentsPerIteration minNbSurvival nbConfigurations mu
    confidence
"""
ONLY_ONE_IS_TESTED = "the final test compares one winner with the defaults"
# The options that are accepted but ignored, each with the reason that its note gives.
IGNORED = dict.fromkeys(RACE_OPTIONS.split(), "it only steers irace's own race") | {
    "elitist": "the search is our own. It only decides whether capping is the default",
    "logFile": "no .Rdata file is written. `tuner export` gives every run",
    "testNbElites": ONLY_ONE_IS_TESTED,
    "testIterationElites": ONLY_ONE_IS_TESTED,
    "minMeasurableTime": "a time counts as the runner prints it, however short",
    "loadBalancing": "a free worker always takes the next run",
    "scenarioFile": "the scenario is this file alone",
    "quiet": "progress goes to standard error",
    "debugLevel": "`tuner check` and `tuner rerun` show a runner's call",
}
# The options that are an error if they are set, each with the reason or with what to do instead.
REFUSED = {
    "targetEvaluator": "it may judge a run by the others in irace's race, and our search has no "
    "such race. Have the target runner call it with fixed references, such as a hypervolume's "
    "reference point, and print the cost",
    "targetRunnerParallel": "runs are spread by Ray, so name a target runner program",
    "targetRunnerData": "it is only for a target runner written as an R function",
    "repairConfiguration": "use forbidden expressions or dependent bounds",
    "batchmode": "remove it, have the target runner run the solver and print the cost, and submit "
    "the scenario with `tuner slurm`",
    "aclib": "have the target runner take irace's usual arguments",
    "recoveryFile": "irace's log cannot be read, but our own studies resume by themselves",
    "forbiddenExps": "move them to the [forbidden] section of the parameter file",
    "initConfigurations": "move them to a configurationsFile",
    "parameters": "move them to a parameterFile",
}
UNSET = (None, "", 0, "0")  # the values with which a refused option counts as not set
NAMES = {name.lower(): name for name in [*USED.split(), *IGNORED, *REFUSED]}
ASSIGNMENT = re.compile(r"([A-Za-z.][\w.]*)\s*(?:=|<-)\s*(.*)", re.DOTALL)


@dataclass(frozen=True)
class Option:
    """The value of a scenario's option, and the line where it was set."""

    value: Any
    line: int


def read_options(path: Path) -> tuple[dict[str, Option], list[str]]:
    """Returns the options that have a value, by name, and a note for each one that is ignored.

    Raises InputError for an option that is unknown, or that is set but not supported. As in irace,
    a name that starts with a dot is the user's own variable.
    """
    options: dict[str, Option] = {}
    variables: dict[str, Any] = {"T": True, "F": False}
    for line, statement in _statements(path):
        match = ASSIGNMENT.fullmatch(statement)
        if match is None:
            raise InputError(f"should be `name = value`, not {brief(statement)}", path, line)
        name = match[1] if match[1].startswith(".") else NAMES.get(match[1].lower())
        if name is None:
            raise InputError(unknown("option", match[1], NAMES.values()), path, line)
        try:
            value = variables[name] = _constant(match[2], variables)
        except ExpressionError as error:
            if name not in REFUSED:
                cause = f"is R code that we do not run ({error}); write the value out"
                raise InputError(cause, path, line, name) from None
            value = match[2]
        if name in REFUSED and value not in UNSET:
            raise InputError(f"is not supported: {REFUSED[name]}", path, line, name)
        options[name] = Option(value, line)
    notes = [f"{name} is ignored: {IGNORED[name]}." for name in options if name in IGNORED]
    return {name: each for name, each in options.items() if each.value not in (None, "")}, notes


def _statements(path: Path) -> Iterator[tuple[int, str]]:
    """Yields each statement, after the number of its first line.

    A statement ends at a semicolon or at the end of a line, unless a bracket is still open or the
    value after `=` or `<-` is still to come.
    """
    text, start, depth = "", 0, 0
    for number, line in filled_lines(path):
        start = start if text else number
        for token in re.findall(rf"{QUOTED}|[^\"'(){{}};]+|.", line + ";"):
            depth += (token in "({") - (token in ")}")
            if token != ";" or depth > 0 or text.rstrip().endswith(("=", "<-")):
                text += " " if token == ";" else token
            elif text.strip():
                yield start, text.strip()
                text, start = "", number
    if text.strip():
        raise InputError("the file ends in the middle of this setting", path, start)


def _constant(text: str, variables: dict[str, Any]) -> Any:
    """Evaluates the right side of an assignment, or raises ExpressionError if it cannot."""
    if re.fullmatch(r'"[^"]*"', text):  # not parsed, so that a Windows path keeps its backslashes
        return text[1:-1].replace("\\\\", "\\")
    if undefined := parse(text).names - variables.keys():
        raise ExpressionError(f"{min(undefined)} is not defined")
    value = compile_expression(text)(variables)
    if value is None and parse(text).kind == "call":
        raise ExpressionError("it gives no value")
    if isinstance(value, tuple) and len(value) > MAX_INSTANCES:
        raise ExpressionError(f"it has more than {MAX_INSTANCES} values")
    return value
