"""Finds a study's instances, which are given as folders, globs, files or plain names."""

import glob
import os
import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from tuner.base.digests import digest_of
from tuner.base.documents import KeyPath, dotted, validate
from tuner.base.errors import brief, closest
from tuner.base.notes import Caution, collecting, some
from tuner.base.plugin.catalogue import find_solver
from tuner.base.plugin.family import Family, Params
from tuner.base.yaml_documents import Document, Spelled
from tuner.study.contents import Contents
from tuner.study.copies import (
    KEEPING_APART,
    also_among,
    assumptions,
    cautions_on_copies,
    without_copies,
)
from tuner.study.formats.keys import InstanceKeys, InstancesKeys
from tuner.study.study import Entry, Instance

MAX_INSTANCES = 100_000

# The names of files that often lie among instances without being one, such as known solutions.
_STRAY = re.compile(
    r"^([.~]|readme|licen[cs]e|thumbs\.db$|desktop\.ini$|__\w+__$|__macosx$|bks\b|best[-_ ]?known)"
    r"|^tuner-results$|(\.(sol|md|pdf|bak|sol\.json|opt\.tour)|~)$",
    re.IGNORECASE,
)
_LOOKS_LIKE_PATH = re.compile(r"[/\\*]|\.[A-Za-z]\w{0,4}$")


@dataclass(frozen=True)
class _Rules:
    """The rules for which files count as instances. They depend on the study's targets."""

    # The suffixes of a built-in solver's files. None for other targets, which may take names.
    suffixes: tuple[str, ...] | None
    # Whether, as in irace, every file that is not hidden is an instance, and repeats are kept.
    as_irace: bool
    sheet_suffixes: tuple[str, ...] = ()  # those of the spreadsheets that the solver can also read

    def leaves_out(self, name: str) -> bool:
        """Returns whether a file or folder of this name is skipped in a folder or a glob."""
        return name.startswith(".") if self.as_irace else bool(_STRAY.search(name))


def read_instance_sets(
    keys: InstancesKeys | None, entries: Sequence[Entry], document: Document
) -> tuple[tuple[Instance, ...], tuple[Instance, ...]]:
    """Returns the training instances and the test instances.

    A built-in solver's instance files are read here, so that a faulty one is reported before any
    run. A study of another target may give no instances, and then gets one named "default".
    """
    rules = _rules_for(entries)
    if keys is None:
        if rules.suffixes is not None:
            raise document.error(["instances"], "is missing")
        return (Instance("default"),), ()

    train = _read_set(keys.train, ["instances", "train"], document, rules)
    test = () if keys.test is None else _read_set(keys.test, ["instances", "test"], document, rules)
    contents = Contents(train + test)
    document.notes += assumptions(contents)
    train = _distinct("train", train, contents, document, rules)
    test = _distinct("test", test, contents, document, rules)
    _check_readable(entries, train + test, document)
    document.cautions += cautions_on_copies(train, test, contents, rules.as_irace)
    named = _named(train + test)
    return _numbered(named[: len(train)]), _numbered(named[len(train) :])


def read_small_instances(
    keys: InstancesKeys | None,
    entry: Entry,
    train: tuple[Instance, ...],
    test: tuple[Instance, ...],
    document: Document,
) -> tuple[Instance, ...]:
    """Returns the instances under `small`. A name that is taken gets "small/" in front."""
    if keys is None or keys.small is None:
        return ()
    where, rules = ["instances", "small"], _rules_for([entry])
    small = _read_set(keys.small, where, document, rules)
    contents = Contents(small + test)
    small = _numbered(_named(_distinct("small", small, contents, document, rules)))
    tested = set(map(contents.identity, test))
    if shared := [each.name for each in small if contents.identity(each) in tested]:
        cause = f"has test instances, which must not steer the search: {some(shared, 3)}"
        raise document.error(where, cause)
    if all(also_among(small, train)) and len(small) >= len(train):
        raise document.error(where, "has just the training instances, but needs cheaper ones")
    sizes = [
        [Path(each.path).stat().st_size for each in own if each.path] for own in (small, train)
    ]
    if all(sizes) and min(sizes[0]) > max(sizes[1]):
        document.cautions.append("The small instances' files are larger than the training ones.")
    _check_readable([entry], small, document)
    taken = {each.name for each in train + test}
    return tuple(replace(i, name=f"small/{i.name}") if i.name in taken else i for i in small)


def _rules_for(entries: Sequence[Entry]) -> _Rules:
    as_irace = all(entry.target.is_irace_runner for entry in entries)
    solver = next((e.target.reference for e in entries if e.target.kind == "solver"), None)
    if solver is None:
        return _Rules(None, as_irace)
    family = find_solver(solver).family
    return _Rules(family.suffixes, as_irace, family.sheet_suffixes)


