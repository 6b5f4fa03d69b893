"""Tells a methods paragraph how often the test instances had been seen before the final test."""

import itertools
from collections.abc import Sequence
from pathlib import Path

from tuner.base.errors import InputError
from tuner.ledger.snapshot import Snapshot
from tuner.report.wording import count, listed
from tuner.study.copies import also_among


def earlier_looks(found: Snapshot, related: Sequence[str] = ()) -> str:
    """Returns sentences, each after a space, on results that may have steered the study.

    Those are its own earlier final tests, and the runs on its test instances that were made by its
    ablations, or by the studies that are named in `related`.
    """
    text, study = "", found.study
    stages = itertools.groupby(found.runs, key=lambda run: run.phase.steers)
    had_results = [not steers and any(run.outcome for run in runs) for steers, runs in stages]
    if tests := sum(had_results[:-1]):
        where = "test" if study.test else "training"
        text += (
            f" We had seen {count(tests, 'earlier final test')} on the {where} instances before we "
            "went on."
        )
    home = found.folder.parent
    folders = [*(home / name for name in related), *home.glob(f"{study.name}-ablation-*")]
    if others := sorted(each.name for each in folders if _looked_earlier(found, each)):
        text += f" We had also seen results on these test instances from {listed(others)}."
    return text


def _looked_earlier(found: Snapshot, folder: Path) -> bool:
    """Whether the study in this folder ran on one of the test instances before the choice."""
    try:
        other = Snapshot(folder)
    except InputError:  # it has been deleted, or is damaged
        return False
    steering = [run.outcome.started for run in found.runs if run.outcome and run.phase.steers]
    chosen_at = max(steering, default=0)
    seen = {run.instance for run in other.runs if run.outcome and run.outcome.started < chosen_at}
    return any(also_among(found.study.test, [other.study.instances[each] for each in seen]))
