"""Finds a study's instances: folders, globs, files, or plain names."""

import glob
import os
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from tuner.base.digests import digest_of
from tuner.base.documents import KeyPath, validate
from tuner.base.errors import brief, closest
from tuner.base.plugin.catalogue import find_solver
from tuner.base.yaml_documents import Document
from tuner.study.formats.keys import InstanceKeys, InstancesKeys
from tuner.study.study import Entry, Instance

MAX_INSTANCES = 100_000

_STRAY = re.compile(
    r"^([.~]|readme|licen[cs]e|thumbs\.db$|desktop\.ini$|__\w+__$|__macosx$|bks\b|best[-_ ]?known)"
    r"|^tuner-results$|(\.(sol|md|pdf|bak|sol\.json|opt\.tour)|~)$",
    re.IGNORECASE,
)
_LOOKS_LIKE_PATH = re.compile(r"[/\\*]|\.[A-Za-z]\w{0,4}$")


def read_instance_sets(
    keys: InstancesKeys | None, entries: Sequence[Entry], document: Document
) -> tuple[tuple[Instance, ...], tuple[Instance, ...]]:
    """The training and the test instances. A built-in solver's are read, to find faults now."""
    solvers = [find_solver(e.target.reference) for e in entries if e.target.kind == "solver"]
    families = list({solver.family.name: solver.family for solver in solvers}.values())
    options = {name: value for entry in entries for name, value in entry.target.problem}
    if keys is None:
        if families:
            raise document.error(["instances"], "is missing")
        return (Instance("default"),), ()

    suffixes = families[0].suffixes if families else None
    train = _read_set(keys.train, ["instances", "train"], document, suffixes)
    test = (
        () if keys.test is None else _read_set(keys.test, ["instances", "test"], document, suffixes)
    )
    for family in families:
        for instance in train + test:
            family.read(Path(str(instance.path)), options)

    trained_on = {(each.digest or each.name, each.args) for each in train}
    if shared := sum((each.digest or each.name, each.args) in trained_on for each in test):
        document.cautions.append(
            f"{shared} of the {len(test)} test instances are also training instances, so the "
            "final test may flatter the result."
        )
    named = _named(train + test)
    return named[: len(train)], named[len(train) :]


def _read_set(
    given: Any, keys: KeyPath, document: Document, suffixes: tuple[str, ...] | None
) -> tuple[Instance, ...]:
    """`suffixes` are those of a built-in solver's files; other solvers may take plain names."""
    listed = isinstance(given, list | tuple | range)
    items = list(given[: MAX_INSTANCES + 1]) if listed else [given]
    if not items or given is None:
        raise document.error(keys, "is empty")
    plain_names = listed and suffixes is None
    plain_names = plain_names and not any(_is_path(item, document.folder) for item in items)

    instances: list[Instance] = []
    for index, item in enumerate(items):
        where = [*keys, index] if listed else keys
        entry = _entry(item, plain_names, where, document)
        args = tuple(str(word) for word in entry.args)
        if entry.path is None:
            if suffixes is not None:
                raise document.error(where, "a built-in solver needs a file, not a name")
            instances.append(Instance(str(entry.name), args=args, text=str(entry.name)))
        else:
            for file in _files(entry.path, where, document, suffixes):
                name = "" if entry.name is None else str(entry.name)
                instances.append(Instance(name, str(file), args=args))
        if len(instances) > MAX_INSTANCES:
            raise document.error(keys, f"has more than the limit of {MAX_INSTANCES} instances")
    try:
        unique = dict.fromkeys(instances)
        return tuple(replace(i, digest=digest_of(Path(i.path))) if i.path else i for i in unique)
    except OSError as error:
        raise document.error(keys, f"cannot read {error.filename}: {error.strerror}") from None


def _is_path(item: Any, folder: Path) -> bool:
    if not isinstance(item, str):
        return isinstance(item, os.PathLike)
    return bool(_LOOKS_LIKE_PATH.search(item)) or os.path.isfile(folder / item)


def _entry(item: Any, plain_names: bool, where: KeyPath, document: Document) -> InstanceKeys:
    if isinstance(item, os.PathLike):
        item = os.fspath(item)
    if not isinstance(item, dict):
        item = {"name" if plain_names else "path": str(item) if type(item) is int else item}
    entry = validate(InstanceKeys, item, lambda keys, cause: document.error([*where, *keys], cause))
    if entry.path is None and entry.name is None:
        raise document.error(where, "needs a path or a name")
    return entry


def _files(
    text: str, where: KeyPath, document: Document, suffixes: tuple[str, ...] | None
) -> list[Path]:
    path = locate(text, document.folder)
    if os.path.isfile(path):
        return [path]
    if os.path.isdir(path):
        found = [file for file in _walk(path) if not suffixes or file.suffix.lower() in suffixes]
    elif glob.has_magic(text) and "\0" not in text:
        pattern = os.path.expanduser(text.replace("\\", "/"))
        matches = glob.glob(pattern, root_dir=document.folder, recursive=True)
        found = [locate(match, document.folder) for match in matches]
        found = [file for file in found if file.is_file() and not _STRAY.search(file.name)]
    else:
        hint = "For plain names, write a list: [a, b] or [{name: a.b}]" if suffixes is None else ""
        raise document.error(where, f"{missing(path)} {hint}".strip())
    if not found:
        wanted = f"{' or '.join(suffixes)} files" if suffixes else "instance files"
        raise document.error(where, f"{brief(text)} holds no {wanted}")
    return sorted(found)


def _walk(folder: Path) -> Iterator[Path]:
    for parent, folders, files in os.walk(folder):
        folders[:] = [name for name in folders if not _STRAY.search(name)]
        yield from (Path(parent, name) for name in files if not _STRAY.search(name))


def locate(text: str, folder: Path) -> Path:
    """A path from a study file, which may start with ~ or have been written on Windows."""
    path = folder / os.path.expanduser(text)
    if not os.path.exists(path):
        path = folder / os.path.expanduser(text.replace("\\", "/"))
    # Behind a symbolic link, `..` is not the folder that the text suggests.
    return Path(os.path.realpath(path.parent), path.name) if ".." in path.parts else path


def missing(path: Path) -> str:
    try:
        match = closest(path.name, [sibling.name for sibling in path.parent.iterdir()])
    except (OSError, ValueError):
        match = None
    return f"{path} does not exist" + (f"; did you mean {match!r}?" if match else ".")


def _named(instances: tuple[Instance, ...]) -> tuple[Instance, ...]:
    """Names each file by as much of its path as tells it from the others, and by its arguments."""
    paths = {Path(instance.path) for instance in instances if instance.path}
    names: dict[str | None, str] = {}
    depth = 1
    while paths:
        tails = {path: "/".join(path.parts[-depth:]) for path in paths}
        uses = Counter(tails.values())
        names |= {str(path): tail for path, tail in tails.items() if uses[tail] == 1}
        paths = {path for path, tail in tails.items() if uses[tail] > 1}
        depth += 1
    return tuple(
        replace(each, name=" ".join([each.name or names[each.path], *each.args]))
        for each in instances
    )
