"""Works out what became of a study's rule in its test against the best single configuration."""

from tuner.designs.common.final_test import TestedConclusions
from tuner.tuning.stages.paired_runs import Picks, runs_by_task, runs_of_side
from tuner.tuning.stages.verdict import FailsOn, Verdict, judge


def verdict_on_rule(conclusions: TestedConclusions) -> Verdict | None:
    """Returns what the rule's test found, or None if a finished study has had none."""
    state, rule, best = conclusions.test_state.of_rule, conclusions.findings.rule, conclusions.best
    if conclusions.status != "finished" or not (state and state.decided and rule and best):
        return None
    study, history = conclusions.study, conclusions.history()
    picked, single = (
        runs_by_task(history, side) for side in (Picks(rule.pick, study), best.params)
    )
    return judge(
        study,
        [(picked[task], single[task]) for task in state.tasks],
        state.fails_on or FailsOn(),
        state.look or 1,
        state.looks or 1,
        runs_of_defaults=runs_of_side(history, best.params),
    )
