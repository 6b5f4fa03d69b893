"""The paragraph on a tuning study's method, for the user to adapt for a paper."""

from tuner.designs.common.earlier_looks import earlier_looks
from tuner.designs.common.final_test_report import final_test_methods
from tuner.designs.tune.conclusions import TuneConclusions
from tuner.designs.tune.growth.resuming import describe
from tuner.designs.tune.report.cheap_evidence import cheap_methods
from tuner.designs.tune.report.rule import rule_methods
from tuner.ledger.metadata import RULES
from tuner.report.presentation import Scope
from tuner.report.wording import AIMS, count
from tuner.tuning.phases import CONFIRM
from tuner.tuning.proposers.initial_design import InitialDesign
from tuner.tuning.proposers.optuna_samplers import TpeProposer

SAMPLERS = {
    "model": "Thompson sampling from a Gaussian process",
    "tpe": "Optuna's tree-structured Parzen estimator",
    "cmaes": "Optuna's CMA-ES",
    "qmc": "Optuna's scrambled Sobol sequence",
    "random": "uniform random sampling",
    "nsga2": "Optuna's NSGA-II",
}


def methods(conclusions: TuneConclusions, scope: Scope) -> str:
    study = conclusions.study
    tuned = {parameter.declared_name for parameter in study.space.free}
    sentences = [
        f"We tuned {count(len(tuned), 'parameter')} of {study.entries[0].name} with "
        f"{scope.tool}, in {scope.runs} on {scope.instances}.",
        search_methods(conclusions),
    ]
    looks = earlier_looks(conclusions, [study.warm_start] if study.warm_start else [])
    return " ".join(sentences) + looks + final_test_methods(conclusions) + rule_methods(conclusions)


def search_methods(conclusions: TuneConclusions) -> str:
    """Returns the sentences on how the search found its winner."""
    study = conclusions.study
    sentences = [
        _ranking(conclusions),
        _proposals(conclusions),
        _choice(conclusions),
        *_constraints(conclusions),
        *map(describe, study.growth),
    ]
    if conclusions.metadata.was_ended_early:
        sentences.append("The search was ended early on request, before its budget was used up.")
    if study.warm_start:
        sentences.append(f"The search began from the best of an earlier study, {study.warm_start}.")
    sentences += filter(None, [cheap_methods(conclusions)])
    return " ".join(sentences)


def _constraints(conclusions: TuneConclusions) -> list[str]:
    if not (texts := [each.constraint for each in conclusions.holdings]):
        return []
    return [
        f"The winner had to keep {' and '.join(texts)}, where a constraint on single runs may "
        "be broken in 5 % of them. A Gaussian process for each predicted where that is so."
    ]


def _proposals(conclusions: TuneConclusions) -> str:
    """Returns the sentence on where the configurations came from."""
    study = conclusions.study
    metadata, used = conclusions.metadata, conclusions.findings.proposers
    # An earlier release did not record its proposers, and always mixed in TPE.
    is_earlier = metadata.rules < RULES or metadata.runs_of_earlier_method
    if list(used) == [InitialDesign.name] and not is_earlier:
        return "The search went no further than its initial design, which is random."
    sampler = SAMPLERS[study.sampler]
    if study.sampler == "model" and (is_earlier or TpeProposer.name in used):
        sampler += ", mixed with Optuna's TPE"
    return f"After an initial design, configurations were proposed by {sampler}."


def _choice(conclusions: TuneConclusions) -> str:
    """Returns the sentence on how the winner was chosen, or was to be."""
    study = conclusions.study
    if conclusions.status != "finished":
        return "The choice is not final, since the study has not finished."
    if not any(run.phase == CONFIRM for run in conclusions.finished):
        return "The choice was made from the runs of the search, with no race."
    race = "run again"
    # In ledgers of format 1, which record no looks, the finalists were only run again.
    if len(study.objectives) == 1 and conclusions.test_state.look:
        race = f"raced, judged by {AIMS[study.aim]},"
    return f"The finalists were {race} on common instances and seeds before the choice was made."


def _ranking(conclusions: TuneConclusions) -> str:
    """Returns the sentences on what each run was ranked among, and where an unusual one ranked."""
    runs = conclusions.scored_runs
    by_instance = all(conclusions.blocks[run.id] == run.instance for run in runs)
    where = "on its instance"
    if not by_instance:
        where += " with its seed, since an F test suggested that the seed decides much of the cost"
    text = f"Each run was scored by the normal score of its rank among the runs {where}."
    study = conclusions.study
    is_fine = study.aim != "rank" and len(study.objectives) == 1 and study.sampler == "model"
    if is_fine and conclusions.metadata.rules >= RULES:
        text = (
            "Each run was measured by the logarithm of its objective, relative to the level of "
            f"the runs {where}. Its score was the mean of that figure, standardised, and of the "
            "normal score of its rank among all runs."
        )
    if any(run.outcome and run.outcome.failure for run in runs):
        text += " Failed runs ranked last."
    if any(run.was_capped for run in runs):
        how = "as lower bounds" if conclusions.study.caps_time else "by their estimated final cost"
        text += f" Runs that were clearly behind were capped, and ranked {how}."
    return text
