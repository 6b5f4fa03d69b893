"""Reads a command target: its words, environment, standard input, templates and cost output."""

import json
import os
import re
import shlex
import shutil
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path, PurePath
from typing import Any

from tuner.base.documents import ErrorAt, KeyPath
from tuner.base.errors import brief, unknown
from tuner.base.limits import RunLimits
from tuner.base.secrets import MASK
from tuner.base.text import MEGABYTE, read_text
from tuner.base.yaml_documents import Document
from tuner.space.space import Space
from tuner.study.formats.command_files import with_files
from tuner.study.formats.instances import locate, missing
from tuner.study.formats.keys import TargetKeys
from tuner.study.placeholders import BUILT_IN, placeholders_in
from tuner.study.secrets import is_secret
from tuner.study.study import IRACE_OUTPUT, Target

# The keys that only a command target may have.
COMMAND_KEYS = ["cost_pattern", "progress_pattern", "workdir", "ok_status", "stdin", "env"]
COMMAND_KEYS += ["templates", "cost_file"]
SHELL_OPERATORS = re.compile(r"\|\|?|&&?|;|[12&]?>[^=]*|<[^=>]*")
ASSIGNMENT = re.compile(r"([A-Za-z_]\w*)=(.*)", re.DOTALL)
# What to advise in place of a shell's redirection.
REDIRECTION_ADVICE = {
    "<": "write `stdin:` for a file to read from",
    ">": "leave it out, since the output is read for you",
}


def read_command(keys: TargetKeys, document: Document, error_at: ErrorAt) -> Target:
    """Returns the target for a `command` and the keys that go with it.

    As in a shell, `NAME=value` words before the program set environment variables.
    """
    words, folder = _words(keys.command, error_at), document.folder
    env, shown = _environment(keys, error_at), []
    while len(words) > 1 and (assignment := ASSIGNMENT.fullmatch(words[0])):
        if os.path.isfile(folder / words[0]):
            break
        env[assignment[1]], words = assignment[2], words[1:]
        shown.append(
            f"{assignment[1]}={MASK}" if is_secret(*assignment.groups()) else assignment[0]
        )
    for key in ("cost_pattern", "progress_pattern"):
        try:
            re.compile(getattr(keys, key) or "")
        except (re.error, RecursionError, OverflowError) as error:
            raise error_at([key], f"not a valid regular expression: {error}") from None
    workdir = locate(keys.workdir, folder) if keys.workdir else None
    if workdir and not os.path.isdir(workdir):
        raise error_at(["workdir"], missing(workdir))
    program = [] if placeholders_in(words[0]) else _program(words[0], folder, error_at)
    target = Target(
        "command",
        shlex.join([*shown, *words]),
        str(folder),
        (*program, *words[len(program) :]),
        tuple(program),
        IRACE_OUTPUT if keys.cost_pattern == "irace" else keys.cost_pattern,
        str(workdir) if workdir else None,
        keys.progress_pattern,
        ok_status=tuple(keys.ok_status or [0]),
        stdin=keys.stdin,
        env=tuple(env.items()),
        templates=tuple(_templates(keys.templates, folder, error_at).items()),
        cost_file=keys.cost_file and _in_the_runs_folder(keys.cost_file, ["cost_file"], error_at),
    )
    _check_per_run_files(target, error_at)
    target = with_files(target, document.notes)
    return replace(target, files=(*target.files, *_input_file(target, error_at)))


def _environment(keys: TargetKeys, error_at: ErrorAt) -> dict[str, str]:
    env = {name: str(value) for name, value in keys.env.items()}
    if invalid := [name for name, value in env.items() if "=" in name or "\0" in name + value]:
        raise error_at(["env", invalid[0]], "cannot be an environment variable")
    return env


def _in_the_runs_folder(name: str, keys: KeyPath, error_at: ErrorAt) -> str:
    """Returns a normalized relative path, after checking that it stays inside a run's folder."""
    path = PurePath(name.replace("\\", "/"))
    if path.is_absolute() or ".." in path.parts or not path.parts or "\0" in name:
        raise error_at(keys, f"{brief(name)} should be a name in the run's folder, without ..")
    return str(path)


def _templates(names: list[str], folder: Path, error_at: ErrorAt) -> dict[str, str]:
    """Returns the text of each template, by the path that it will have in a run's folder.

    That is its path relative to the study's folder, or just its file name if it lies outside.
    """
    found: dict[str, str] = {}
    for index, name in enumerate(names):
        if not os.path.isfile(path := locate(name, folder)):
            raise error_at(["templates", index], missing(path))
        run_name = str(path.relative_to(folder)) if path.is_relative_to(folder) else path.name
        if run_name in found:
            raise error_at(["templates", index], f"another template is also named {run_name}")
        found[run_name] = read_text(path, MEGABYTE)
    return found


def _check_per_run_files(target: Target, error_at: ErrorAt) -> None:
    """Checks that a command with a `workdir` names its templates and its cost file.

    All runs start in that same folder. Each can be given its own file only if the file's name
    appears in the command, `stdin` or `env`. Otherwise they would all share one.
    """
    if not target.workdir:
        return
    texts = [*target.words, target.stdin or "", *(text for _, text in target.env)]
    per_run = [("templates", name) for name, _ in target.templates]
    per_run += [("cost_file", target.cost_file)] if target.cost_file else []
    for key, name in per_run:
        if not any(os.path.normpath(text.rpartition("=")[2]) == name for text in texts):
            cause = f"with `workdir`, the command must name {name}, so that each run has its own"
            raise error_at([key], cause)


