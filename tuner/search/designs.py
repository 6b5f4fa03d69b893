"""The design that a study names."""

from tuner.search.design import Design
from tuner.search.tuning import Tuning
from tuner.study.model import Study


def design_for(study: Study) -> Design:
    return Tuning(study)
