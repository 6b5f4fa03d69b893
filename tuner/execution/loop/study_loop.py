"""The study loop: plans batches, hands their runs to the workers, and records the outcomes.

Starting a study and resuming one are the same code.
"""

import time
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

from tuner.base.errors import StudyFailed
from tuner.base.priority import yield_this_thread
from tuner.base.units import format_duration
from tuner.execution.jobs import job_of
from tuner.execution.loop.pacing import Pacer
from tuner.execution.loop.planning import SearchPlanning
from tuner.execution.loop.progress import Progress, progress_of
from tuner.execution.loop.recording import Recorder
from tuner.execution.loop.watch import Watch
from tuner.execution.pool.pool import Pool
from tuner.ledger.ledger import Ledger
from tuner.runs.allowance import Pace, Running
from tuner.runs.plan import Done, Plan, Wait
from tuner.runs.records import Outcome, Run
from tuner.study.study import Study

LOOK_SECONDS = 0.2  # between looks at the clock and at the runs in progress
PATIENCE = 1 / 8  # an overdue run is stopped once it has taken this share of the time that is left


@dataclass(frozen=True)
class _Question:
    """A planner that has been asked for its next batch."""

    search: SearchPlanning
    answer: Future[Plan[Any] | Wait | Done]
    asked_at: float  # the study's elapsed seconds


class StudyLoop:
    """Runs a study's searches on one pool of workers. They take turns to plan."""

    def __init__(
        self,
        study: Study,
        searches: Sequence[SearchPlanning],
        ledger: Ledger,
        pacer: Pacer,
        pool: Pool,
        progress: Progress,
    ) -> None:
        self._study, self._searches, self._pacer = study, searches, pacer
        self._pool, self._progress = pool, progress
        runs = [run for search in searches for run in search.history.runs]
        self._recorder = Recorder(study, ledger, pacer, runs)
        self._count = self._recorder.count
        self._watch = Watch(study, ledger, progress.say, pacer.elapsed)
        self._end = min(search.planner.budgeting.end for search in searches)
        self._turns = deque(searches)  # those that are not complete, the next to plan first
        self._next_look = 0.0

    def run(self, should_pause: Callable[[], bool], planning: Executor | None = None) -> bool:
        """Returns True once the study is complete, or False if it was asked to pause first.

        The planners run in `planning`. By default that is a thread, so that no worker has to wait
        for its next run while a model is fitted.
        """
        for search in self._searches:
            self._submit(search, [run for run in search.history.runs if run.outcome is None])
        question = None
        with planning or ThreadPoolExecutor(1, "planner", yield_this_thread) as executor:
            while self._turns and not should_pause():
                if self._pacer.elapsed >= self._next_look:
                    self._look_around()
                question = question or self._ask_a_planner(executor)
                self._exchange(is_planning=question is not None)
                if question and question.answer.done():
                    self._adopt(question)
                    question = None
        self._record(self._pool.last_results())
        self._watch.close(self._running())
        return not self._turns

    def _running(self) -> list[Running]:
        return self._recorder.peers.judge(self._pool.running())

    def _pace(self, running: list[Running]) -> Pace:
        seconds = [each.seconds for each in running]
        return self._pacer.pace(self._count.unfinished, self._pool.expected, seconds)

    def _look_around(self) -> None:
        """Deals with overdue runs, and shows the progress."""
        elapsed, running = self._pacer.elapsed, self._running()
        self._next_look = elapsed + LOOK_SECONDS
        self._watch.look(running)
        for each in running:
            if each.overdue and each.seconds > PATIENCE * (self._end - elapsed):
                self._stop(each)
        if self._progress.due():
            pace, ready = self._pace(running), self._pool.ready
            self._progress.update(
                progress_of(self._study, self._searches, self._count, pace, running, ready)
            )

    def _stop(self, overdue: Running) -> None:
        self._pool.stop(overdue.run)
        cause = f"was stopped after {format_duration(overdue.seconds)}, to keep the time budget"
        outcome = Outcome(seconds=overdue.seconds, failure="timeout", error=cause)
        outcome.started, outcome.wall = time.time() - overdue.seconds, overdue.seconds
        self._record([(overdue.run, outcome)])

    def _ask_a_planner(self, executor: Executor) -> _Question | None:
        """Starts the planner of the next search that is ready for a batch, if any is."""
        pool, pacer, count = self._pool, self._pacer, self._count
        if pacer.elapsed >= self._end and not count.done:
            raise StudyFailed(
                "no run finished within the time budget. Raise budget.time, or add run.timeout if "
                "the solver hangs"
            )
        for _ in range(len(self._turns)):
            search = self._turns[0]
            self._turns.rotate(-1)
            if search.may_plan(pool, pacer, count.done, count.unfinished):
                running = self._running()
                pace = self._pace(running)
                allowance = search.allowance(pool, pacer, pace, running, count.done)
                answer = executor.submit(search.planner.plan, search.history, allowance)
                answer.add_done_callback(lambda _: pool.wake())
                return _Question(search, answer, pace.elapsed)
        return None

    def _exchange(self, is_planning: bool) -> None:
        """Lets the pool hand out runs and collect outcomes, and notes how idle it was."""
        pool, idle_share = self._pool, None
        if pool.ready and any(search.is_held_back_to_repeat for search in self._turns):
            idle_share = 0 if is_planning else max(-pool.spare, 0) / pool.ready
        self._record(pool.exchange(LOOK_SECONDS))
        self._watch.idleness.note(self._pacer.elapsed, idle_share)

    def _adopt(self, question: _Question) -> None:
        search, answer = question.search, question.answer.result()
        if isinstance(answer, Plan):
            self._submit(search, self._recorder.add_batch(search.history, answer))
            search.note_planning_time(self._pacer.elapsed - question.asked_at)
        elif isinstance(answer, Wait):
            search.cadence.wait()
        else:
            self._turns.remove(search)
            if not self._turns:
                self._count.require_a_result()

    def _submit(self, search: SearchPlanning, runs: list[Run]) -> None:
        for run in runs:
            trial, is_detailed = search.history.trials[run.trial], search.planner.keeps_details(run)
            self._pool.add(run, job_of(self._study, trial, run, is_detailed))

    def _record(self, finished: list[tuple[Run, Outcome]]) -> None:
        if not finished:
            return
        self._recorder.add_outcomes(finished, self._pool.size)
        for _, outcome in finished:
            if outcome.warning:
                self._watch.pass_on(outcome.warning)
        self._count.require_a_success()
