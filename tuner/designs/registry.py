"""Lists the designs. No other module looks up which design a study has."""

from __future__ import annotations

import os
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tuner.base.errors import InputError, unknown
from tuner.base.yaml_documents import Document
from tuner.designs.ablation import Ablation
from tuner.designs.compare import Compare
from tuner.designs.design import Design
from tuner.designs.factorial import Factorial
from tuner.designs.repeated import RepeatedTuning, TunedComparison
from tuner.designs.retest import Retest
from tuner.designs.tune import Tune
from tuner.execution.features import with_features
from tuner.execution.script_direction import check_direction
from tuner.execution.suggested_space import with_suggested_space
from tuner.ledger.home import Home, is_driven
from tuner.ledger.ledger import Ledger
from tuner.ledger.metadata import RULES
from tuner.study.changes import common_changes, feature_changes
from tuner.study.formats.earlier_studies import FindEarlier
from tuner.study.formats.read import Source, open_document, read_document
from tuner.study.hindsight import with_hindsight
from tuner.study.study import Study

if TYPE_CHECKING:
    from tuner.report.conclusions import Conclusions
    from tuner.report.presentation import Presentation

# The first is the default.
DESIGNS: list[Design[Any]] = [Tune(), Factorial(), Compare(), Ablation(), Retest()]
DESIGNS += [RepeatedTuning(), TunedComparison()]


def design_of(study: Study) -> Design[Any]:
    """Returns the study's design. Raises InputError if this release does not have it."""
    for design in DESIGNS:
        if (design.name, design.has_tunings) == (study.design, bool(study.tunings)):
            return design
    raise InputError(
        f"study {study.name!r} has the design {study.design!r}, which needs a later heuristic-tuner"
    )


def read_study(
    source: Source | Document, name: str | None = None, earlier: FindEarlier | None = None
) -> Study:
    """Reads and checks a study of any design, from a file, a bundled study's name or a dict.

    `name` replaces the study's own name. `earlier` finds the stored studies that it names.
    """
    document = source if isinstance(source, Document) else open_document(source)
    study = read_document(with_suggested_space(document), name, DESIGNS, earlier)
    check_direction(study, document)
    study = with_features(study, document)
    return replace(study, notes=tuple(document.notes), cautions=tuple(document.cautions))


def stored_study(ledger: Ledger) -> Study:
    """Returns the ledger's study, with its design's own settings."""
    return ledger.study(design_of(ledger.study(Study)).study_type)


def conclusions_of(folder: Path, driven: bool | None = None) -> Conclusions:
    """Reads the ledger in a study's folder, and returns its design's conclusions.

    `driven` says whether a driver is running the study. Without it, the study's lock decides.
    """
    # A driver has made both checks below, and must not be kept waiting for the ledger's lock.
    is_at_rest = not is_driven(folder)
    with Ledger(folder) as ledger:
        if is_at_rest:
            ledger.verify()
        design = design_of(ledger.study(Study))
    conclusions = design.conclusions_type()(folder, design.study_type, driven)
    if is_at_rest and conclusions.metadata.rules < RULES:
        conclusions.study = with_hindsight(conclusions.study)
    return conclusions


def find_conclusions(home: Home, name: str) -> Conclusions:
    """Returns the conclusions of a stored study, or of a part of it, such as NAME/ENTRY."""
    name = os.fspath(name)
    study = home.study_around(name)
    parts = conclusions_of(home.folder(study)).named_parts if study else {}
    if not parts:
        return conclusions_of(home.find(name))
    if name not in parts:
        raise InputError(unknown("tuning", name, parts))
    return parts[name]


def presentation_of(conclusions: Conclusions) -> Presentation:
    """Returns the design's presentation of these conclusions, for a report or a summary."""
    return design_of(conclusions.study).presentation_type()(conclusions)


def changes(before: Study, now: Study) -> list[str]:
    """Describes every change that rules out resuming, as it alters what the stored runs mean.

    Moving the study's files is not such a change.
    """
    if before.design != now.design:
        return common_changes(before, now)
    grown, design = design_of(now).regrown(before, now), design_of(now)
    return [*common_changes(grown, now), *feature_changes(before, now), *design.changes(grown, now)]