def _check_readable(
    entries: Sequence[Entry], instances: Sequence[Instance], document: Document
) -> None:
    """Has each built-in solver among the entries read the instances."""
    posed = [
        (find_solver(entry.target.reference).family, options)
        for entry in entries
        if entry.target.kind == "solver"
        for options in entry.problems
    ]
    for at, (family, options) in enumerate(posed):
        if (family, options) not in posed[:at]:
            _read_each(family, instances, options, document)
    document.notes[:] = dict.fromkeys(document.notes)


def _distinct(
    part: str,
    instances: tuple[Instance, ...],
    contents: Contents,
    document: Document,
    rules: _Rules,
) -> tuple[Instance, ...]:
    """Returns the set whose key is `part` without its copies, and notes what was left out."""
    # A study that runs on its test instances alone has stored them as its training instances.
    stored = (getattr(document.stored, part) or document.stored.train) if document.stored else ()
    kept, copies = without_copies(instances, contents, stored)
    if copies:
        advice = "" if rules.suffixes else f" {KEEPING_APART}"
        document.notes.append(
            f"instances.{part} has copies ({len(copies)}), which are left out: {some(copies, 3)}. "
            f"Files with the same content, packed or not, are taken for one instance.{advice}"
        )
    return kept


def _read_each(
    family: Family, instances: Sequence[Instance], options: Params, document: Document
) -> None:
    """Reads every instance file, and reports each distinct note once, with its files."""
    files_by_note = defaultdict(list)
    for path in (Path(str(instance.path)) for instance in instances):
        with collecting() as notes:
            family.read(path, options)
        for note in notes:
            files_by_note[note].append(path.name)
    for note, files in files_by_note.items():
        messages = document.cautions if isinstance(note, Caution) else document.notes
        messages.append(f"{some(files, 3)}: {note}")


def _read_set(given: Any, keys: KeyPath, document: Document, rules: _Rules) -> tuple[Instance, ...]:
    """Returns the instances of one set, with a digest of each file's content."""
    suffixes = rules.suffixes
    listed = isinstance(given, list | tuple | range)
    items = list(given[: MAX_INSTANCES + 1]) if listed else [given]
    if not items or given is None:
        raise document.error(keys, "is empty")
    plain_names = listed and suffixes is None
    plain_names = plain_names and not any(_is_path(item, document.folder) for item in items)

    instances: list[Instance] = []
    for index, item in enumerate(items):
        where = [*keys, index] if listed else keys
        entry = _read_item(item, plain_names, where, document)
        args = tuple(str(word) for word in entry.args)
        if entry.path is None:
            if suffixes is not None:
                raise document.error(where, "a built-in solver needs a file, not a name")
            text = entry.passed_as or str(entry.name)
            instances.append(Instance(str(entry.name), args=args, text=text))
        else:
            if entry.passed_as and (suffixes or not locate(entry.path, document.folder).is_file()):
                raise document.error([*where, "as"], "is only for one file of your own solver")
            for file in _files(entry.path, where, document, rules):
                name = "" if entry.name is None else str(entry.name)
                instances.append(Instance(name, str(file), args=args, text=entry.passed_as))
        if len(instances) > MAX_INSTANCES:
            raise document.error(keys, f"has more than the limit of {MAX_INSTANCES} instances")
    kept = instances if rules.as_irace else list(dict.fromkeys(instances))
    if repeats := len(instances) - len(set(instances)):
        fate = "and each adds weight, as in irace" if rules.as_irace else "which are left out"
        document.notes.append(f"{dotted(keys)} has repeats ({repeats}), {fate}.")
    try:
        return tuple(replace(i, digest=digest_of(Path(i.path))) if i.path else i for i in kept)
    except OSError as error:
        raise document.error(keys, f"cannot read {error.filename}: {error.strerror}") from None


def _is_path(item: Any, folder: Path) -> bool:
    """Returns whether an item of a list looks like a path, or names a file in `folder`."""
    if not isinstance(item, str) or isinstance(item, Spelled):
        return isinstance(item, os.PathLike)
    return bool(_LOOKS_LIKE_PATH.search(item)) or os.path.isfile(folder / item)


def _read_item(item: Any, plain_names: bool, where: KeyPath, document: Document) -> InstanceKeys:
    """Checks one item of an instance list. Text is a name if `plain_names`, and else a path."""
    if isinstance(item, os.PathLike):
        item = os.fspath(item)
    if not isinstance(item, dict):
        item = {"name" if plain_names else "path": str(item) if type(item) is int else item}
    entry = validate(InstanceKeys, item, lambda keys, cause: document.error([*where, *keys], cause))
    if entry.path is None and entry.name is None:
        raise document.error(where, "needs a path or a name")
    return entry


