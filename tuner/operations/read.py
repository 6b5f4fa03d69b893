"""Reads a study in the light of stored ones: its own start, those it names, and their secrets."""

import contextlib
import functools
import os
from dataclasses import replace
from pathlib import Path

from tuner.base.errors import InputError
from tuner.base.secrets import MASK
from tuner.designs.registry import changes, read_study, stored_study
from tuner.ledger.home import LEDGER, Home
from tuner.ledger.ledger import Ledger
from tuner.study.bundled import bundled_studies
from tuner.study.formats.earlier_studies import MOST_WARM_STARTS, EarlierStudy
from tuner.study.formats.read import Source
from tuner.study.secrets import concealed_env
from tuner.study.study import Entry, S, Study
from tuner.study.upgrades import as_begun


def open_study(source: Source, home: Home, name: str | None = None) -> Study:
    study = read_study(source, name, functools.partial(_earlier, home))
    if (stored := _begun(study, home)) is None:
        return study
    study = as_begun(stored, study)
    is_bundled = source in list(bundled_studies()) and not os.path.isfile(str(source))
    same_origin = Path(stored.file or "").name == Path(study.file or "").name
    if not (is_bundled and same_origin and changes(stored, study)):
        return study
    note = f"The bundled {source} has changed. This one goes on as it began; --name starts another."
    return replace(stored, notes=(note,))


def _begun(study: Study, home: Home) -> Study | None:
    """Its stored version, if it runs a built-in solver and has results to keep."""
    folder = home.folder(study.name)
    if all(entry.target.kind != "solver" for entry in study.entries):
        return None
    if not (folder / LEDGER).exists():
        return None
    with Ledger(folder) as ledger:
        return stored_study(ledger) if ledger.has_a_success() else None


def _earlier(home: Home, name: str, reveals: bool = True) -> EarlierStudy:
    from tuner.designs.registry import conclusions_of

    conclusions = conclusions_of(home.find(name))
    study = conclusions.study
    with contextlib.suppress(InputError):  # a warm start does without them
        study = with_secrets(study, home) if reveals else study
    return EarlierStudy(
        study, conclusions.status == "finished", conclusions.elites(MOST_WARM_STARTS)
    )


def with_secrets(study: S, home: Home) -> S:
    """A stored study with what its ledger lacks, from its file or else the environment."""
    if not any(value.startswith(MASK) for e in study.entries for _, value in e.target.env):
        return study
    in_file: dict[tuple[str, str], str] = {}
    with contextlib.suppress(InputError):
        earlier = functools.partial(_earlier, home, reveals=False)
        for entry in read_study(study.file, study.name, earlier).entries if study.file else ():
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
        return value

    def restored(entry: Entry) -> Entry:
        env = tuple((name, revealed(name, stored)) for name, stored in entry.target.env)
        return replace(entry, target=replace(entry.target, env=env))

    return replace(study, entries=tuple(map(restored, study.entries)))
