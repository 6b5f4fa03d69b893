"""Reads a study together with the earlier studies that it names, and a stored study's secrets."""

import contextlib
import functools
import os
from dataclasses import replace

from tuner.base.errors import InputError
from tuner.base.secrets import MASK
from tuner.designs.registry import read_study
from tuner.ledger.home import Home
from tuner.study.formats.earlier_studies import MOST_WARM_STARTS, EarlierStudy
from tuner.study.formats.read import Source
from tuner.study.secrets import concealed_env
from tuner.study.study import Entry, S, Study


def open_study(source: Source, home: Home, name: str | None = None) -> Study:
    return read_study(source, name, functools.partial(_earlier, home))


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
