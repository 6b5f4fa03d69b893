"""Reads a study together with the earlier studies that it names."""

import functools

from tuner.ledger.home import Home
from tuner.study.earlier import MOST_WARM_STARTS, Earlier
from tuner.study.model import Study
from tuner.study.read import Source, read_study


def open_study(source: Source, home: Home, name: str | None = None) -> Study:
    return read_study(source, name, functools.partial(_earlier, home))


def _earlier(home: Home, name: str) -> Earlier:
    from tuner.findings import Findings

    findings = Findings(home.find(name))
    return Earlier(
        findings.study, findings.status == "finished", findings.leaders(MOST_WARM_STARTS)
    )
