"""The Python API."""

import os
import signal

from tuner.base.errors import InputError, StudyFailed
from tuner.findings import Findings
from tuner.ledger.home import Home
from tuner.opening import open_study
from tuner.report.failures import failure_text
from tuner.result import Result
from tuner.study.formats.read import Source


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
    from tuner.driver import Driver

    if workers is not None and workers < 1:
        raise InputError(f"should be 1 or more, not {workers}", key="workers")
    place = Home.at(home)
    ending = Driver(open_study(study, place, name), place, workers, address, None, progress).drive()
    if ending.signal is not None:
        signal.raise_signal(ending.signal)  # all is saved: now it may do what it would have done
    if ending.findings.status == "failed":
        raise StudyFailed(f"{ending.findings.error}\n{failure_text(ending.findings)}".strip())
    return Result(ending.findings)


def load(name: str, *, home: str | os.PathLike[str] | None = None) -> Result:
    """A stored study, finished or not."""
    return Result(Findings(Home.at(home).find(name)))
