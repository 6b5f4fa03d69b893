"""The paragraph on a tuning study's method, for the user to adapt for a paper."""

from tuner.designs.common.earlier_looks import earlier_looks
from tuner.designs.common.final_test_report import final_test_methods
from tuner.designs.tune.conclusions import TuneConclusions
from tuner.designs.tune.growth.resuming import describe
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
    sentences = [
        f"We tuned {count(len(tuned), 'parameter')} of {study.entries[0].name} with "
        f"{scope.tool}, in {scope.runs} on {scope.instances}.",
        _ranking(conclusions),
        f"Configurations were proposed by {SAMPLERS[study.sampler]}, and the finalists were {race} "
        "on common instances and seeds before the choice was made.",
        *map(describe, study.growth),
    ]
    if conclusions.metadata.was_ended_early:
        sentences.append("The search was ended early on request, before its budget was used up.")
    if study.warm_start:
        sentences.append(f"The search began from the best of an earlier study, {study.warm_start}.")
    related = [study.warm_start] if study.warm_start else []
    looks = earlier_looks(conclusions, related)
    return " ".join(sentences) + looks + final_test_methods(conclusions)


def _ranking(conclusions: TuneConclusions) -> str:
    """Returns the sentences on what each run was ranked among, and where an unusual one ranked."""
    runs = conclusions.scored_runs
    by_instance = all(conclusions.blocks[run.id] == run.instance for run in runs)
    where = "on its instance"
    if not by_instance:
        where += " with its seed, since the seed decided much of the cost"
    text = f"Each run was scored by the normal score of its rank among the runs {where}."
    if any(run.outcome and run.outcome.failure for run in runs):
        text += " Failed runs ranked last."
    if any(run.was_capped for run in runs):
        how = "as lower bounds" if conclusions.study.caps_time else "by their estimated final cost"
        text += f" Runs that were clearly behind were capped, and ranked {how}."
    return text
