"""Gives a stored study back the secrets that its ledger lacks, from its file or the environment."""

import contextlib
import os
from dataclasses import replace
from pathlib import Path

from tuner.base.errors import InputError
from tuner.base.secrets import MASK
from tuner.ledger.home import Home
from tuner.operations.read import open_study
from tuner.study.secrets import concealed_env
from tuner.study.study import Entry, S


def with_secrets(study: S, home: Home) -> S:
    """For a command that runs the solver again."""
    if not any(value.startswith(MASK) for e in study.entries for _, value in e.target.env):
        return study
    in_file: dict[tuple[str, str], str] = {}
    with contextlib.suppress(InputError):
        for entry in open_study(Path(study.file), home).entries if study.file else ():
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
