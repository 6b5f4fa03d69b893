"""Plans a retest, whose only stage is the final test."""

from dataclasses import replace

from tuner.designs.retest.study import RetestStudy
from tuner.runs.allowance import Allowance, TestSize
from tuner.runs.plan import Plan
from tuner.runs.records import Findings
from tuner.space.parameter import Config
from tuner.tuning.evidence import Evidence
from tuner.tuning.pipeline import Pipeline
from tuner.tuning.settings import Settings
from tuner.tuning.stages.final_test import FinalTest, FinalTestState


class TestOfGiven(FinalTest):
    """Tests the given parameters, even if they are the defaults, which may break a constraint."""

    skips_defaults = False

    def __init__(self, params: Config) -> None:
        self._findings = Findings(best=params)

    def start(self, evidence: Evidence, allowance: Allowance) -> Plan[FinalTestState]:
        evidence.findings = self._findings
        return replace(super().start(evidence, allowance), findings=self._findings)


def retest_pipeline(study: RetestStudy, size: TestSize) -> Pipeline:
    return Pipeline(Evidence(study, Settings()), [TestOfGiven(study.params)], lambda runs: size)
