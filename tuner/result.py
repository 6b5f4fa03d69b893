"""What `tuner.run` and `tuner.load` return."""

from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from tuner.findings import Best, Findings
from tuner.findings.front import Member
from tuner.report.summary import summary_text
from tuner.statistics.gain import Gain

if TYPE_CHECKING:
    import optuna


class Result:
    """A study as it stood when it was read. Printing it gives the summary."""

    def __init__(self, findings: Findings) -> None:
        self._findings = findings

    @property
    def name(self) -> str:
        return self._findings.study.name

    @property
    def status(self) -> str:
        """`running`, `paused`, `finished` or `failed`."""
        return self._findings.status

    @property
    def folder(self) -> Path:
        return self._findings.folder

    @property
    def best(self) -> Best | None:
        """The chosen configuration, or the best so far. It has `params` and `trial`."""
        return self._findings.best

    @property
    def test(self) -> Gain | None:
        """The final test, once the study has finished, unless the defaults themselves won."""
        return self._findings.gain

    @property
    def front(self) -> list[Member]:
        """With several objectives, the Pareto front. A member has `params` and `means`."""
        return self._findings.front

    @property
    def runs(self) -> pd.DataFrame:
        """A row for each finished run, as `tuner export` prints them."""
        return self._findings.table.copy()

    def to_optuna(self) -> "optuna.Study":
        """An in-memory Optuna study with a trial for each of ours, valued by its score."""
        from tuner.tracking.optuna_export import to_optuna

        return to_optuna(self._findings)

    def __repr__(self) -> str:
        return summary_text(self._findings)
