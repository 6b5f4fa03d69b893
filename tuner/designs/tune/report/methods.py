"""The paragraph on a tuning study's method, for the user to adapt for a paper."""

from tuner.designs.common.final_test_report import (
    final_test_methods,
)
from tuner.designs.tune.conclusions import TuneConclusions
from tuner.designs.tune.growth.resuming import describe
from tuner.designs.tune.study import TuneStudy
from tuner.report.presentation import Scope
from tuner.report.wording import AIMS, count

SAMPLERS = {
    "model": "Thompson sampling from a Gaussian process, mixed with Optuna's TPE",
    "tpe": "Optuna's tree-structured Parzen estimator",
    "cmaes": "Optuna's CMA-ES",
    "qmc": "Optuna's scrambled Sobol sequence",
    "random": "uniform random sampling",
    "nsga2": "Optuna's NSGA-II",
}


def methods(conclusions: TuneConclusions, scope: Scope) -> str:
    study, race = conclusions.study, "run again"
    # In ledgers of format 1, which record no looks, the finalists were only run again.
    if len(study.objectives) == 1 and (
        conclusions.test_state.look or conclusions.status != "finished"
    ):
        race = f"raced against the defaults, judged by {AIMS[study.aim]},"
    tuned = {parameter.declared_name for parameter in study.space.free}
    capped = " Runs that were clearly behind were capped." if study.capping else ""
    return (
        f"We tuned {count(len(tuned), 'parameter')} of {study.entries[0].name} with "
        f"{scope.tool}, in {scope.runs} on {scope.instances}. Each run was scored by the normal "
        "score of its rank on its instance. Configurations were proposed by "
        f"{SAMPLERS[study.sampler]}, and the finalists were {race} on common instances and "
        f"seeds before the choice was made.{capped}{_growth_methods(study)}"
        f"{final_test_methods(conclusions)}"
    )


def _growth_methods(study: TuneStudy) -> str:
    text = "".join(f" {describe(record)}" for record in study.growth)
    if tests := sum(record.was_tested for record in study.growth):
        text += f" We had seen {count(tests, 'earlier final test')}, and made a new one."
    return text
