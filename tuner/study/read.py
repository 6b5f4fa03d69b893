"""From a file, a bundled study's name or a mapping, to a checked Study."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from solvers.documents import Complain, validate
from solvers.errors import InputError, brief, closest, unknown
from solvers.registry import find_solver
from tuner.study.bundled import bundled_studies
from tuner.study.document import Document, format_yaml, read_yaml
from tuner.study.earlier import FindEarlier, carried_over, find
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

BUILTIN_METRICS = ("cost", "seconds", "evaluations")
_NAME = re.compile(r"[^./\\\x00-\x1f][^/\\\x00-\x1f]{0,99}")


def read_study(
    source: Source, name: str | None = None, earlier: FindEarlier | None = None
) -> Study:
    document = open_document(source)
    keys = validate(StudyKeys, document.data, document.error)
    limits, budget = RunLimits(**dict(keys.run)), Budget(**dict(keys.budget))
    entry, starts = _entry(keys, limits, document, document.error)
    objectives, directions = _objectives(keys, [entry], document)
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
        warm_start=keys.warm_start,
        warm_configs=_warm_configs(keys, entry, earlier, document),
        objectives=objectives,
        directions=directions,
        cutoff=keys.cutoff,
        deterministic=keys.deterministic,
        sampler=_sampler(keys, len(objectives), document),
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
    if not any(dict(keys.budget).values()):
        raise document.error(["budget"], "needs runs or time: {runs: 500} or {time: 8h}")
    if not entry.space.free:
        raise document.error(["parameters"], "leaves nothing to tune: give a range or a choice")
    if entry.target.kind == "python" and (run.evaluations or run.seconds):
        document.notes.append(
            "A Python function is not told run.evaluations or run.seconds: pass them to it as "
            "fixed parameters. Only run.timeout stops it."
        )


def _objectives(
    keys: StudyKeys, entries: list[Entry], document: Document
) -> tuple[tuple[str, ...], tuple[str, ...]]:
    key = "objectives" if keys.objectives else "objective"
    names = tuple(keys.objectives or [keys.objective or "cost"])
    if (keys.objectives and keys.objective) or len(set(names)) < len(names):
        raise document.error(
            [key], "give each objective once, under one of objective and objectives"
        )
    if any(entry.target.kind == "solver" for entry in entries):
        for name in set(names) - set(BUILTIN_METRICS):
            raise document.error([key], unknown("metric", name, BUILTIN_METRICS))
    directions = keys.direction or ["minimize"]
    if len(directions) == 1:  # nobody wants a slower solver
        directions = [
            directions[0] if name != "seconds" or len(names) == 1 else "minimize" for name in names
        ]
    if len(directions) != len(names):
        raise document.error(
            ["direction"], f"needs one value, or {len(names)}: one for each objective"
        )
    if keys.cutoff and directions != ["minimize"]:
        raise document.error(["cutoff"], "needs one objective, to minimize")
    return names, tuple(directions)


def _sampler(keys: StudyKeys, objectives: int, document: Document) -> str:
    if objectives > 1 and keys.sampler in ("model", "cmaes"):
        cause = f"{keys.sampler} takes one objective; for several, use tpe, nsga2, qmc or random"
        raise document.error(["sampler"], cause)
    return keys.sampler or ("model" if objectives == 1 else "tpe")


def _warm_configs(
    keys: StudyKeys, entry: Entry, earlier: FindEarlier | None, document: Document
) -> tuple[Config, ...]:
    if keys.warm_start is None:
        return ()
    found = find(earlier, keys.warm_start, "warm_start", document.error)
    if not any(parameter.name in found.study.space.by_name for parameter in entry.space.free):
        raise document.error(["warm_start"], f"{keys.warm_start} has none of these parameters")
    return carried_over(entry.space, found.best)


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
