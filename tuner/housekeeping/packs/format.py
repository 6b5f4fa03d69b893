"""What a pack holds, and its limits. docs/architecture.md describes the format."""

import json
import sqlite3
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from typing import Any

VERSION = 1
MANIFEST, FILES = "pack.json", "files"
ROOT = "<pack>"  # in a pack's ledger, every path of a packed file starts with this
MOST_FILES, MOST_BYTES = 100_000, 4 * 2**30  # when unpacked
MOST_DEPTH = 50  # folders within each other
# The ledger's columns that can hold a path or a solver's words, and whether each is JSON.
TEXTS = (
    ("meta", "value", True),
    ("details", "detail", True),
    ("outcomes", "error", False),
    ("faults", "cause", False),
    ("events", "text", False),
)


def rewrite_texts(ledger: Path, change: Callable[[str], str]) -> None:
    """Changes each such text in a ledger of today's format, and leaves no trace of the old ones."""

    def changed(value: Any) -> Any:
        if isinstance(value, dict):
            return {change(key): changed(each) for key, each in value.items()}
        if isinstance(value, list):
            return list(map(changed, value))
        return change(value) if isinstance(value, str) else value

    with closing(sqlite3.connect(ledger)) as db:
        db.create_function("plain", 1, changed)
        db.create_function("within", 1, lambda text: json.dumps(changed(json.loads(text))))
        with db:
            for table, column, is_json in TEXTS:
                function = "within" if is_json else "plain"
                db.execute(f"UPDATE {table} SET {column} = {function}({column})")
        db.execute("VACUUM")
