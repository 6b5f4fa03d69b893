"""The Python API."""

import os
import signal
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from tuner.base.errors import InputError, StudyFailed
from tuner.designs.registry import conclusions_of
from tuner.ledger.home import Home
from tuner.operations.read import open_study
from tuner.report.conclusions import Best, Conclusions, Member
from tuner.report.failures import failure_text
from tuner.report.summary import summary_html, summary_text
from tuner.statistics.gain import Gain
from tuner.study.formats.read import Source

if TYPE_CHECKING:
    import optuna


class Result:
    """A study as it stood when it was read. Printing it gives the summary."""

    def __init__(self, conclusions: Conclusions) -> None:
        self._conclusions = conclusions

    @property
    def name(self) -> str:
        return self._conclusions.study.name

    @property
    def status(self) -> str:
        """`running`, `paused`, `finished` or `failed`."""
        return self._conclusions.status

    @property
    def folder(self) -> Path:
        return self._conclusions.folder

    @property
    def best(self) -> Best | None:
        """The chosen configuration, or the best so far. It has `params` and `trial`."""
        return self._stated(self._conclusions.best)

    @property
    def rejected(self) -> Best | None:
        """The search's winner, if the final test went against it and `best` is the defaults."""
        return self._stated(self._conclusions.rejected)

    @property
    def test(self) -> Gain | None:
        """The final test, once the study has finished, unless the defaults themselves won."""
        return self._conclusions.gain

    @property
    def front(self) -> list[Member]:
        """With several objectives, the Pareto front. A member has `params` and `means`."""
        return [self._conclusions.stated(member) for member in self._conclusions.front]

    @property
    def runs(self) -> pd.DataFrame:
        """A row for each finished run, as `tuner export` prints them."""
        return self._conclusions.table.copy()

    def to_optuna(self) -> "optuna.Study":
        """An in-memory Optuna study with a trial for each of ours, valued by its score."""
        from tuner.tracking.optuna_export import to_optuna

        return to_optuna(self._conclusions)

    def _stated(self, best: Best | None) -> Best | None:
        return self._conclusions.stated(best) if best else None

    def __repr__(self) -> str:
        return summary_text(self._conclusions)

    def _repr_html_(self) -> str:
        """What a notebook shows."""
        return summary_html(self._conclusions)


def run(
    study: Source,
    *,
    name: str | None = None,
    home: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    address: str | None = None,
    progress: bool = True,
) -> Result:
    """Runs or resumes a study: a file, a bundled study's name, or a dict with a file's keys.

    Raises InputError for a wrong study, and StudyFailed for one that cannot go on.
    """
    from tuner.operations.driver import Driver

    if workers is not None and workers < 1:
        raise InputError(f"should be 1 or more, not {workers}", key="workers")
    place = Home.at(home)
    ending = Driver(open_study(study, place, name), place, workers, address, None, progress).drive()
    if ending.signal is not None:
        signal.raise_signal(ending.signal)  # all is saved: now it may do what it would have done
    if ending.conclusions.status == "failed" or ending.conclusions.metadata.error:
        raise StudyFailed(
            f"{ending.conclusions.metadata.error}\n{failure_text(ending.conclusions)}".strip()
        )
    return Result(ending.conclusions)


def load(name: str, *, home: str | os.PathLike[str] | None = None) -> Result:
    """A stored study, finished or not."""
    return Result(conclusions_of(Home.at(home).find(name)))
