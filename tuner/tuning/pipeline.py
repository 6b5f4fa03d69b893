"""Runs a search's stages one after another."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from threadpoolctl import ThreadpoolController

from tuner.base.errors import BudgetTooSmall
from tuner.runs.allowance import Allowance, TestSize, Urgency
from tuner.runs.history import History
from tuner.runs.plan import Done, Plan, Wait
from tuner.runs.records import Run
from tuner.runs.serialization import from_json
from tuner.tuning.evidence import Evidence
from tuner.tuning.stages.stage import Stage
from tuner.tuning.time_budget import TimeBudget


class Pipeline:
    """A planner that asks each stage for batches until it is done, and then starts the next.

    The stage in progress is the one whose phase the last batch has. A changed budget starts the
    first stage again, with all the runs so far as its evidence.

    Args:
        evidence: The study and the settings, in the object that will also hold the runs.
        stages: The stages in order, each with a phase of its own.
        test_size: Gives the size of the final test after a budget of so many runs.
    """

    def __init__(
        self,
        evidence: Evidence,
        stages: Sequence[Stage[Any]],
        test_size: Callable[[int], TestSize] = lambda runs: TestSize(),
    ) -> None:
        self.evidence, self.stages = evidence, list(stages)
        self.budgeting = TimeBudget(evidence.study, evidence.settings.time_budget, test_size)
        self._threads = ThreadpoolController()

    def plan(self, history: History, allowance: Allowance) -> Plan[Any] | Wait | Done:
        """Returns the next batch of the stage in progress, or else of the next that has one."""
        self.evidence.refresh(history, allowance.workload.running if allowance.workload else ())
        # One thread leaves the cores to the workers, and adds up in the same order every time.
        with self._threads.limit(limits=1):
            current = self._stage_in_progress(history)
            for at in range(current or 0, len(self.stages)):
                answer = self._ask(at, at == current, allowance)
                if isinstance(answer, Wait):
                    return answer
                self.evidence.findings = answer.findings or self.evidence.findings
                if isinstance(answer, Plan):
                    findings = self.evidence.findings
                    fits = history.findings.log_models | self.evidence.fits
                    return replace(answer, findings=replace(findings, log_models=fits))
        if self.evidence.findings != history.findings:  # only a batch can store them
            last = history.batches[-1]
            return Plan(last.phase, [], last.state, self.evidence.findings)
        return Done()

    def keeps_details(self, run: Run) -> bool:
        """Whether the ledger keeps this run's solution and trace, as its stage decides."""
        return any(stage.phase == run.phase and stage.keeps_details(run) for stage in self.stages)

    def _stage_in_progress(self, history: History) -> int | None:
        if not history.batches or history.batches[-1].budget != self.evidence.study.budget:
            return None
        return [stage.phase for stage in self.stages].index(history.batches[-1].phase)

    def _ask(self, at: int, has_started: bool, allowance: Allowance) -> Plan[Any] | Wait | Done:
        evidence, stage, later = self.evidence, self.stages[at], self.stages[at + 1 :]
        if stage.phase.steers or not has_started:
            allowance = self.budgeting.priced(evidence, allowance, not stage.phase.steers)
        if allowance.urgency:  # the time that is left belongs to the final test
            allowance = replace(allowance, runs=allowance.spent)
        reserved = sum(each.reserve(evidence, allowance) for each in later)
        allowance = replace(allowance, reserved=reserved)
        if has_started:
            state = from_json(stage.state_type, evidence.history.batches[-1].state)
            return stage.step(evidence, state, allowance)
        if (missing := stage.needs(evidence, allowance)) is None:
            return stage.start(evidence, allowance)
        if evidence.history.all_known or allowance.urgency == Urgency.TIME_IS_UP:
            raise BudgetTooSmall(f"it is used up, and there is no {missing}")
        return Wait()
