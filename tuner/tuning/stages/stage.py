"""The protocol of a stage."""

from abc import ABC, abstractmethod
from typing import Generic

from tuner.runs.allowance import Allowance
from tuner.runs.plan import Done, Plan, State, Wait
from tuner.runs.records import Phase, Run
from tuner.tuning.evidence import Evidence


class Stage(ABC, Generic[State]):
    """One part of a study, such as the search or the race. The pipeline calls these methods.

    A stage remembers nothing between batches but the state in its plan, which the ledger stores. It
    hands its results to later stages as findings. A new stage needs only a phase, a type of state
    and `step`.
    """

    phase: Phase
    state_type: type[State]  # a dataclass

    def reserve(self, evidence: Evidence, allowance: Allowance) -> int:
        """Returns how many runs of the budget the stages before this one must leave for it."""
        return 0

    def needs(self, evidence: Evidence, allowance: Allowance) -> str | None:
        """Names what is still missing before the stage may start, or returns None if nothing is.

        The study waits for runs in progress. Without any, it stops, and says "there is no ...".
        """
        return None

    def start(self, evidence: Evidence, allowance: Allowance) -> Plan[State] | Wait | Done:
        """Returns the stage's first batch. It is called again after the budget was raised."""
        return self.step(evidence, self.state_type(), allowance)

    @abstractmethod
    def step(
        self, evidence: Evidence, state: State, allowance: Allowance
    ) -> Plan[State] | Wait | Done:
        """Returns the stage's next batch, given the state of its last one."""

    def keeps_details(self, run: Run) -> bool:
        """Whether the ledger keeps the solution and the trace of this run of the stage."""
        return not self.phase.steers
