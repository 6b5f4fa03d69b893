"""The study loop: plan, hand out, record. Starting and resuming are the same code."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any

from tuner.base.errors import StudyFailed
from tuner.execution.budget import BudgetEstimator
from tuner.execution.history import History, Plan
from tuner.execution.jobs import make_job
from tuner.execution.pacing import Pacer
from tuner.execution.planner import Planner, PlanningLag, Wait
from tuner.execution.pool import Pool
from tuner.execution.progress import Progress, ProgressUpdate
from tuner.ledger.ledger import Ledger
from tuner.ledger.records import TEST, Outcome, Run, State
from tuner.study.study import Study

FAILURES_BEFORE_STOP = (
    10  # first runs that may all fail; doubled each time that a study stops for it
)
IDLE_WAIT, PLANNING_WAIT = 0.2, 0.003


def load_history(folder: Path, state_type: type[State]) -> History[State]:
    """Reads the history on a connection of its own, so that a thread can do it while Ray starts."""
    with Ledger(folder) as ledger:
        trials, runs = ledger.contents()
        return History(state_type, trials, ledger.batches(state_type), runs)


class StudyLoop:
    def __init__(
        self,
        study: Study,
        planner: Planner[Any],
        budget_estimator: BudgetEstimator,
        history: History[Any],
        ledger: Ledger,
        pacer: Pacer,
    ) -> None:
        self._study, self._planner, self._ledger, self._pacer = study, planner, ledger, pacer
        self._history, runs = history, history.runs
        metadata = ledger.metadata()
        self._lag = PlanningLag(self._history, metadata.lag)
        self._budget_estimator = budget_estimator
        outcomes = [run.outcome for run in runs if run.outcome]
        self._done = len(outcomes)
        self._failures = sum(outcome.failure is not None for outcome in outcomes)
        self._failures_before_stop = FAILURES_BEFORE_STOP * 2 ** min(metadata.false_starts, 10)
        self._total = len(runs)

    def run(self, pool: Pool, progress: Progress, should_pause: Callable[[], bool]) -> bool:
        """True when the study is complete, False when it was asked to pause."""
        self._submit(pool, [run for run in self._history.runs if run.outcome is None])
        planning: Future[Plan[Any] | Wait | None] | None = None
        # A thread plans, so that no worker waits for its next run while the model is fitted.
        with ThreadPoolExecutor(1, "planner") as thread:
            while not should_pause():
                if planning is None and not self._awaits_a_timing() and self._lag.may_plan():
                    planning = self._start_planning(thread, pool)
                self._record(pool.exchange(PLANNING_WAIT if planning else IDLE_WAIT))
                if planning is not None and planning.done():
                    plan, planning = planning.result(), None
                    if plan is None:
                        self._require_a_result()
                        return True
                    self._adopt(plan, pool)
                if progress.due():
                    progress.update(self._progress_update(pool))
        return False

    def _awaits_a_timing(self) -> bool:
        """A budget in time plans nothing more until one run has shown how long they take."""
        waiting = self._done < len(self._history.runs)
        return bool(self._study.budget.time) and waiting and self._pacer.pace(0, 1).rate is None

    def _start_planning(
        self, thread: ThreadPoolExecutor, pool: Pool
    ) -> Future[Plan[Any] | Wait | None]:
        history = self._history
        pace = self._pacer.pace(len(history.runs) - self._done, pool.ready or pool.size)
        budget = self._budget_estimator.at(history, pace)
        self._total = len(history.runs)
        if not history.batches or history.batches[-1].phase != TEST:
            self._total += max(budget.runs - history.spent, 0) + 2 * budget.test.first
        return thread.submit(self._planner.plan, history, budget)

    def _adopt(self, plan: Plan[Any] | Wait, pool: Pool) -> None:
        if isinstance(plan, Wait):
            self._lag.waiting_for_all = True
            return
        batch, trials, runs = self._history.add(plan)
        self._ledger.add_batch(batch, trials, runs)
        self._submit(pool, runs)

    def _submit(self, pool: Pool, runs: list[Run]) -> None:
        for run in runs:
            trial = self._history.trials[run.trial]
            detailed = self._planner.keeps_details(run)
            job = make_job(
                self._study, trial.entry, trial.params, run.instance, trial.id, run.seed, detailed
            )
            pool.add(run, job)

    def _record(self, finished: list[tuple[Run, Outcome]]) -> None:
        if not finished:
            return
        outcomes = [(run.id, outcome) for run, outcome in finished]
        self._ledger.add_outcomes(outcomes, elapsed=self._pacer.elapsed)
        for run, outcome in finished:
            outcome.detail, run.outcome = None, outcome
            self._pacer.note(outcome)
            self._done += 1
            self._failures += outcome.failure is not None
        self._require_a_success(at_least=self._failures_before_stop)

    def _require_a_success(self, at_least: int) -> None:
        if not self._failures == self._done >= at_least:
            return
        first = [run.outcome for run in self._history.runs[:at_least]]
        # An infeasible run is a working solver's answer, so the search goes on to the budget's end.
        infeasible = any(outcome and outcome.failure == "infeasible" for outcome in first)
        if all(first) and not infeasible:
            raise AllRunsFailed(f"the first {self._done} runs all failed")

    def _require_a_result(self) -> None:
        if not self._failures == self._done > 0:
            return
        if any(run.outcome and run.outcome.failure == "infeasible" for run in self._history.runs):
            raise AllRunsFailed(
                f"none of its {self._done} runs was feasible. Give a feasible `start`, narrower "
                "ranges or a larger budget"
            )
        raise AllRunsFailed(f"the first {self._done} runs all failed")

    def _progress_update(self, pool: Pool) -> ProgressUpdate:
        history = self._history
        total = max(self._total, len(history.runs))
        rate = self._pacer.pace(0, pool.ready or pool.size).rate
        return ProgressUpdate(
            phase=history.runs[min(self._done, len(history.runs) - 1)].phase
            if history.runs
            else "",
            done=self._done,
            total=total,
            failures=self._failures,
            busy=pool.busy,
            workers=pool.ready,
            seconds_left=(total - self._done) / rate if rate else None,
            best=history.state.best,
        )


class AllRunsFailed(StudyFailed):
    """No run has succeeded, so the solver or the study needs mending."""
