"""Reads a study together with the earlier studies that it names."""

import functools

from tuner.designs.registry import read_study
from tuner.ledger.home import Home
from tuner.study.formats.earlier_studies import MOST_WARM_STARTS, EarlierStudy
from tuner.study.formats.read import Source
from tuner.study.study import Study


def open_study(source: Source, home: Home, name: str | None = None) -> Study:
    return read_study(source, name, functools.partial(_earlier, home))


def _earlier(home: Home, name: str) -> EarlierStudy:
    from tuner.designs.registry import conclusions_of

    conclusions = conclusions_of(home.find(name))
    return EarlierStudy(
        conclusions.study, conclusions.status == "finished", conclusions.elites(MOST_WARM_STARTS)
    )
