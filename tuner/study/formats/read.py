"""Reads a study from a file, a bundled study's name or a mapping.

There are two steps: `open_document` loads the data, and `read_document` checks it and builds the
`Study`.
"""

import contextlib
import copy
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Protocol

from tuner.base.documents import validate
from tuner.base.errors import InputError, brief, closest, unknown
from tuner.base.limits import RunLimits
from tuner.base.yaml_documents import Document, format_yaml, read_yaml
from tuner.study.bundled import bundled_studies
from tuner.study.features.source import read_source
from tuner.study.formats.configurations import include_start_files
from tuner.study.formats.earlier_studies import FindEarlier
from tuner.study.formats.irace.scenario import is_scenario, read_scenario
from tuner.study.formats.keys import StudyKeys, lower_case
from tuner.study.formats.settings import (
    check_limits,
    check_progress,
    read_constraints,
    read_objectives,
)
from tuner.study.formats.space_files import include_space_file, refuse_smac_scenario
from tuner.study.study import Budget, Study

Source = str | os.PathLike[str] | Mapping[str, Any]

_NAME = re.compile(r"[^./\\\x00-\x1f][^/\\\x00-\x1f]{0,99}")
_TARGET_KEYS = ("solver", "python", "command", "entries")  # every study file has one of these


class DesignReader(Protocol):
    """What the reader needs from a design: its name, its keys, and how to read them."""

    name: str
    keys: type[StudyKeys] | None

    def read(
        self, study: Study, keys: Any, document: Document, earlier: FindEarlier | None
    ) -> Study:
        """Returns `study` with its entries, its instances and the design's own settings added.

        The `study` that is passed in has only the settings that all designs share.
        """

    def settle(self, study: Any, keys: Any, document: Document) -> Study:
        """Returns `study` with the settings that depend on its objectives, now that it has them."""


def read_document(
    document: Document,
    name: str | None,
    designs: Sequence[DesignReader],
    earlier: FindEarlier | None,
) -> Study:
    """Checks a document, and returns the study that it describes.

    `name`, if given, overrides the study's own name. The first of `designs` is used if the document
    names none. `earlier` looks up the stored studies that this one refers to.
    """
    design, schema = _design_of(document, designs)
    given = copy.copy(document.data)
    include_space_file(document, schema.model_fields)
    include_start_files(document)
    keys = validate(schema, document.data, document.error)
    study = Study(
        name=_name(name, document),
        entries=(),
        train=(),
        design=design.name,
        features=read_source(keys, document),
        run=RunLimits().changed(dict(keys.run)),
        budget=Budget(keys.budget.runs, keys.budget.time, keys.budget.solver_time),
        test_runs=keys.budget.test_runs,
        constraints=read_constraints(keys, document),
        cutoff=keys.cutoff,
        deterministic=keys.deterministic,
        seed=keys.seed,
        batch=keys.batch,
        workers=keys.workers,
        tracking=keys.tracking,
        file=str(document.file.absolute()) if document.file else None,
        text=document.text or format_yaml(_yaml_safe(given)),
    )
    if study.test_runs == 1:
        cause = "is too few for one pair of runs: give 2 or more, or 0 to leave the final test out"
        raise document.error(["budget", "test_runs"], cause)
    study = design.read(study, keys, document, earlier)
    if keys.instances and keys.instances.small is not None and not study.small:
        raise document.error(["instances", "small"], f"is only for design: {designs[0].name}")
    objectives, directions = read_objectives(keys, study, document)
    study = design.settle(
        replace(study, objectives=objectives, directions=directions), keys, document
    )
    check_limits(study, document)
    check_progress(study, document)
    return replace(
        study,
        aggregate=study.aim,
        repeatable=not study.depends_on_the_clock if keys.repeatable is None else keys.repeatable,
        notes=tuple(document.notes),
        cautions=tuple(document.cautions),
    )


