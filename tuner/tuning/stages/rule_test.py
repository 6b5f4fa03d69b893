"""The test of a rule against the best single configuration, which follows the final test.

It is the same test on the same tasks, so the single configuration's runs serve both.
"""

from dataclasses import replace

from tuner.runs.allowance import Allowance
from tuner.runs.plan import Done, Plan, Wait
from tuner.runs.records import Findings
from tuner.tuning.evidence import Evidence
from tuner.tuning.stages.final_test import FinalTest, FinalTestState, allowed_runs, first_look
from tuner.tuning.stages.paired_runs import Picks, Side
from tuner.tuning.stages.verdict import Verdict
from tuner.tuning.test_size import within

SIDES = 3  # the defaults, the single configuration and the rule


class _RuleTest(FinalTest):
    def sides(self, evidence: Evidence) -> list[Side]:
        rule, best = evidence.findings.rule, evidence.findings.best
        assert rule is not None and best is not None
        return [Picks(rule.pick, evidence.study), best]

    def decided(self, evidence: Evidence, verdict: Verdict) -> Findings:
        return evidence.findings


class FinalTests(FinalTest):
    """Tests the winner against the defaults, and then any rule against whichever was chosen."""

    def start(self, evidence: Evidence, allowance: Allowance) -> Plan[FinalTestState]:
        study, size = evidence.study, allowance.test
        if evidence.findings.rule is None:
            return super().start(evidence, allowance)
        sides = 2 if study.test_runs is None else SIDES
        size = within(study, size, allowed_runs(evidence, allowance) // sides)
        plan = super().start(evidence, replace(allowance, test=size))
        of_rule = first_look(evidence, size) if size.first else None
        return replace(plan, state=replace(plan.state, of_rule=of_rule))

    def step(
        self, evidence: Evidence, state: FinalTestState, allowance: Allowance
    ) -> Plan[FinalTestState] | Wait | Done:
        answer = super().step(evidence, state, allowance)
        if isinstance(answer, Done) and state.of_rule:
            answer = _RuleTest().step(evidence, state.of_rule, allowance)
            if isinstance(answer, Plan):
                return replace(answer, state=replace(state, of_rule=answer.state))
        return answer
