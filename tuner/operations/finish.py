"""Asks a study to end its search early, for `tuner finish`. The study loop does the rest."""

import os
from pathlib import Path

from tuner.base.errors import InputError
from tuner.designs.registry import design_of, stored_study
from tuner.ledger.home import FINISH, LEDGER
from tuner.ledger.ledger import Ledger
from tuner.study.study import Study
from tuner.tuning.phases import SEARCHING


def ask_to_finish(folder: Path) -> tuple[Study | None, str]:
    """Leaves the request in the study's folder, unless its search has already ended.

    Returns the study to resume, or None if it has finished, and a sentence on what happens.
    Raises InputError if the study has no search, or no run to choose a winner from.
    """
    name = folder.name
    too_early = InputError(f"{name} has no successful run yet, so there is nothing to choose from")
    if not (folder / LEDGER).exists():  # its SLURM job has yet to start
        raise too_early
    with Ledger(folder) as ledger:
        stored, searches = stored_study(ledger), ledger.searches()
        searching = [each for each in searches if each.is_tuning] or searches
        lasts = [last for each in searching if (last := ledger.last_batch(each.id))]
        study = design_of(stored).to_finish(stored)
        if ledger.metadata().status == "finished":
            return None, f"{name} has already finished."
        if not ledger.has_a_success():
            raise too_early
        if not all(ledger.has_a_result(each.id) for each in searching):
            raise InputError(f"{name} has a tuning with no finished run yet, so it cannot end now")
    if all(last.phase not in SEARCHING and last.budget == stored.budget for last in lasts):
        return study, f"The search of {name} has already ended."
    (folder / FINISH).touch()
    if stored.tunings:
        return study, f"{name} will end its searches, and go on to judge their winners."
    return study, f"{name} will end its search, and go on to its race and its final test."


def can_be_run(study: Study) -> bool:
    """Whether a stored study's solver can be loaded, and is still where it was."""
    targets = (entry.target for entry in study.entries)
    return all(each.can_be_loaded and os.path.isdir(each.folder or ".") for each in targets)
