"""Chains the stages of a tuning study, and picks the proposers that its `sampler` asks for."""

import functools
from typing import Any

from tuner.designs.tune.study import TuneStudy
from tuner.tuning.cheap.sources import cheap_sources
from tuner.tuning.evidence import Evidence
from tuner.tuning.pipeline import Pipeline
from tuner.tuning.proposers.after_growth import AfterGrowth
from tuner.tuning.proposers.initial_design import InitialDesign
from tuner.tuning.proposers.optuna_samplers import RandomProposer, ReplayedProposer, TpeProposer
from tuner.tuning.proposers.proposer import Proposer
from tuner.tuning.proposers.surrogate import SurrogateProposer
from tuner.tuning.stages.final_test import FinalTest
from tuner.tuning.stages.front import FrontRace, FrontTest
from tuner.tuning.stages.race import Race
from tuner.tuning.stages.rule_test import FinalTests
from tuner.tuning.stages.search import SearchStage
from tuner.tuning.stages.stage import Stage
from tuner.tuning.test_size import usual_test_size


def tuning_pipeline(study: TuneStudy) -> Pipeline:
    """Returns the planner of a tuning study: a search, a race and a final test."""
    given = [study.defaults, *study.starts, *study.warm_configs]
    stages: list[Stage[Any]] = [SearchStage(_proposers(study), given)]
    evidence = evidence_of(study)
    if study.seeks_a_rule:
        from tuner.tuning.selection.context_model import ContextEvidence  # these are slow to import
        from tuner.tuning.stages.specialising import PortfolioTrial, Specialising

        # The trial of the specialists does part of a close race's work.
        evidence.settings = study.settings.varied({"race.close_share": study.settings.race.share})
        own = ContextEvidence(evidence)
        stages += [Specialising(own), PortfolioTrial(own), Race(study.starts), FinalTests()]
    elif len(study.objectives) == 1:
        stages += [Race(study.starts), FinalTest()]
    else:
        stages += [FrontRace(), FrontTest()]
    test_size = functools.partial(usual_test_size, study, study.settings.final_test)
    return Pipeline(evidence, stages, test_size)


def evidence_of(study: TuneStudy) -> Evidence:
    """Returns the object that will hold the study's runs, with its sources of cheaper ones."""
    evidence = Evidence(study, study.settings, study.growth[-1].batch if study.growth else 0)
    evidence.sources = cheap_sources(evidence, study.earlier_runs)
    return evidence


def _proposers(study: TuneStudy) -> list[Proposer[Any]]:
    if study.sampler == "random":
        return [RandomProposer()]
    if study.sampler in ("cmaes", "nsga2", "qmc"):
        return [ReplayedProposer(study.sampler)]
    # The other two learn from the runs, and so need some that were chosen without them.
    first: list[Proposer[Any]] = [InitialDesign()]
    if study.growth and study.growth[-1].parameters:
        first.append(AfterGrowth(study.growth[-1].parameters, study.growth[-1].spent))
    return [*first, SurrogateProposer() if study.sampler == "model" else TpeProposer()]
