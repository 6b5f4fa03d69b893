"""The design that a study names."""

from tuner.search.design import Design
from tuner.search.fixed import Fixed
from tuner.search.front import Front
from tuner.search.tuning import Tuning
from tuner.study.study import Study


def design_for(study: Study) -> Design:
    if study.design != "tune":
        return Fixed(study)
    return Front(study) if len(study.objectives) > 1 else Tuning(study)
