"""Finds the study and the parameters that `tuner retest` is to test."""

import itertools
import os
from dataclasses import replace
from pathlib import Path

from tuner.base.errors import InputError
from tuner.base.notes import some
from tuner.base.yaml_documents import Document
from tuner.designs.registry import changes, conclusions_of, read_study, stored_study
from tuner.designs.retest.study import RetestStudy, retest_of
from tuner.execution.features import drift_of, with_features
from tuner.execution.solver_code import code_digests
from tuner.ledger.home import LEDGER, Home
from tuner.ledger.ledger import Ledger
from tuner.operations.read import with_secrets
from tuner.study.features.rules import APPLIED
from tuner.study.formats.configurations import fitted_rule, values_given, with_values, without_fixed
from tuner.study.formats.read import open_document
from tuner.study.study import FeatureSource, Study


def open_retest(source: str, params: Path | None, home: Home) -> RetestStudy:
    """Returns the study's next retest, or its last one if that was paused and can go on.

    `source` is a study file, or the name of a stored study. Without `params`, that study's winner
    is tested.
    """
    study = _as_it_is_now(source, home)
    entry, notes, cautions = study.entries[0], list[str](), list(study.cautions)
    if len(study.entries) > 1 or study.varies_the_problem:
        raise InputError("should be a study of one solver on one problem", study.file)
    if params is not None:
        values, error_at, rule = values_given(
            params, Path.cwd(), lambda _, cause: InputError(cause, key="--params")
        )
    elif study.name not in home.names():
        raise InputError(
            f"is needed, since {home.path} has no study {study.name!r}", key="--params"
        )
    else:
        stored = conclusions_of(home.folder(study.name))
        if stored.best is None or stored.status != "finished":
            raise InputError(f"is needed, since {study.name} has no winner yet", key="--params")
        values, rule = stored.with_plain_params(stored.best).params, stored.stated_rule
        if rule and study.features:
            cautions += filter(None, [drift_of(study.features, stored.study, rule.ranges)])
        error_at = lambda keys, cause: InputError(f"the winner of {study.name}: {cause}")  # noqa: E731
    tested = with_values(entry, without_fixed(entry, values, cautions), notes, error_at)
    if lacking := [name for name in tested.space.plain(tested.defaults) if name not in values]:
        notes.append(f"These are not given, and so are at their defaults: {some(lacking)}.")
    if rule:
        tested = replace(tested, rule=fitted_rule(entry, rule, cautions, error_at))
        notes += [APPLIED.format(params.name)] if params else []
        table = FeatureSource(rule.table) if rule.table else None
        study = replace(study, features=study.features or table)
        document = Document({}, Path(study.file) if study.file else None, stored=study)
        retest = with_features(retest_of(study, tested, 0, notes), document)
        study, notes = replace(study, train=retest.train, test=retest.test), notes + document.notes
    study = replace(study, cautions=tuple(cautions))
    retests = (retest_of(study, tested, number, notes) for number in itertools.count(1))
    return next(each for each in retests if _is_open(each, home))


def _as_it_is_now(source: str, home: Home) -> Study:
    """Reads the study from its file if there is one, as if it had never been started."""
    name = None
    if not os.path.isfile(source) and source in home.names():
        with Ledger(home.folder(source)) as ledger:
            stored = stored_study(ledger)
        if not stored.entries[0].target.can_be_loaded:
            raise InputError(f"{source} ran a function given from Python, which is not stored")
        if not os.path.isfile(stored.file or ""):
            return with_secrets(stored, home)
        name, source = source, str(stored.file)
    document = open_document(source)
    if isinstance(document.data, dict):  # a test needs no earlier study, and CI may have none
        document.data = {k: v for k, v in document.data.items() if str(k).lower() != "warm_start"}
    return read_study(document, name)


def _is_open(retest: RetestStudy, home: Home) -> bool:
    """Whether no study has this name, or only this very retest, unfinished."""
    if not (home.folder(retest.name) / LEDGER).exists():
        return True
    with Ledger(home.folder(retest.name)) as ledger:
        metadata = ledger.metadata()
        if metadata.status in ("finished", "failed") or metadata.code != code_digests(retest):
            return False
        return not changes(stored_study(ledger), retest)