def _files(text: str, where: KeyPath, document: Document, rules: _Rules) -> list[Path]:
    """Returns the sorted instance files that a file name, a folder or a glob stands for.

    In a folder, spreadsheets count only if it has no file in the solver's own format. A note lists
    whatever is left out.
    """
    path, suffixes = locate(text, document.folder), rules.suffixes
    if os.path.isfile(path):
        return [path]
    if os.path.isdir(path):
        every = dict(_walk(path, rules))
        wanted = [file for file in every if not suffixes or file.suffix.lower() in suffixes]
        sheets = [file for file in every if file.suffix.lower() in rules.sheet_suffixes]
        found = [file for file in wanted if every[file]] or [file for file in sheets if every[file]]
    elif glob.has_magic(text) and "\0" not in text:
        pattern = os.path.expanduser(text.replace("\\", "/"))
        matches = glob.glob(pattern, root_dir=document.folder, recursive=True)
        files = filter(Path.is_file, (locate(match, document.folder) for match in matches))
        every = {file: not rules.leaves_out(file.name) for file in files}
        found = [file for file in every if every[file]]
    else:
        hint = "For plain names, write a list: [a, b] or [{name: a.b}]" if suffixes is None else ""
        raise document.error(where, f"{missing(path)} {hint}".strip())
    if not found:
        kind = f"{' or '.join(suffixes)} files" if suffixes else "instance files"
        raise document.error(where, f"{brief(text)} holds no {kind}")
    if others := every.keys() - found:
        document.notes.append(
            f"Left out of {text}, as not being instances: {_count_and_names(others)}. A file that "
            "is listed by its name is always used."
        )
    if strays := [file for file in found if _STRAY.search(file.name)]:
        document.notes.append(f"As in irace, these are instances too: {_count_and_names(strays)}.")
    return sorted(found)


def _count_and_names(paths: Collection[Path]) -> str:
    """Returns the number of paths and the first three names, as in "2 (a.txt, old/)"."""
    names = sorted(f"{path.name}/" if path.is_dir() else path.name for path in paths)
    more = ", ..." if len(names) > 3 else ""
    return f"{len(names)} ({', '.join(names[:3])}{more})"


def _walk(folder: Path, rules: _Rules) -> Iterator[tuple[Path, bool]]:
    """Yields each file under a folder, with whether it may be an instance.

    A subfolder that is skipped is yielded too, with False, so that a note can name it. Symbolic
    links to folders are followed only for irace, and never into a folder that was already entered.
    """
    entered = set()
    for parent, folders, files in os.walk(folder, followlinks=rules.as_irace):
        entered.add(os.path.realpath(parent))
        for path in [Path(parent, name) for name in folders]:
            is_barred = os.path.realpath(path) in entered if rules.as_irace else path.is_symlink()
            if is_barred or rules.leaves_out(path.name):
                folders.remove(path.name)
                yield path, False
        yield from ((Path(parent, name), not rules.leaves_out(name)) for name in files)


def locate(text: str, folder: Path) -> Path:
    """Returns the path that a text in a study file means, relative to the study's `folder`.

    The text may start with ~, and may have backslashes if it was written on Windows.
    """
    path = folder / os.path.expanduser(text)
    if not os.path.exists(path):
        path = folder / os.path.expanduser(text.replace("\\", "/"))
    # After a symbolic link, `..` leads to the parent of the link's target. So the file system must
    # resolve it: shortening the text could give another folder.
    return Path(os.path.realpath(path.parent), path.name) if ".." in path.parts else path


def missing(path: Path) -> str:
    """Returns the message for a path that does not exist, suggesting a similar name if any."""
    try:
        match = closest(path.name, [sibling.name for sibling in path.parent.iterdir()])
    except (OSError, ValueError):
        match = None
    return f"{path} does not exist" + (f"; did you mean {match!r}?" if match else ".")


def _named(instances: tuple[Instance, ...]) -> tuple[Instance, ...]:
    """Returns the instances with their names filled in, each followed by its arguments.

    A file that was given no name is named by the shortest ending of its path that no other file
    has.
    """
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


def _numbered(instances: tuple[Instance, ...]) -> tuple[Instance, ...]:
    """Adds (2), (3) and so on to the names of an instance's repeats, to tell them apart."""
    seen: Counter[Instance] = Counter()

    def numbered(each: Instance) -> Instance:
        seen[each] += 1
        return replace(each, name=f"{each.name} ({seen[each]})") if seen[each] > 1 else each

    return tuple(map(numbered, instances))
