"""Plans a retest, whose only stage is the final test."""

from dataclasses import replace

from tuner.designs.retest.study import RetestStudy
from tuner.runs.allowance import Allowance, TestSize
from tuner.runs.plan import Plan
from tuner.runs.records import Findings
from tuner.tuning.evidence import Evidence
from tuner.tuning.pipeline import Pipeline
from tuner.tuning.settings import Settings
from tuner.tuning.stages.final_test import FinalTest, FinalTestState
from tuner.tuning.stages.paired_runs import Picks, Side


class TestOfGiven(FinalTest):
    """Tests the given parameters, even if they are the defaults, which may break a constraint."""

    skips_defaults = False

    def __init__(self, study: RetestStudy) -> None:
        self._findings = Findings(best=study.params)
        self._tested = Picks(study.rule.pick, study) if study.rule else study.params

    def sides(self, evidence: Evidence) -> list[Side]:
        return [self._tested, evidence.study.defaults]

    def start(self, evidence: Evidence, allowance: Allowance) -> Plan[FinalTestState]:
        evidence.findings = self._findings
        return replace(super().start(evidence, allowance), findings=self._findings)


def retest_pipeline(study: RetestStudy, size: TestSize) -> Pipeline:
    return Pipeline(Evidence(study, Settings()), [TestOfGiven(study)], lambda runs: size)
