"""Translates an irace scenario into the document of a study.

docs/first-steps/irace.md lists the study key that each option becomes.
"""

import contextlib
import functools
import math
import os
import re
import shlex
import shutil
from collections.abc import Callable
from pathlib import Path
from typing import Any

from tuner.base.errors import InputError, brief, unknown
from tuner.base.text import read_text
from tuner.base.yaml_documents import Document
from tuner.study.formats.instances import locate
from tuner.study.formats.irace.options import ASSIGNMENT, NAMES, read_options
from tuner.study.formats.irace.parameters import (
    keep_r_meaning,
    read_configurations,
    read_forbidden_file,
    read_parameter_file,
)
from tuner.study.formats.irace.shell import shell_words
from tuner.study.formats.irace.text import MAX_BYTES, filled_lines

# irace's default for `targetCmdline`.
COMMAND_LINE = "{configurationID} {instanceID} {seed} {instance} {bound} {targetRunnerArgs}"
# The placeholders of irace that have another name in a study's command.
PLACEHOLDERS = {
    "configurationID": "trial",
    "instanceID": "instance_id",
    "targetRunnerArgs": "params",
}
# The `aggregate` that corresponds to each value of irace's `testType`.
AGGREGATES = dict.fromkeys(["f-test", "friedman"], "rank")
AGGREGATES |= dict.fromkeys(["t-test", "t.none", "t-test-holm", "t.holm"], "total")
AGGREGATES |= dict.fromkeys(["t-test-bonferroni", "t.bonferroni"], "total")
ONE_AT_A_TIME = (
    "As in irace, one run goes at a time. If the runner's calls may overlap, set `parallel` or "
    "give --workers."
)
MPI = (
    "In irace, mpi spreads the runs over machines. Here `tuner slurm` or `--address` does that: "
    "see docs/how-to/cluster.md. Each core gets one run at a time, and `parallel` is ignored."
)


def is_scenario(path: Path) -> bool:
    """Returns whether a file sets an irace option, and is not named as YAML or JSON."""
    if path.suffix.lower() in (".yaml", ".yml", ".json"):
        return False
    settings = (ASSIGNMENT.match(text) for _, text in filled_lines(path))
    return any(setting and setting[1].lower() in NAMES for setting in settings)


def read_scenario(path: Path) -> Document:
    """Returns the study document for a scenario and the files that it names."""
    return _Scenario(path).translate()


