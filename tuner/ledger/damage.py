"""Recognises a damaged ledger, so that the user gets a message that names it."""

import functools
import json
import sqlite3
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

from pydantic import ValidationError

from tuner.base.errors import InputError

Method = TypeVar("Method", bound=Callable[..., Any])


class DamagedLedger(InputError):
    """Raised when a ledger's file no longer holds what was written to it."""


def damaged(path: Path, sign: str) -> DamagedLedger:
    """Returns the error for a damaged ledger. `sign` says how the damage shows."""
    advice = "Restore it from a backup, or move the study's folder away to start the study again"
    return DamagedLedger(f"is damaged ({sign}). {advice}", path)


def unreadable(path: Path, error: sqlite3.Error) -> InputError:
    """Returns the error for a failure to read a ledger, which may or may not be due to damage."""
    code = getattr(error, "sqlite_errorcode", None)
    if code is None:  # Python and not SQLite has raised it, for text that is not UTF-8
        return damaged(path, "a record cannot be decoded")
    if code & 0xFF in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB):
        return damaged(path, str(error))
    return InputError(f"cannot be read: {error}", path)


def reading(method: Method) -> Method:
    """Decorates a method of `Ledger`, so that what it cannot read raises InputError."""

    @functools.wraps(method)
    def guarded(ledger: Any, *arguments: Any, **options: Any) -> Any:
        try:
            return method(ledger, *arguments, **options)
        except sqlite3.ProgrammingError:
            raise
        except sqlite3.DatabaseError as error:
            raise unreadable(ledger.path, error) from None
        # SQLite checks the structure of its pages, but not the text in them.
        except (json.JSONDecodeError, UnicodeDecodeError, ValidationError) as error:
            raise damaged(ledger.path, "a record cannot be decoded") from error

    return cast(Method, guarded)