def _input_file(target: Target, error_at: ErrorAt) -> list[str]:
    """Returns the path of the `stdin` file in a list, after checking that it exists.

    The list is empty if there is no such file, or if it differs from run to run because it is a
    template or its name has a placeholder.
    """
    name = target.stdin
    if name is None or placeholders_in(name) or os.path.normpath(name) in dict(target.templates):
        return []
    if not os.path.isfile(path := locate(name, Path(target.folder))):
        raise error_at(["stdin"], f"should name a file, but {missing(path)}")
    return [str(path)]


def _words(command: Any, error_at: ErrorAt) -> list[str]:
    """Splits a command into words. Shell operators are refused, since no shell will run it."""
    if isinstance(command, list | tuple):
        if not all(isinstance(word, str | int | float | os.PathLike) for word in command):
            raise error_at(["command"], "should be a list of words; quote each one that has { }")
        words = [str(word) for word in command]
    elif isinstance(command, str):
        try:
            words = shlex.split(command)
        except ValueError as error:
            raise error_at(["command"], f"cannot be split into words: {error}".lower()) from None
        unquoted = re.sub(r"'[^']*'|\"[^\"]*\"", "_", command).split()
        if word := next(filter(SHELL_OPERATORS.fullmatch, unquoted), None):
            instead = REDIRECTION_ADVICE.get(word.lstrip("12&")[:1], "put those steps in a script")
            raise error_at(["command"], f"has the shell's {word}, but no shell runs it; {instead}")
    else:
        raise error_at(["command"], f"should be text or a list, not {brief(command)}; quote it")
    if not words or any("\0" in word for word in words):
        raise error_at(["command"], "is empty, or holds a NUL character")
    return words


def check_placeholders(target: Target, space: Space, limits: RunLimits, error_at: ErrorAt) -> None:
    """Checks that every placeholder can be filled in, and that every parameter is passed."""
    parameters, used = [*space.declared, *space.by_name], target.placeholders
    known = dict.fromkeys([*BUILT_IN, "bound", *parameters])
    for keys, text in _texts(target):
        for name in placeholders_in(text):
            if name not in known:
                literal = f". For the text itself, write {{{{{name}}}}}"
                raise error_at(keys, unknown("placeholder", name, known).rstrip(".") + literal)
            if name in BUILT_IN and name in parameters and "params" not in used:
                raise error_at(keys, f"{{{name}}} is built in; rename the parameter {name}")
            if name in ("seconds", "evaluations") and getattr(limits, name) is None:
                raise error_at(keys, f"uses {{{name}}}, but `run` gives no {name}")
            if name == "params" and (keys, text) != (["command"], "{params}"):
                raise error_at(
                    keys, "{params} becomes several words, so it must stand alone in the command"
                )
        for name in parameters:
            if f"{{{name}}}" in text and not placeholders_in(f"{{{name}}}"):
                raise error_at(
                    keys, f"{{{name}}} cannot be a placeholder: use {{params}}, or rename it"
                )
    for parameter in space.parameters:
        for value in map(json.loads, map(str, parameter.structured)):
            if isinstance(value, list) and _holds_null(value):
                cause = "has a list with null in it, which a command would get as the word None"
                raise error_at(["parameters", parameter.name], f"{cause}; write a word for it")
    unused = [
        name
        for name, parts in space.declared.items()
        if name not in used and not any(part.name in used for part in parts)
    ]
    if unused and "params" not in used:
        raise error_at(["command"], f"never passes {unused[0]}; add {{params}} or {{{unused[0]}}}")


def _holds_null(value: Any) -> bool:
    """Returns whether a value is null, or has a null at any depth."""
    if isinstance(value, dict):
        return _holds_null(list(value.values()))
    return any(map(_holds_null, value)) if isinstance(value, list) else value is None


def _texts(target: Target) -> Iterator[tuple[KeyPath, str]]:
    """Yields each text of the target that may hold placeholders, after its key path."""
    yield from ((["command"], word) for word in target.words)
    yield ["stdin"], target.stdin or ""
    yield from ((["env", name], text) for name, text in target.env)
    for index, (_, text) in enumerate(target.templates):
        yield ["templates", index], text


def flag_hints(target: Target, space: Space) -> list[str]:
    """Returns a list with a note if a true-or-false parameter may have been meant as a flag.

    `{params}` passes such a parameter as `--name true`, while many programs expect just `--name`.
    """
    names = [
        parameter.name
        for parameter in space.free
        if not parameter.flag and all(isinstance(value, bool) for value in parameter.values or [0])
        if parameter.name not in target.placeholders
    ]
    if not names:
        return []
    return [
        f"The command gets true or false after the switch of {', '.join(names)}. If the switch "
        f"alone turns it on, write `{names[0]}: {{flag: --{names[0]}}}`."
    ]


def _program(word: str, folder: Path, error_at: ErrorAt) -> list[str]:
    """Returns a list with the program's full path, or an empty list if it is on the PATH."""
    if "/" not in word and shutil.which(word):
        return []
    path = locate(word, folder)
    if not os.path.isfile(path):
        cause = missing(path) if "/" in word else f"there is no program {brief(word)} on the PATH"
        raise error_at(["command"], cause)
    if not os.access(path, os.X_OK):
        raise error_at(["command"], f"{path} is not executable; run chmod +x on it")
    return [str(path)]
