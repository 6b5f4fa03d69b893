"""Decides when one search may plan, and what its planner is told."""

from collections.abc import Sequence
from dataclasses import replace

from tuner.execution.loop.cadence import EagerCadence, LaggedCadence
from tuner.execution.loop.pacing import Pacer
from tuner.execution.pool.pool import Pool
from tuner.runs.allowance import Allowance, Pace, Running, Urgency, Workload
from tuner.runs.history import History, full_runs
from tuner.runs.planner import Planner
from tuner.study.study import Study


class SearchPlanning:
    """A search in progress: its history, its planner, and the cadence at which that is asked."""

    def __init__(self, study: Study, history: History, planner: Planner) -> None:
        self.study, self.history, self.planner = study, history, planner
        self.cadence: LaggedCadence | EagerCadence = EagerCadence(history)
        if study.repeatable:
            self.cadence = LaggedCadence(history, study.batch or 1)

    @property
    def expected_runs(self) -> int:
        """How many full runs the search is expected to have in the end."""
        history = self.history
        more = self.planner.budgeting.expected_runs - history.spent if history.is_steering else 0
        return full_runs(history.runs) + max(more, 0)

    @property
    def is_held_back_to_repeat(self) -> bool:
        """Whether idle workers are now the price of repeatability, and not of ending a stage."""
        return isinstance(self.cadence, LaggedCadence) and not self.cadence.waiting_for_all

    def may_plan(self, pool: Pool, pacer: Pacer, done: int, unfinished: int) -> bool:
        """Whether the planner should be asked now. The two counts are of the whole study's runs."""
        elapsed = pacer.elapsed
        urgency = self.planner.budgeting.urgency(elapsed)
        is_hurried = urgency or self.planner.budgeting.is_finishing
        if is_hurried and isinstance(self.cadence, LaggedCadence):
            # To keep the time matters more than to repeat.
            self.cadence = EagerCadence(self.history)
        if not urgency and self._is_untimed(pacer, done) and unfinished and pool.spare >= 0:
            return False
        if isinstance(self.cadence, LaggedCadence):
            return self.cadence.may_plan()
        is_late = urgency == Urgency.TIME_IS_UP or (urgency and self.history.is_steering)
        # A late search skips the queue, and does not wait for a worker to come free.
        spare = min(pool.spare, -1) if is_late else pool.spare
        return self.cadence.may_plan(spare, pacer.capacity(pool.ready), done, elapsed)

    def allowance(
        self, pool: Pool, pacer: Pacer, pace: Pace, running: Sequence[Running], done: int
    ) -> Allowance:
        """Returns what the planner is told for the next batch."""
        history, budgeting, workload = self.history, self.planner.budgeting, None
        if isinstance(self.cadence, EagerCadence):
            own = [each for each in running if each.run.search == history.search.id]
            workload = Workload(pace.workers, max(-pool.spare, 0), own)
        at_once = self.cadence.at_once
        if self._is_untimed(pacer, done):
            at_once = max(workload.idle, 1) if workload else pace.workers
        allowance = budgeting.allowance(history, pace)
        urgency = budgeting.urgency(pace.elapsed) if workload else Urgency.NONE
        return replace(allowance, at_once=at_once, workload=workload, urgency=urgency)

    def note_planning_time(self, seconds: float) -> None:
        if isinstance(self.cadence, EagerCadence):
            self.cadence.planning_seconds = seconds

    def _is_untimed(self, pacer: Pacer, done: int) -> bool:
        """Whether a budget or a cap has yet to learn how long runs take.

        Until it has, only as many runs are planned as can start at once.
        """
        study = self.study
        if study.caps_time and not study.repeatable and not done:
            return True
        return bool(study.budget.time) and not pacer.knows_the_rate
