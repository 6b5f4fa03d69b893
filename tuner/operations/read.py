"""Reads a study file together with the stored studies that bear on it.

Those are its own stored version, if it has begun, and the earlier studies that it names. This
module also puts back the secrets that a stored study lacks.
"""

import contextlib
import functools
import math
import os
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from tuner.base.errors import InputError
from tuner.base.notes import Caution, tell
from tuner.base.secrets import LEFT_OUT, MASK
from tuner.designs.registry import (
    changes,
    conclusions_of,
    find_conclusions,
    read_study,
    stored_study,
)
from tuner.ledger.home import LEDGER, Home
from tuner.ledger.ledger import Ledger
from tuner.operations.resume import is_false_start
from tuner.runs.objective import loss
from tuner.runs.records import Run, cheap_kind
from tuner.study.bundled import bundled_studies
from tuner.study.formats.earlier_studies import MOST_WARM_STARTS, EarlierStudy, PastRun
from tuner.study.formats.read import Source, name_in, open_document
from tuner.study.secrets import concealed_env
from tuner.study.study import Entry, S, Study
from tuner.study.upgrades import as_begun
from tuner.tracking.store import supported, tracking_uri

if TYPE_CHECKING:
    from tuner.report.conclusions import Conclusions


def open_study(
    source: Source, home: Home, name: str | None = None, seed: int | None = None
) -> Study:
    """Reads a study that is about to be run or resumed. `name` and `seed` replace its own.

    An upgrade may change a built-in solver's ranges, or a bundled study. If such a study has
    already begun, it keeps what it began with, so that it can still be resumed.
    """
    document = open_document(source)
    if (before := document.text.partition(LEFT_OUT))[1]:
        cause = f"a pack left a secret out here: write it in place of {LEFT_OUT}"
        raise InputError(cause, document.file, before[0].count("\n") + 1)
    if seed is not None and isinstance(document.data, dict):
        others = {k: v for k, v in document.data.items() if str(k).strip().lower() != "seed"}
        document.data = others | {"seed": seed}
        document.text = document.text and f"{document.text.rstrip()}\n# Run with --seed {seed}\n"
    document.stored = _begun_study(name_in(document) if name is None else name, home)
    study = read_study(document, name, functools.partial(read_earlier, home, document.stored))
    supported(tracking_uri(study, home) or "")
    if (stored := _stored_version(study, home)) is None:
        return study
    study = as_begun(stored, study)
    is_bundled = source in list(bundled_studies()) and not os.path.isfile(str(source))
    same_origin = Path(stored.file or "").name == Path(study.file or "").name
    is_reseeded = seed is not None and seed != stored.seed
    if is_reseeded or not (is_bundled and same_origin and changes(stored, study)):
        return study
    note = f"The bundled {source} has changed. This one goes on as it began; --name starts another."
    return replace(stored, notes=(note,))


def _begun_study(name: str, home: Home) -> Study | None:
    """Returns the stored study of this name, or None if a study of that name would start afresh."""
    # A ledger that cannot be read is reported when the study is to be resumed.
    with contextlib.suppress(InputError):
        if name in home.names():
            with Ledger(home.folder(name)) as ledger:
                return None if is_false_start(ledger) else stored_study(ledger)
    return None


def _stored_version(study: Study, home: Home) -> Study | None:
    """Returns the study's stored version, if it runs a built-in solver and a run has succeeded."""
    folder = home.folder(study.name)
    if all(entry.target.kind != "solver" for entry in study.entries):
        return None
    if not (folder / LEDGER).exists():
        return None
    with Ledger(folder) as ledger:
        return stored_study(ledger) if ledger.has_a_success() else None


def read_earlier(
    home: Home, begun: Study | None, name: str, restore_secrets: bool = True
) -> EarlierStudy:
    """Reads a stored study that another names, as in `warm_start` or `tuned`.

    `begun` is the stored version of the study that names it, if there is one. With
    `restore_secrets`, its secrets are put back if they can be found.
    """
    try:
        conclusions = find_conclusions(home, name)
    except InputError:
        # An earlier release took `slow.v2` for `slow`. A study that began so must still resume.
        if not (begun and name in begun.text and Path(name).stem in home.names()):
            raise
        folder = home.folder(Path(name).stem)
        tell(Caution(f"There is no study {name!r}. {begun.name} goes on with {folder.name!r}."))
        conclusions = conclusions_of(folder)
    study = conclusions.study
    if restore_secrets:
        with contextlib.suppress(InputError):  # a warm start does not need them
            study = with_secrets(study, home)
    return replace(as_earlier(conclusions), study=study)


def as_earlier(conclusions: "Conclusions") -> EarlierStudy:
    """Returns what another study may take over from this one."""
    study = conclusions.study
    runs = [
        PastRun(
            part.trials[run.trial].params,
            run.instance,
            run.seed,
            tuple(_loss_if_any(study, run, at) for at in range(len(study.objectives))),
            run.task.length,
            cheap_kind(study, run),
        )
        for part in conclusions.parts
        for run in part.finished
        if run.phase.steers and not run.is_specialised
    ]
    best = conclusions.elites(MOST_WARM_STARTS)
    return EarlierStudy(study, conclusions.status == "finished", best, runs, conclusions.rule)


def _loss_if_any(study: Study, run: Run, objective: int) -> float | None:
    value = loss(study, run.outcome, objective)
    return value if math.isfinite(value) else None


def with_secrets(study: S, home: Home) -> S:
    """Returns a stored study with the secret values of `env`, which its ledger leaves out.

    Each comes from the study's file, or else from this process's environment. Raises InputError if
    neither has it.
    """
    if not any(value.startswith(MASK) for e in study.entries for _, value in e.target.env):
        return study
    in_file: dict[tuple[str, str], str] = {}
    with contextlib.suppress(InputError):
        earlier = functools.partial(read_earlier, home, study, restore_secrets=False)
        document = replace(open_document(study.file), stored=study) if study.file else None
        for entry in (
            read_study(document, study.name.partition("/")[0], earlier).entries if document else ()
        ):
            values = (value for _, value in entry.target.env)
            in_file |= zip(concealed_env(entry.target), values, strict=True)

    def revealed(name: str, stored: str) -> str:
        if not stored.startswith(MASK):
            return stored
        if (value := in_file.get((name, stored), os.environ.get(name))) is None:
            raise InputError(
                f"env.{name} of {study.name} may be a secret, and so is not stored, and its study "
                f"file no longer has it. Set {name} in this command's environment"
            )
        if LEFT_OUT in value:
            raise InputError(f"a pack left env.{name} out: write it into {study.file}")
        return value

    def restored(entry: Entry) -> Entry:
        env = tuple((name, revealed(name, stored)) for name, stored in entry.target.env)
        return replace(entry, target=replace(entry.target, env=env))

    return replace(study, entries=tuple(map(restored, study.entries)))
