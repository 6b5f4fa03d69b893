"""The study loop: plans batches, hands their runs to the workers, and records the outcomes.

Starting a study and resuming one are the same code.
"""

import itertools
import math
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

from tuner.base.errors import BudgetTooSmall, MachineTrouble
from tuner.base.priority import yield_this_thread
from tuner.execution.jobs import job_of
from tuner.execution.loop.outages import PROBE, Outages
from tuner.execution.loop.overdue import runs_to_stop, stopped_outcome
from tuner.execution.loop.pacing import Pacer
from tuner.execution.loop.planning import SearchPlanning
from tuner.execution.loop.progress import Progress, progress_of
from tuner.execution.loop.recording import Recorder
from tuner.execution.loop.watch import Watch
from tuner.execution.pool.pool import Pool
from tuner.ledger.home import FINISH
from tuner.ledger.ledger import Ledger
from tuner.runs.allowance import Pace, Running
from tuner.runs.plan import Done, Plan, Wait
from tuner.runs.records import Outcome, Run
from tuner.runs.seeds import derive_seed
from tuner.study.study import Study

LOOK_SECONDS = 0.2  # between looks at the clock and at the runs in progress
LATE_LOOK_SECONDS = 0.05  # the same, once the time is up


@dataclass(frozen=True)
class _Question:
    """A planner that has been asked for its next batch."""

    search: SearchPlanning
    answer: Future[Plan[Any] | Wait | Done]
    asked_at: float  # the study's elapsed seconds


