"""Reads a study's overview, and keeps a copy beside its ledger, so that lists open at once.

The copy is only a cache. It counts while the ledger's size and time of change are what they were.
"""

import contextlib
import functools
import json
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING

from tuner.designs.registry import conclusions_of, design_of, presentation_of, stored_study
from tuner.ledger.home import LEDGER, is_driven, write_atomically
from tuner.ledger.ledger import Ledger
from tuner.ledger.metadata import RULES
from tuner.report.overview import Overview, read_overview
from tuner.runs.serialization import from_json, to_json

if TYPE_CHECKING:
    from tuner.report.presentation import Presentation

CACHE = "overview.json"


def stamp_of(folder: Path) -> str:
    """Returns a text that changes whenever the study's ledger does, or the code that reads it."""
    status = (folder / LEDGER).stat()
    return f"{_release()} {RULES} {status.st_size} {status.st_mtime_ns}"


@functools.cache
def _release() -> str:
    return version("heuristic-tuner")


def kept_overview(folder: Path) -> Overview | None:
    """Returns the copy in the study's folder, if there is one that still holds."""
    with contextlib.suppress(OSError, ValueError, LookupError, TypeError, RecursionError):
        kept = json.loads((folder / CACHE).read_bytes())
        if kept["stamp"] == stamp_of(folder):
            return replace(from_json(Overview, kept["overview"]), name=folder.name)
    return None


def state_of(folder: Path, driven: bool) -> Overview:
    """Returns the overview without an answer, which takes next to no time."""
    with Ledger(folder) as ledger:
        study = stored_study(ledger)
        size = functools.partial(design_of(study).test_size, study)
        return read_overview(ledger, study, driven, lambda runs: 2 * size(runs).first)


def overview_of(presentation: "Presentation") -> Overview:
    """Returns the overview of a study whose conclusions have already been read."""
    from tuner.report.summary import short_answer

    conclusions = presentation.conclusions
    state = state_of(conclusions.folder, conclusions.status == "running")
    is_over = conclusions.status == state.status == "finished"
    return replace(state, answer=short_answer(presentation)) if is_over else state


def fresh_overview(folder: Path) -> Overview:
    """Reads the overview from the ledger. Raises InputError if that is damaged."""
    if not (driven := is_driven(folder)):
        with Ledger(folder) as ledger:
            ledger.verify()
    if (state := state_of(folder, driven)).status != "finished":
        return state
    return overview_of(presentation_of(conclusions_of(folder)))


def remembered_overview(folder: Path) -> Overview:
    """Returns the copy if it holds. Otherwise it reads the ledger, and leaves a new copy."""
    if (found := kept_overview(folder)) is None:
        stamp = stamp_of(folder)
        write_overview(folder, found := fresh_overview(folder), stamp)
    return found


def write_overview(folder: Path, overview: Overview, stamp: str) -> None:
    """Stores the copy, of a ledger that had this stamp. A running study has none."""
    if overview.status == "running":
        return
    with contextlib.suppress(OSError):  # the home may be read-only
        text = json.dumps({"stamp": stamp, "overview": to_json(overview)})
        write_atomically(folder / CACHE, text)
