"""The study loop: plan, hand out, record. Starting and resuming are the same code."""

import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import Any

from tuner.base.errors import StudyFailed
from tuner.base.priority import yield_this_thread
from tuner.base.units import format_duration
from tuner.execution.jobs import job_of
from tuner.execution.loop.allowances import BudgetEstimator
from tuner.execution.loop.cadence import EagerSchedule, LaggedSchedule
from tuner.execution.loop.overdue import Peers
from tuner.execution.loop.pacing import Pace, Pacer
from tuner.execution.loop.progress import Progress, ProgressUpdate
from tuner.execution.loop.stopping import FailureCount
from tuner.execution.loop.watch import Watch
from tuner.execution.pool.pool import Pool
from tuner.ledger.ledger import Ledger
from tuner.runs.history import History, Plan
from tuner.runs.planner import Planner, Running, Urgency, Wait, Workload
from tuner.runs.records import TEST, Outcome, Run, State
from tuner.study.study import Study

LOOK_SECONDS = 0.2  # between looks at the clock and at the runs in progress
PATIENCE = 1 / 8  # of the time that is left: the most that an overdue run may take

Planning = Future[Plan[Any] | Wait | None]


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
        pool: Pool,
        progress: Progress,
    ) -> None:
        self._study, self._planner, self._ledger, self._pacer = study, planner, ledger, pacer
        self._history, self._pool, self._progress = history, pool, progress
        self._budget_estimator = budget_estimator
        metadata = ledger.metadata()
        self._schedule: LaggedSchedule | EagerSchedule = (
            LaggedSchedule(history, study.batch or 1, metadata.lag)
            if study.repeatable
            else EagerSchedule(history)
        )
        self._count = FailureCount(history.runs, metadata.false_starts)
        self._peers = Peers(study, history.runs)
        self._watch = Watch(study, ledger, progress.say, pacer.elapsed)
        self._total = len(history.runs)
        self._next_look = self._planning_since = 0.0

    def run(self, should_pause: Callable[[], bool]) -> bool:
        """True when the study is complete, False when it was asked to pause."""
        self._submit([run for run in self._history.runs if run.outcome is None])
        planning: Planning | None = None
        complete = False
        # A thread plans, so that no worker waits for its next run while the model is fitted.
        with ThreadPoolExecutor(1, "planner", yield_this_thread) as thread:
            while not complete and not should_pause():
                if self._pacer.elapsed >= self._next_look:
                    self._look_around()
                if planning is None and self._may_plan():
                    planning = self._start_planning(thread)
                    planning.add_done_callback(lambda _: self._pool.wake())
                self._exchange(planning is not None)
                if planning is not None and planning.done():
                    complete, planning = self._adopt(planning.result()), None
        self._record(self._pool.last_results())
        self._watch.close(self._running())
        return complete

    def _running(self) -> list[Running]:
        return self._peers.judge(self._pool.running())

    def _pace(self, running: list[Running]) -> Pace:
        unfinished = len(self._history.runs) - self._count.done
        workers = self._pool.expected
        return self._pacer.pace(unfinished, workers, [each.seconds for each in running])

    def _look_around(self) -> None:
        elapsed, running = self._pacer.elapsed, self._running()
        self._next_look = elapsed + LOOK_SECONDS
        self._watch.look(running)
        for each in running:
            if each.overdue and each.seconds > PATIENCE * (self._budget_estimator.end - elapsed):
                self._stop(each)
        if self._budget_estimator.urgency(elapsed) and isinstance(self._schedule, LaggedSchedule):
            self._schedule = EagerSchedule(self._history)  # the time budget comes first
        if self._progress.due():
            self._progress.update(self._progress_update(running))

    def _stop(self, overdue: Running) -> None:
        self._pool.stop(overdue.run)
        cause = f"was stopped after {format_duration(overdue.seconds)}, to keep the time budget"
        outcome = Outcome(seconds=overdue.seconds, failure="timeout", error=cause)
        outcome.started, outcome.wall = time.time() - overdue.seconds, overdue.seconds
        self._record([(overdue.run, outcome)])

    def _may_plan(self) -> bool:
        pool, elapsed, history = self._pool, self._pacer.elapsed, self._history
        urgency = self._budget_estimator.urgency(elapsed)
        if urgency == Urgency.TIME_IS_UP and not self._count.done:
            raise StudyFailed(
                "no run finished within the time budget. Raise budget.time, or add run.timeout if "
                "the solver hangs"
            )
        is_untimed = self._is_untimed() and not urgency
        if is_untimed and pool.spare >= 0 and self._count.done < len(history.runs):
            return False
        if isinstance(self._schedule, LaggedSchedule):
            return self._schedule.may_plan()
        is_testing = bool(history.batches) and history.batches[-1].phase == TEST
        is_late = urgency == Urgency.TIME_IS_UP or (urgency and not is_testing)
        spare = min(pool.spare, 0) if is_late else pool.spare
        capacity = self._pacer.capacity(pool.ready)
        return self._schedule.may_plan(spare, capacity, self._count.done, elapsed)

    def _is_untimed(self) -> bool:
        """Until a run has shown how long they take, budgets and caps plan only what can start."""
        study = self._study
        if study.caps_time and not study.repeatable and not self._count.done:
            return True
        return bool(study.budget.time) and not self._pacer.knows_the_rate

    def _start_planning(self, thread: ThreadPoolExecutor) -> Planning:
        history, pool, running = self._history, self._pool, self._running()
        pace, at_once, workload = self._pace(running), self._schedule.at_once, None
        if isinstance(self._schedule, EagerSchedule):
            workload = Workload(pace.workers, max(-pool.spare, 0), running)
        if self._is_untimed():
            at_once = max(workload.idle, 1) if workload else pace.workers
        budget = self._budget_estimator.at(history, pace, running if workload else ())
        urgency = self._budget_estimator.urgency(pace.elapsed) if workload else Urgency.NONE
        self._total = len(history.runs)
        if not history.batches or history.batches[-1].phase != TEST:
            self._total += max(budget.runs - history.spent, 0) + 2 * budget.test.first
        self._planning_since = pace.elapsed
        budget = replace(budget, at_once=at_once, workload=workload, urgency=urgency)
        return thread.submit(self._planner.plan, history, budget)

    def _exchange(self, is_planning: bool) -> None:
        pool, schedule = self._pool, self._schedule
        idle = None
        if isinstance(schedule, LaggedSchedule) and pool.ready and not schedule.waiting_for_all:
            idle = 0 if is_planning else max(-pool.spare, 0) / pool.ready
        self._record(pool.exchange(LOOK_SECONDS))
        self._watch.idleness.note(self._pacer.elapsed, idle)

    def _adopt(self, plan: Plan[Any] | Wait | None) -> bool:
        """Whether the study is complete."""
        if plan is None:
            self._count.require_a_result()
        elif isinstance(plan, Wait):
            self._schedule.wait()
        else:
            batch, trials, runs = self._history.add(plan)
            self._ledger.add_batch(batch, trials, runs)
            self._submit(runs)
            if isinstance(self._schedule, EagerSchedule):
                self._schedule.planning_seconds = self._pacer.elapsed - self._planning_since
        return plan is None

    def _submit(self, runs: list[Run]) -> None:
        for run in runs:
            trial = self._history.trials[run.trial]
            detailed = self._planner.keeps_details(run)
            self._pool.add(run, job_of(self._study, trial, run, detailed))

    def _record(self, finished: list[tuple[Run, Outcome]]) -> None:
        if not finished:
            return
        outcomes = [(run.id, outcome) for run, outcome in finished]
        self._ledger.add_outcomes(outcomes, elapsed=self._pacer.elapsed)
        for run, outcome in finished:
            outcome.detail, run.outcome = None, outcome
            self._pacer.note(outcome, self._pool.size)
            self._peers.note(run, outcome)
            self._count.note(outcome)
            if outcome.warning:
                self._watch.pass_on(outcome.warning)
        self._count.require_a_success()

    def _progress_update(self, running: list[Running]) -> ProgressUpdate:
        history, done, pace = self._history, self._count.done, self._pace(running)
        total = max(self._total, len(history.runs))
        left = (total - done) / pace.rate if pace.rate else None
        if limit := self._study.budget.time:
            left = max(min(left or limit, limit - pace.elapsed), 0)
        return ProgressUpdate(
            phase=running[-1].run.phase if running else history.runs[-1].phase if done else "",
            done=done,
            total=total,
            failures=self._count.failures,
            busy=len(running),
            workers=self._pool.ready,
            seconds_left=left,
            best=self._study.space.shown(history.state.best) if history.state.best else None,
            overdue=[each for each in running if each.overdue],
        )