class StudyLoop:
    """Runs a study's searches on one pool of workers.

    They take turns to plan, except that the one which judges the others' winners waits for those.
    """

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
        self._recorder = Recorder(study, ledger, pacer, runs, self._peer_group_of)
        self._count = self._recorder.count
        targets = [entry.target for entry in study.entries]
        self._first_with_target = [targets.index(target) for target in targets]
        self._outages = Outages(runs, self._solver_of, progress.say)
        self._to_repeat: list[Run] = []  # runs whose last attempt did not count
        self._watch = Watch(study, ledger, progress.say, pacer.elapsed)
        self._end = min(search.planner.budgeting.end for search in searches)
        self._turns = deque(searches)  # those that are not complete, the next to plan first
        self._next_look = 0.0
        self._solver_seconds = [_steering_seconds(search.history.runs) for search in searches]
        self._finish_file, self._is_finishing = ledger.folder / FINISH, False

    def run(self, should_pause: Callable[[], bool], planning: Executor | None = None) -> bool:
        """Returns True once the study is complete, or False if it was asked to pause first.

        The planners run in `planning`. By default that is a thread, so that no worker has to wait
        for its next run while a model is fitted.
        """
        for search in self._searches:
            self._submit([run for run in search.history.runs if not run.is_over])
        question = None
        with planning or ThreadPoolExecutor(1, "planner", yield_this_thread) as executor:
            while self._turns and not should_pause():
                # A batch that is being planned is waited for, so that it is withdrawn too.
                if not (question or self._is_finishing) and self._finish_file.exists():
                    self._end_the_searches()
                if self._pacer.elapsed >= self._next_look:
                    self._look_around()
                question = question or self._ask_a_planner(executor)
                self._exchange(is_planning=question is not None)
                if question and question.answer.done():
                    self._adopt(question)
                    question = None
        last = self._outages.sift(self._pool.last_results(), self._pacer.elapsed)
        self._record(last + self._outages.at_a_pause())
        self._watch.close(self._running())
        return not self._turns

    def _end_the_searches(self) -> None:
        """Has the planners go on to their races, and withdraws the first stage's waiting runs."""
        self._is_finishing = True
        self._progress.say("Ending the search, as `tuner finish` asked.")
        for search in self._searches:
            search.planner.budgeting.is_finishing = True
        tunings = [each for each in self._searches if each.history.search.is_tuning]
        withdrawn = map(self._withdrawn, tunings or self._searches)
        self._recorder.end_early([run for runs in withdrawn for run in runs])

    def _entry_of(self, run: Run) -> int:
        return self._searches[run.search].history.trials[run.trial].entry

    def _peer_group_of(self, run: Run) -> int:
        """Entries that are tuned side by side may differ so much in speed that each is a group."""
        return self._entry_of(run) if len(self._searches) > 1 else 0

    def _solver_of(self, run: Run) -> int:
        """Returns the number of the first entry that has the same target as this run's."""
        return self._first_with_target[self._entry_of(run)]

    def _running(self) -> list[Running]:
        own = [(run, seconds) for run, seconds in self._pool.running() if run.phase != PROBE]
        return self._recorder.peers.judge(own)

    def _pace(self, running: list[Running]) -> Pace:
        seconds = [each.seconds for each in running]
        return self._pacer.pace(self._count.unfinished, self._pool.expected, seconds)

    def _look_around(self) -> None:
        """Deals with overdue runs, and shows the progress."""
        elapsed, running = self._pacer.elapsed, self._running()
        self._next_look = elapsed + LOOK_SECONDS
        self._watch.look(running)
        for search in self._searches:
            of_defaults = search.history.runs_of(search.study.defaults)
            own = [each for each in running if each.run.search == search.history.search.id]
            stopped = runs_to_stop(own, of_defaults, self._end - elapsed)
            if search.study.budget.solver_time and not search.history.is_steering:
                stopped += [each for each in own if each.run.phase.steers and each not in stopped]
            for each in stopped:
                self._pool.stop(each.run)
                self._record([(each.run, stopped_outcome(each.seconds))])
        if self._progress.due():
            pace, ready = self._pace(running), self._pool.ready
            self._progress.update(
                progress_of(self._study, self._searches, self._count, pace, running, ready)
            )

    def _ask_a_planner(self, executor: Executor) -> _Question | None:
        """Starts the planner of the next search that is ready for a batch, if any is."""
        pool, pacer, count = self._pool, self._pacer, self._count
        if pacer.elapsed >= self._end and self._outages.is_down:
            raise MachineTrouble(
                "its time ran out while the solver was failing for every configuration, so it "
                "needs a working solver and a larger budget.time"
            )
        if self._outages.is_in_doubt:
            return None
        if pacer.elapsed >= self._end and not count.done:
            raise BudgetTooSmall(
                "no run finished within the time budget. If the solver hangs, add run.timeout"
            )
        for _ in range(len(self._turns)):
            search = self._turns[0]
            self._turns.rotate(-1)
            if not search.history.search.is_tuning and len(self._turns) > 1:
                continue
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
        pool, outages, idle_share = self._pool, self._outages, None
        if pool.ready and any(search.is_held_back_to_repeat for search in self._turns):
            idle_share = 0 if is_planning else max(-pool.spare, 0) / pool.ready
        if outages.is_holding:
            is_idle = pool.spare < 0 and not is_planning
            now = self._pacer.elapsed
            if released := outages.overheld(pool.running(), is_idle, now, now >= self._end):
                self._record(released)
                return  # a planner may have been waiting for these
        left = self._end - self._pacer.elapsed
        finished = pool.exchange(min(left, LOOK_SECONDS) if left > 0 else LATE_LOOK_SECONDS)
        self._record(outages.sift(finished, self._pacer.elapsed))
        for probe in outages.probes_to_make(self._pacer.elapsed):
            self._queue(probe)
        while self._to_repeat and not outages.is_down:
            self._queue(self._to_repeat.pop())
        self._watch.idleness.note(self._pacer.elapsed, None if outages.is_down else idle_share)

    def _adopt(self, question: _Question) -> None:
        search, answer = question.search, question.answer.result()
        if isinstance(answer, Plan):
            self._submit(self._recorder.add_batch(search.history, answer))
            if not answer.phase.steers:  # it may be time to stop the search's last runs
                self._next_look = 0
            search.note_planning_time(self._pacer.elapsed - question.asked_at)
        elif isinstance(answer, Wait):
            search.cadence.wait()
        else:
            self._turns.remove(search)
            if not self._turns:
                self._count.require_a_result()

    def _submit(self, runs: list[Run]) -> None:
        """Queues runs in their order, except that those on one task go in a random order.

        Otherwise the same side of every pair would go first, and meet whatever recurs on a worker.
        """
        for _, group in itertools.groupby(runs, key=lambda run: (run.batch, run.task)):
            paired = list(group)
            turns = [run.id for run in paired]
            if len(paired) > 1 and paired[0].batch:  # the first batch begins with the defaults
                paired.sort(key=lambda run: derive_seed(run.seed, run.instance, run.trial))
            for run, turn in zip(paired, turns, strict=True):
                run.turn = turn
                self._queue(run)

    def _queue(self, run: Run) -> None:
        search = self._searches[run.search]
        trial, is_detailed = search.history.trials[run.trial], search.planner.keeps_details(run)
        self._pool.add(run, job_of(self._study, trial, run, is_detailed))

    def _record(self, finished: list[tuple[Run, Outcome]]) -> None:
        if not finished:
            return
        self._recorder.add_outcomes(finished, self._pool.size)
        for run, outcome in finished:
            if not run.is_over:
                self._to_repeat.append(run)
            if outcome.warning:
                self._watch.pass_on(outcome.warning)
        self._count.require_a_success()
        self._withdraw_past_solver_time([run for run, _ in finished])

    def _withdraw_past_solver_time(self, ended: list[Run]) -> None:
        """Takes back a search's waiting runs, once its runs have used up the solver time."""
        for run in ended:
            self._solver_seconds[run.search] += _steering_seconds([run])
        for number in () if self._study.repeatable else sorted({run.search for run in ended}):
            search = self._searches[number]
            is_spent = self._solver_seconds[number] >= (search.study.budget.solver_time or math.inf)
            if is_spent and (waiting := self._withdrawn(search)):
                self._recorder.withdraw(waiting)

    def _withdrawn(self, search: SearchPlanning) -> list[Run]:
        """Takes the waiting runs of a search's first stage out of the queue, and returns them."""
        first = search.history.batches[:1]
        return self._pool.withdraw(first[0].phase, first[0].search) if first else []


def _steering_seconds(runs: list[Run]) -> float:
    return sum(run.outcome.seconds for run in runs if run.outcome and run.phase.steers)
