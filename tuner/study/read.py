"""From a file, a bundled study's name or a mapping, to a checked Study."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from solvers.documents import Complain, validate
from solvers.errors import InputError, brief, closest
from solvers.registry import find_solver
from tuner.study.bundled import bundled_studies
from tuner.study.document import Document, format_yaml, read_yaml
from tuner.study.irace.scenario import is_scenario, read_scenario
from tuner.study.model import Budget, Entry, Instance, RunLimits, Study
from tuner.study.parameter import Config
from tuner.study.read_instances import name_instances, read_instances
from tuner.study.read_parameters import read_parameters
from tuner.study.read_space import check_space, find_defaults, read_starts
from tuner.study.read_target import read_target
from tuner.study.schema import StudyKeys, TargetKeys
from tuner.study.space import Space

Source = str | os.PathLike[str] | Mapping[str, Any]

_NAME = re.compile(r"[^./\\\x00-\x1f][^/\\\x00-\x1f]{0,99}")


def read_study(source: Source, name: str | None = None) -> Study:
    document = open_document(source)
    keys = validate(StudyKeys, document.data, document.error)
    limits, budget = RunLimits(**dict(keys.run)), Budget(**dict(keys.budget))
    entry, starts = _entry(keys, limits, document, document.error)
    _check_settings(keys, entry, document)
    train, test = _instances(keys, [entry], document)
    return Study(
        name=_name(name, keys, document),
        entries=(entry,),
        train=train,
        test=test,
        design=keys.design,
        run=limits,
        budget=budget,
        starts=starts,
        objectives=(keys.objective,),
        directions=(keys.direction,),
        cutoff=keys.cutoff,
        deterministic=keys.deterministic,
        sampler=keys.sampler,
        seed=keys.seed,
        batch=keys.batch,
        workers=keys.workers,
        tracking=keys.tracking,
        file=str(document.file.absolute()) if document.file else None,
        text=document.text or format_yaml(_plain(document.data)),
        notes=tuple(document.notes),
    )


def open_document(source: Source) -> Document:
    if isinstance(source, Mapping):
        return Document(dict(source))
    path, bundled = Path(source), bundled_studies()
    if not os.path.isfile(path):
        if str(source) in bundled:
            return read_yaml(bundled[str(source)])
        if not os.path.isdir(path):
            beside = path.parent.glob("*.y*ml") if os.path.isdir(path.parent) else ()
            match = closest(source, [*map(str, beside), *bundled])
            hint = f"did you mean {match!r}?" if match else f"those are {', '.join(bundled)}"
            raise InputError(f"is neither a file nor a bundled study; {hint}", path)
    return read_scenario(path) if is_scenario(path) else read_yaml(path)


def valid_name(name: str) -> bool:
    """Whether it is safe as a folder's name."""
    return bool(_NAME.fullmatch(name)) and len(name.encode(errors="replace")) <= 200


def _name(chosen: str | None, keys: StudyKeys, document: Document) -> str:
    default = document.file.stem if document.file else "study"
    name = str(next(each for each in (chosen, keys.name, default) if each is not None))
    if not valid_name(name):
        cause = f"{brief(name)} cannot name a study: use up to 100 characters, without / or \\"
        cause += ", that do not start with a dot"
        raise InputError(cause) if chosen is not None else document.error(["name"], cause)
    return name


def _entry(
    keys: TargetKeys, limits: RunLimits, document: Document, complain: Complain
) -> tuple[Entry, tuple[Config, ...]]:
    target = read_target(keys, limits, document.folder, complain)
    builtin = find_solver(target.reference).algorithm.parameters if keys.solver else None
    parameters = read_parameters(
        keys.parameters or {}, builtin, lambda path, cause: complain(["parameters", *path], cause)
    )
    space = Space(parameters, tuple(getattr(keys, "forbid", ())))
    check_space(space, complain)
    starts = read_starts(space, getattr(keys, "start", []), complain)
    defaults, note = find_defaults(space, starts, complain)
    document.notes += [note] if note else []
    return Entry(target.reference, target, space, defaults), starts


def _check_settings(keys: StudyKeys, entry: Entry, document: Document) -> None:
    run, builtin = keys.run, entry.target.kind == "solver"
    if builtin and run.evaluations is None and run.seconds is None:
        raise document.error(["run"], "needs evaluations or seconds: {evaluations: 100000}")
    if builtin and run.timeout and run.seconds and run.timeout <= run.seconds:
        raise document.error(["run", "timeout"], "should be longer than run.seconds")
    if builtin and keys.objective not in ("cost", "seconds", "evaluations"):
        raise document.error(["objective"], "a built-in solver has cost, seconds and evaluations")
    if not any(dict(keys.budget).values()):
        raise document.error(["budget"], "needs runs or time: {runs: 500} or {time: 8h}")
    if not entry.space.free:
        raise document.error(["parameters"], "leaves nothing to tune: give a range or a choice")
    if entry.target.kind == "python" and (run.evaluations or run.seconds):
        document.notes.append(
            "A Python function is not told run.evaluations or run.seconds: pass them to it as "
            "fixed parameters. Only run.timeout stops it."
        )


def _instances(
    keys: StudyKeys, entries: list[Entry], document: Document
) -> tuple[tuple[Instance, ...], tuple[Instance, ...]]:
    solvers = [find_solver(e.target.reference) for e in entries if e.target.kind == "solver"]
    families = list({solver.family.name: solver.family for solver in solvers}.values())
    if keys.instances is None:
        if families:
            raise document.error(["instances"], "is missing")
        return (Instance("default"),), ()

    suffixes = families[0].suffixes if families else None
    train = read_instances(keys.instances.train, ["instances", "train"], document, suffixes)
    test: tuple[Instance, ...] = ()
    if keys.instances.test is not None:
        test = read_instances(keys.instances.test, ["instances", "test"], document, suffixes)
    for family in families:
        for instance in train + test:
            family.read(Path(str(instance.path)))

    trained_on = {(each.digest or each.name, each.args) for each in train}
    if shared := sum((each.digest or each.name, each.args) in trained_on for each in test):
        document.notes.append(
            f"{shared} of the {len(test)} test instances are also training instances, so the "
            "final test may flatter the result."
        )
    named = name_instances(train + test)
    return named[: len(train)], named[len(train) :]


def _plain(data: Any) -> Any:
    """A study given in Python, in terms that YAML can write."""
    if isinstance(data, Mapping):
        return {str(key): _plain(value) for key, value in data.items()}
    if isinstance(data, list | tuple | range):
        return [_plain(item) for item in data]
    if data is None or type(data) in (bool, int, float, str):
        return data
    return getattr(data, "__qualname__", str(data))
