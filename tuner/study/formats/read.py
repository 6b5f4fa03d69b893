"""From a file, a bundled study's name or a mapping, to a checked Study."""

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
from tuner.study.formats.earlier_studies import FindEarlier
from tuner.study.formats.irace.scenario import is_scenario, read_scenario
from tuner.study.formats.keys import StudyKeys, lower_case
from tuner.study.formats.settings import check_limits, check_progress, read_objectives
from tuner.study.formats.space_files import include_space_file
from tuner.study.study import Budget, Study

Source = str | os.PathLike[str] | Mapping[str, Any]

_NAME = re.compile(r"[^./\\\x00-\x1f][^/\\\x00-\x1f]{0,99}")


class DesignReader(Protocol):
    """The part of a design that reads its own keys."""

    name: str
    keys: type[StudyKeys] | None

    def read(
        self, study: Study, keys: Any, document: Document, earlier: FindEarlier | None
    ) -> Study:
        """`study` has the common settings. This adds the entries, the instances and its own."""

    def settle(self, study: Any, keys: Any, document: Document) -> Study:
        """Once the objectives are known: the settings that depend on them."""


def read_document(
    document: Document,
    name: str | None,
    designs: Sequence[DesignReader],
    earlier: FindEarlier | None,
) -> Study:
    """The first of the designs is the default."""
    design, schema = _design_of(document, designs)
    given = copy.copy(document.data)
    include_space_file(document, schema.model_fields)
    keys = validate(schema, document.data, document.error)
    study = Study(
        name=_name(name, keys, document),
        entries=(),
        train=(),
        design=design.name,
        run=RunLimits(**dict(keys.run)),
        budget=Budget(**dict(keys.budget)),
        cutoff=keys.cutoff,
        deterministic=keys.deterministic,
        seed=keys.seed,
        batch=keys.batch,
        workers=keys.workers,
        tracking=keys.tracking,
        file=str(document.file.absolute()) if document.file else None,
        text=document.text or format_yaml(_plain(given)),
    )
    study = design.read(study, keys, document, earlier)
    objectives, directions = read_objectives(keys, study.entries, document)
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
    """The design that the document names, and its keys. Refuses another design's keys."""
    schemas = {design.name: design.keys for design in designs if design.keys}
    given = document.data if isinstance(document.data, dict) else {}
    spelled = {str(key).strip().lower(): key for key in given}
    known = dict.fromkeys(key for schema in schemas.values() for key in schema.model_fields)
    for key in (as_given for key, as_given in spelled.items() if key not in known):
        raise document.error([str(key)], unknown("key", key, known))

    name = lower_case(given.get(spelled.get("design"), designs[0].name))
    if not isinstance(name, str) or name not in schemas:
        raise document.error(["design"], unknown("value", name, schemas))
    for key in (key for key in spelled if key not in schemas[name].model_fields):
        owners = [other for other, schema in schemas.items() if key in schema.model_fields]
        raise document.error([key], f"is only for design: {' or '.join(owners)}")
    return next(design for design in designs if design.name == name), schemas[name]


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
    """The study's name, which must also do as its folder's."""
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
