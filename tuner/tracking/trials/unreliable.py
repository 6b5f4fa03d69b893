"""Finds the trials that no table of trials may show first, because they fail or are infeasible."""

from tuner.base.notes import some
from tuner.report.conclusions import Conclusions
from tuner.runs.objective import loss
from tuner.statistics.reliability import Reliability


def unreliable_trials(conclusions: Conclusions) -> dict[int, str]:
    """Returns a clause on each such trial, such as "failed in every run on a", by the trial's id.

    The study's best trial is never among them, since its design has already weighed its failures.
    """
    study, runs = conclusions.study, conclusions.scored_runs
    reliability = Reliability.of(
        [run.trial for run in runs],
        [study.instances[run.instance].name for run in runs],
        [loss(study, run.outcome) for run in runs],
    )
    found = dict.fromkeys(reliability.often_failing, "fails clearly more often than another trial")
    for trial in reliability.set_aside:
        found[trial] = f"failed in every run on {some(reliability.fails_on[trial])}"
    for trial, breaches in conclusions.breaches.items():
        found.setdefault(trial, f"breaks the constraint {breaches[0].constraint}")
    best = conclusions.best if found else None
    return {trial: why for trial, why in found.items() if best is None or trial != best.trial}