class _Scenario:
    """Builds a study's document from a scenario's options. `translate` does all the steps."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.options, notes = read_options(path)
        self.document = Document({}, path, read_text(path, MAX_BYTES), notes=notes)

    def get(self, name: str, default: Any = None) -> Any:
        return self.options[name].value if name in self.options else default

    def error(self, name: str, cause: str) -> InputError:
        """Returns an InputError that points to the line of an option."""
        line = self.options[name].line if name in self.options else None
        return InputError(cause, self.path, line, name)

    def number(self, name: str, default: int = 0) -> Any:
        """Returns an option that must be a number from 0 up, as an int if it is whole."""
        try:
            value = float(self.get(name, default))
        except (TypeError, ValueError):
            value = -1
        if not 0 <= value < 1e18:
            raise self.error(name, f"should be a number from 0 up, not {brief(self.get(name))}")
        return int(value) if value.is_integer() else value

    def file(self, name: str, default: str | None = None) -> Path:
        """Returns the path that an option names, which must be an existing file."""
        path = locate(str(self.get(name, default)), self.document.folder)
        if not os.path.isfile(path):
            raise self.error(name, f"{path} is not a file")
        return path

    def put(self, option: str, keys: list[str], value: Any) -> None:
        """Sets a study key, so that any later error in its value points to the option's line."""
        target = self.document.data
        for key in keys[:-1]:
            target = target.setdefault(key, {})
        target[keys[-1]] = value
        if option in self.options:
            self.document.place(keys, self.path, self.options[option].line)

    def translate(self) -> Document:
        document = self.document
        if self.path.stem == "scenario":  # too common a name, so the folder names the study
            document.data["name"] = document.folder.resolve().name.lstrip(".") or "scenario"
        self.instances("train", "instances", "./Instances")
        self.instances("test", "testInstances", None)
        digits = int(self.number("digits", 4))
        read_parameter_file(self.file("parameterFile", "parameters.txt"), digits, document)
        if self.get("forbiddenFile"):
            read_forbidden_file(self.file("forbiddenFile"), document)
        keep_r_meaning(document)
        if self.get("configurationsFile"):
            read_configurations(self.file("configurationsFile"), document)
        self.runner()
        self.limits()
        return document

    @property
    def is_capping(self) -> bool:
        """Whether irace would cap runs, which needs `boundMax`.

        Unless `capping` says otherwise, an elitist race with `maxTime` does.
        """
        usual = bool(self.number("maxTime") and self.number("elitist", 1))
        return bool(self.number("boundMax") and self.number("capping", usual))

    @property
    def exec_dir(self) -> Path:
        return locate(str(self.get("execDir", ".")), self.document.folder)

    @functools.cached_property
    def quotes_instance(self) -> bool:
        """Whether `targetCmdline` has the instance in quotes, which makes its line one word."""
        line = str(self.get("targetCmdline", COMMAND_LINE)).replace("{instance}", "\0 \0")
        with contextlib.suppress(ValueError):  # `runner` reports that
            return any("\0 \0" in word for word in shlex.split(line))
        return False

    def runner(self) -> None:
        """Sets the study's `command` and `workdir`, to call the target runner as irace would."""
        runner = str(self.get("targetRunner", "./target-runner"))
        is_installed = shutil.which(runner) and not (self.document.folder / runner).exists()
        runner = runner if "/" in runner or is_installed else f"./{runner}"
        launcher, line = (
            self.get("targetRunnerLauncher"),
            str(self.get("targetCmdline", COMMAND_LINE)),
        )
        if launcher and (older := self.get("targetRunnerLauncherArgs")):
            line = str(older).replace("{targetRunnerArgs}", line)
        if launcher and "{targetRunner}" not in line:
            line = f"{{targetRunner}} {line}"
        if launcher and os.path.isfile(self.document.folder / str(launcher)):
            launcher = launcher if "/" in str(launcher) else f"./{launcher}"
        if not self.is_capping or "bound" in self.document.data.get("parameters", ()):
            line = line.replace("{bound}", "{seconds}" if self.number("boundMax") else "")
        for theirs, ours in PLACEHOLDERS.items():
            line = line.replace(f"{{{theirs}}}", f"{{{ours}}}")
        try:
            words = [w.replace("{targetRunner}", runner) for w in shell_words(line, self.exec_dir)]
        except ValueError as error:
            raise self.error("targetCmdline", str(error)) from None
        self.put("targetRunner", ["command"], [str(launcher or runner), *words])
        self.put("execDir", ["workdir"], str(self.get("execDir", ".")))
        self.document.data["cost_pattern"] = "irace"

    def instances(self, part: str, vector: str, usual_folder: str | None) -> None:
        """Sets the instances of `part`, which is "train" or "test".

        They come from the option named `vector`, which lists them in the scenario, or else from the
        instances file, or else from the instances folder, which defaults to `usual_folder`.
        """
        folder, keys = self.get(f"{part}InstancesDir"), ["instances", part]
        if listed := self.get(vector):
            texts = listed if isinstance(listed, tuple) else [listed]
            blame = functools.partial(self.error, vector)
            self.put(vector, keys, [self.instance(_as_text(text), None, blame) for text in texts])
        elif self.get(f"{part}InstancesFile"):
            file = self.file(f"{part}InstancesFile")
            lines = [(line, text.partition("#")[0]) for line, text in filled_lines(file)]
            # irace 3 looked for the listed files in ./Instances by default, and irace 4 does not.
            if folder is None and usual_folder and lines:
                first = "".join(lines[0][1].split()[:1])
                is_there = os.path.exists(self.document.folder / usual_folder / first)
                if is_there and not os.path.exists(self.exec_dir / first):
                    folder = usual_folder
                    self.document.notes.append(f"The instances are in {folder}, as in irace 3.")
            entries = [
                self.instance(text, folder, functools.partial(InputError, file=file, line=line))
                for line, text in lines
            ]
            self.put(f"{part}InstancesFile", keys, entries)
            for index, (line, _) in enumerate(lines):
                self.document.place([*keys, index], file, line)
        elif folder or usual_folder:
            self.put(f"{part}InstancesDir", keys, str(folder or usual_folder))

    def instance(
        self, text: str, folder: str | None, blame: Callable[[str], InputError]
    ) -> dict[str, Any]:
        """Converts one line of an instance list to an item of the study's `instances`.

        As in irace, the full path of `folder` is put before the line, and the rest is passed as it
        is. `blame` makes an error that points to the line.
        """
        home = os.path.normpath(locate(str(folder), self.document.folder)) if folder else None
        prefix = shlex.quote(f"{home}/") if home else ""
        as_on_windows = text.replace("\\", "/")
        if os.path.isfile(Path(home or self.exec_dir, "".join(as_on_windows.split()[:1]))):
            text = as_on_windows
        whole = f"{home}/{text.strip()}" if home else text.strip()
        if self.quotes_instance and os.path.isfile(self.exec_dir / whole):
            prefix, text = "", shlex.quote(whole)
        try:
            first, *args = shell_words(prefix + text, self.exec_dir) or [""]
        except ValueError as error:
            if not self.quotes_instance:
                raise blame(str(error)) from None
            first, args = whole, []
        # A word that is not a file is passed on as a name, since the runner may still understand
        # it, for example as a folder or as a file name without its suffix.
        entry: dict[str, Any] = {"name": first}
        if os.path.isfile(self.exec_dir / first):
            inside = f"{folder}{first.removeprefix(home)}" if home else None
            entry = {"path": os.path.normpath(inside or Path(self.get("execDir", "."), first))}
            if str(locate(entry["path"], self.document.folder)) != first:
                entry["as"] = first
        if self.quotes_instance and whole != first:
            return entry | {"as" if "path" in entry else "name": whole}
        return entry | ({"args": args} if args else {})

    def limits(self) -> None:
        """Sets the study's budget, run limits, workers, seed, aggregate and capping."""
        runs = self.number("maxExperiments")
        if floor := self.number("minExperiments"):
            self.document.former_runs, runs = max(runs, floor), max(floor, self.least_budget())
            self.document.notes.append(
                f"The budget of a new study is {runs} runs. As in irace, that is minExperiments or "
                "the least that irace's race needs, whichever is more. maxExperiments has no say."
            )
        if not runs and not self.number("maxTime"):
            raise self.error("maxExperiments", "is missing: set it, or maxTime")
        bound = self.number("boundMax")
        settings = {
            "maxExperiments": (["budget", "runs"], runs),
            "maxTime": (["budget", "solver_time"], self.number("maxTime")),
            "boundMax": (["run", "seconds"], bound),
            "targetRunnerTimeout": (["run", "timeout"], self.number("targetRunnerTimeout")),
            "targetRunnerRetries": (["run", "retries"], self.number("targetRunnerRetries")),
            "deterministic": (["deterministic"], bool(self.number("deterministic"))),
        }
        for option, (keys, value) in settings.items():
            if value:
                self.put(option, keys, value)
        if self.number("mpi"):
            self.document.notes.append(MPI)
        else:
            self.put("parallel", ["workers"], self.number("parallel") or 1)
            if not self.number("parallel"):
                self.document.notes.append(ONE_AT_A_TIME)
        if self.get("seed") is not None:
            self.put("seed", ["seed"], self.number("seed"))
        self.aim(timed=bool(self.is_capping and self.number("maxTime")))
        if "{bound}" in " ".join(self.document.data["command"]):
            self.put("capping", ["capping"], {"digits": self.number("boundDigits")})
        if self.is_capping and self.number("boundPar", 1) != 1:
            self.put("boundMax", ["cutoff"], bound)
            self.put("boundPar", ["run", "penalty"], self.number("boundPar"))
        elif self.number("boundPar", 1) != 1:
            self.document.notes.append("boundPar is ignored, as irace ignores it without capping.")

    def least_budget(self) -> int:
        """Returns the fewest runs that irace 4.4 would take, as its `computeMinimumBudget` does."""
        parameters = self.document.data["parameters"].values()
        values = (keys.get("choice") or keys.get("ordinal") for keys in parameters)
        varied = sum(each is None or len(each) > 1 for each in values)
        usual = int(2 + math.log2(max(varied, 1)))
        rounds, survivors = (
            int(self.number(n)) or usual for n in ("nbIterations", "minNbSurvival")
        )
        block = self.number("blockSize", 1)
        first = max(self.number("mu", 5), block * self.number("firstTest", 5))
        each, new = (block * self.number(n, 1) for n in ("eachTest", "elitistNewInstances"))
        later = 5 * each
        if self.number("elitist", 1) and rounds > 5:
            later = each + (rounds - 5) * new + 5 * max(each, new)
        elif self.number("elitist", 1):
            later = each + (rounds - 1) * max(each, new)
        return int((survivors + 1) * rounds * (first + later))

    def aim(self, timed: bool) -> None:
        """Sets `aggregate` to match irace's `testType`.

        Without that option, it is "total" if `timed`, which means capping with `maxTime`, and
        otherwise it is left unset.
        """
        test = self.get("testType")
        if test is not None and str(test).lower() not in AGGREGATES:
            raise self.error("testType", unknown("value", test, AGGREGATES))
        if test is not None or timed:
            self.put("testType", ["aggregate"], AGGREGATES.get(str(test).lower(), "total"))


def _as_text(value: Any) -> str:
    """Returns a value as text. As in R, a whole number has no decimal point."""
    return re.sub(r"\.0$", "", str(value)) if isinstance(value, float) else str(value)