def _design_of(
    document: Document, designs: Sequence[DesignReader]
) -> tuple[DesignReader, type[StudyKeys]]:
    """Returns the design that the document names, and the schema of that design's keys.

    Raises InputError for a key that is unknown or belongs to another design.
    """
    schemas = {design.name: design.keys for design in designs if design.keys}
    given = document.data if isinstance(document.data, dict) else {}
    spelled = {str(key).strip().lower(): key for key in given}
    known = dict.fromkeys(key for schema in schemas.values() for key in schema.model_fields)
    if unknown_keys := [as_given for key, as_given in spelled.items() if key not in known]:
        raise document.error([str(unknown_keys[0])], unknown("key", unknown_keys[0], known))

    for part in ("run", "budget"):
        inner = given.get(spelled.get(part))
        own = StudyKeys.model_fields[part].default.__class__.model_fields
        if isinstance(inner, dict) and (misplaced := [k for k in inner if k in known.keys() - own]):
            raise document.error([part, misplaced[0]], f"belongs at the top level, not in `{part}`")

    name = lower_case(given.get(spelled.get("design"), designs[0].name))
    if not isinstance(name, str) or name not in schemas:
        raise document.error(["design"], unknown("value", name, schemas))
    if misplaced := [key for key in spelled if key not in schemas[name].model_fields]:
        key = misplaced[0]
        owners = [other for other, schema in schemas.items() if key in schema.model_fields]
        raise document.error([key], f"is only for design: {' or '.join(owners)}")
    return next(design for design in designs if design.name == name), schemas[name]


def open_document(source: Source) -> Document:
    """Loads a mapping, a YAML file, an irace scenario or a bundled study, without checking it.

    A file takes precedence over a bundled study of the same name.
    """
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
    refuse_smac_scenario(path)
    return read_scenario(path) if is_scenario(path) else read_yaml(path)


def name_in(document: Document) -> str:
    """Returns the name that a document gives its study, without checking the document."""
    given = document.data if isinstance(document.data, dict) else {}
    name = {str(key).strip().lower(): value for key, value in given.items()}.get("name")
    if name is not None:
        return str(name)
    return document.file.stem if document.file else "study"


def name_of_file(path: Path) -> str | None:
    """Returns the name under which a study file is stored, or None if `path` is no study file.

    If a YAML file is gone or cannot be read, its study is taken to be named after it.
    """
    is_study = path.suffix.lower() in (".yaml", ".yml")
    with contextlib.suppress(InputError):
        if os.path.isfile(path):
            is_study = is_study or is_scenario(path)
            document = open_document(path)
            given = document.data if isinstance(document.data, dict) else ()
            if any(str(key).strip().lower() in _TARGET_KEYS for key in given):
                return name_in(document)
    return path.stem if is_study else None


def _name(chosen: str | None, document: Document) -> str:
    """Returns the study's name, after checking that it can also be the name of its folder.

    It is `chosen`, or else the `name` key, or else the file's stem, or else "study".
    """
    try:
        return checked_name(name_in(document) if chosen is None else str(chosen))
    except InputError as error:
        raise error if chosen is not None else document.error(["name"], error.cause) from None


def checked_name(name: str) -> str:
    """Returns the name, or raises InputError if it cannot be that of a study's folder."""
    if not _NAME.fullmatch(name) or len(name.encode(errors="replace")) > 200:
        cause = f"{brief(name)} cannot name a study: use up to 100 characters, without / or \\"
        raise InputError(f"{cause}, that do not start with a dot")
    return name


def _yaml_safe(data: Any) -> Any:
    """Converts a study given in Python to values that YAML can write, naming any function."""
    if isinstance(data, Mapping):
        return {str(key): _yaml_safe(value) for key, value in data.items()}
    if isinstance(data, list | tuple | range):
        return [_yaml_safe(item) for item in data]
    if data is None or type(data) in (bool, int, float, str):
        return data
    return getattr(data, "__qualname__", str(data))
