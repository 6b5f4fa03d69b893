"""From a file, a bundled study's name or a mapping, to a checked Study."""

import os
import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from tuner.base.csv_tables import read_best_known
from tuner.base.documents import validate
from tuner.base.errors import InputError, brief, closest
from tuner.base.yaml_documents import Document, format_yaml, read_yaml
from tuner.study.bundled import bundled_studies
from tuner.study.formats.earlier_studies import FindEarlier, carried_over, find
from tuner.study.formats.entries import read_contenders, read_entry, with_problem
from tuner.study.formats.instances import locate, read_instance_sets
from tuner.study.formats.irace.scenario import is_scenario, read_scenario
from tuner.study.formats.keys import MAX_RUNS, StudyKeys
from tuner.study.formats.settings import (
    check_keys_fit_design,
    check_limits,
    read_objectives,
    read_sampler,
)
from tuner.study.read_factorial import as_factors, cells_of, read_halvings
from tuner.study.study import Budget, RunLimits, Study

Source = str | os.PathLike[str] | Mapping[str, Any]

_NAME = re.compile(r"[^./\\\x00-\x1f][^/\\\x00-\x1f]{0,99}")


def read_study(
    source: Source, name: str | None = None, earlier: FindEarlier | None = None
) -> Study:
    document = open_document(source)
    keys = validate(StudyKeys, document.data, document.error)
    check_keys_fit_design(keys, document)
    study = Study(
        name=_name(name, keys, document),
        entries=(),
        train=(),
        design=keys.design,
        run=RunLimits(**dict(keys.run)),
        budget=Budget(**dict(keys.budget)),
        replicates=keys.replicates or (1 if keys.deterministic or keys.design == "tune" else 3),
        cutoff=keys.cutoff,
        deterministic=keys.deterministic,
        seed=keys.seed,
        batch=keys.batch,
        workers=keys.workers,
        tracking=keys.tracking,
        file=str(document.file.absolute()) if document.file else None,
        text=document.text or format_yaml(_plain(document.data)),
    )
    designs = {"tune": _tuning, "factorial": _factorial, "compare": _comparison}
    study = designs[keys.design](study, keys, document, earlier)
    check_limits(study, document)
    objectives, directions = read_objectives(keys, study.entries, document)
    return replace(
        study,
        objectives=objectives,
        directions=directions,
        sampler=read_sampler(keys, len(objectives), document),
        notes=tuple(document.notes),
        cautions=tuple(document.cautions),
    )


def _tuning(
    study: Study, keys: StudyKeys, document: Document, earlier: FindEarlier | None
) -> Study:
    entry, starts, note = read_entry(keys, study.run, document, document.error)
    [entry] = with_problem([entry], keys, document)
    document.notes += [note] if note else []
    if study.budget == Budget():
        raise document.error(["budget"], "needs runs or time: {runs: 500} or {time: 8h}")
    if not entry.space.free:
        raise document.error(["parameters"], "leaves nothing to tune: give a range or a choice")
    train, test = read_instance_sets(keys.instances, [entry], document)
    study = replace(study, entries=(entry,), starts=starts, train=train, test=test)
    if keys.warm_start is None:
        return study
    found = find(earlier, keys.warm_start, "warm_start", document.error)
    if not any(parameter.name in found.study.space.by_name for parameter in entry.space.free):
        raise document.error(["warm_start"], f"{keys.warm_start} has none of these parameters")
    return replace(
        study, warm_start=keys.warm_start, warm_configs=carried_over(entry.space, found.best)
    )


def _factorial(study: Study, keys: StudyKeys, document: Document, _: FindEarlier | None) -> Study:
    entry, _starts, note = read_entry(keys, study.run, document, document.error)
    [entry] = with_problem([as_factors(entry, keys, document)], keys, document)
    halvings = read_halvings(entry.space, keys, document)
    train, test = read_instance_sets(keys.instances, [entry], document)
    document.notes += [note] if note and test else []
    study = replace(study, entries=(entry,), halvings=halvings, train=train, test=test)
    return _sized(study, len(cells_of(study)), document)


def _comparison(
    study: Study, keys: StudyKeys, document: Document, earlier: FindEarlier | None
) -> Study:
    if len(keys.entries) < 2:
        raise document.error(["entries"], "should list two or more solvers or configurations")
    entries, trained_on = read_contenders(keys, study.run, document, earlier)
    train, test = read_instance_sets(keys.instances, entries, document)
    if test:
        document.notes.append(
            "A comparison trains nothing, so it runs on the test instances alone."
        )
    instances = test or train
    if seen := sum((each.digest or each.name) in trained_on for each in instances):
        document.cautions.append(
            f"An entry was tuned on {seen} of these instances, which favours it."
        )
    known = {}
    if keys.best_known:
        file = locate(keys.best_known, document.folder)
        known = read_best_known(file, [instance.name for instance in instances])
    study = replace(study, entries=entries, train=instances, best_known=known)
    return _sized(
        replace(study, power=keys.power, difference=keys.difference), len(entries), document
    )


def _sized(study: Study, cells: int, document: Document) -> Study:
    """A fixed design's budget is its size, so that more replicates are a raised budget."""
    runs = cells * len(study.train) * study.replicates
    if not cells:
        raise document.error(["forbid"], "rules out every cell")
    if study.deterministic and study.replicates > 1:
        raise document.error(["replicates"], "should be 1, since a deterministic run never varies")
    if runs > (most := study.budget.runs or MAX_RUNS):
        cause = f"the design needs {runs} runs, which is more than {most}"
        raise document.error(["budget", "runs"] if study.budget.runs else ["replicates"], cause)
    if study.budget.time or study.budget.solver_time:
        raise document.error(["budget"], "this design has a fixed size; to pause it, use --until")
    return replace(study, budget=Budget(runs))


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


def _name(chosen: str | None, keys: StudyKeys, document: Document) -> str:
    """It names a folder too."""
    default = document.file.stem if document.file else "study"
    name = str(next(each for each in (chosen, keys.name, default) if each is not None))
    if not _NAME.fullmatch(name) or len(name.encode(errors="replace")) > 200:
        cause = f"{brief(name)} cannot name a study: use up to 100 characters, without / or \\"
        cause += ", that do not start with a dot"
        raise InputError(cause) if chosen is not None else document.error(["name"], cause)
    return name


def _plain(data: Any) -> Any:
    """A study given in Python, in terms that YAML can write."""
    if isinstance(data, Mapping):
        return {str(key): _plain(value) for key, value in data.items()}
    if isinstance(data, list | tuple | range):
        return [_plain(item) for item in data]
    if data is None or type(data) in (bool, int, float, str):
        return data
    return getattr(data, "__qualname__", str(data))
