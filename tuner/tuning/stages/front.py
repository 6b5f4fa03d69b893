"""The stages that follow the search when a study has several objectives.

There is then no single winner, but a front: the configurations that no other beats in every
objective. One stage finds its members, and another measures them.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from tuner.runs.allowance import Allowance, Urgency
from tuner.runs.feasibility import broken, holdings
from tuner.runs.plan import Done, Plan, Wait
from tuner.runs.records import Task
from tuner.space.parameter import Config
from tuner.statistics.pareto import non_dominated, spread_along
from tuner.tuning.evidence import Evidence
from tuner.tuning.phases import CONFIRM, TEST
from tuner.tuning.rotation import instances_in_order
from tuner.tuning.stages.final_test import UNTESTED, FinalTestState, allowed_runs, draw_test_tasks
from tuner.tuning.stages.paired_runs import (
    distinct,
    draw_tasks,
    finished_tasks,
    paired_requests,
    runs_by_task,
)
from tuner.tuning.stages.race import all_have_finished, missing_from_search, reserve_unless_starved
from tuner.tuning.stages.stage import Stage
from tuner.tuning.surrogate.barrier import barrier_of
from tuner.tuning.surrogate.fitting import crash_chance
from tuner.tuning.surrogate.model import Surrogate


@dataclass(frozen=True)
class FrontRaceState:
    """The candidates for the front, and the tasks that they all run."""

    finalists: Sequence[Config] = ()
    tasks: Sequence[Task] = ()


class FrontRace(Stage[FrontRaceState]):
    """Runs the candidates for the front on the same tasks, and keeps those that none dominates."""

    phase = CONFIRM
    state_type = FrontRaceState

    def reserve(self, evidence: Evidence, allowance: Allowance) -> int:
        settings = evidence.settings.front
        wanted = min(int(settings.share * allowance.runs), settings.most_runs)
        return reserve_unless_starved(evidence, allowance, wanted)

    def needs(self, evidence: Evidence, allowance: Allowance) -> str | None:
        return missing_from_search(evidence, allowance)

    def start(self, evidence: Evidence, allowance: Allowance) -> Plan[FrontRaceState]:
        study, history, runs = evidence.study, evidence.history, max(allowance.runs_left, 0)
        candidates = _candidates(evidence, runs)
        instances = instances_in_order(study)[: evidence.findings.instances_in_use]
        each = runs // max(len(candidates), 1)
        tasks = draw_tasks(study, CONFIRM, instances, each, len(history.batches))
        requests = paired_requests(history, candidates, tasks)
        return Plan(CONFIRM, requests, FrontRaceState(candidates, tasks))

    def step(self, evidence: Evidence, state: FrontRaceState, allowance: Allowance) -> Wait | Done:
        share = evidence.settings.race.race_finished
        if not all_have_finished(evidence, state.finalists, state.tasks, share, allowance):
            return Wait()
        return Done(replace(evidence.findings, front=_survivors(evidence, state)))


class FrontTest(Stage[FinalTestState]):
    """Measures the front's members and the defaults once, all on the same new tasks."""

    phase = TEST
    state_type = FinalTestState

    def start(self, evidence: Evidence, allowance: Allowance) -> Plan[FinalTestState]:
        study, history, front = evidence.study, evidence.history, evidence.findings.front
        tested = distinct([*front, study.defaults])
        if not (room := allowed_runs(evidence, allowance) // len(tested)):
            return Plan(TEST, [], replace(UNTESTED, is_left_out=True))
        if front and not allowance.test.first:
            return Plan(TEST, [], replace(UNTESTED, is_left_out=True, lacked_time=True))
        count = min(allowance.test.first, room) if front else 0
        tasks = draw_test_tasks(study, count, len(history.batches))
        state = FinalTestState(tasks, look=1, looks=1, first_run=len(history.runs))
        return Plan(TEST, paired_requests(history, tested, tasks), state)

    def step(
        self, evidence: Evidence, state: FinalTestState, allowance: Allowance
    ) -> Plan[FinalTestState] | Wait | Done:
        if state.is_left_out and not state.lacked_time:  # `budget.test_runs` may have been raised
            plan = self.start(evidence, allowance)
            return Done() if plan.state.is_left_out else plan
        tested = [*evidence.findings.front, evidence.study.defaults]
        tasks = finished_tasks(evidence.history, tested, state.tasks)
        if not (missing := len(state.tasks) - len(tasks)):
            return Done()
        if allowance.urgency < Urgency.TIME_IS_UP:
            # A deterministic solver's run of the search stands in for the test's, unless stopped.
            again = paired_requests(evidence.history, tested, state.tasks)
            return Plan(TEST, again, state) if again else Wait()
        return Plan(TEST, [], replace(state, tasks=tasks, pairs_cut=missing))


def _candidates(evidence: Evidence, runs: int) -> list[Config]:
    """Returns configurations that are spread along the front of the smoothed scores.

    The scores are smoothed because a front of single runs is mostly luck. Configurations that are
    likely to crash on a hard instance are passed over.
    """
    table, settings = evidence.table, evidence.settings.front
    smoothed = np.column_stack([_smoothed(evidence, scores) for scores in table.scores.T])
    latest = slice(-len(smoothed), None)
    worked = np.flatnonzero(~table.failed[latest])
    if chance := crash_chance(evidence):
        is_safe = chance(table.points[latest][worked]) < evidence.settings.crashes.safe_chance
        worked = worked[is_safe] if is_safe.any() else worked
    if barrier := barrier_of(evidence):  # if none is safe, those that come nearest
        heights = barrier.at(table.points[latest][worked])
        worked = worked[heights <= np.sort(heights)[:2].max(initial=0)]
    count = min(max(runs // settings.runs_each, 2), settings.most_candidates)
    trials = table.trials[latest][worked[spread_along(smoothed[worked], count)]]
    return distinct(evidence.history.trials[trial].params for trial in trials)


def _smoothed(evidence: Evidence, scores: np.ndarray) -> np.ndarray:
    if evidence.study.deterministic:
        return scores
    model, table = Surrogate(evidence.domain, evidence.settings.surrogate), evidence.table
    model.learn(table.points, scores, table.blocks, table.total)
    return model.posterior.fitted


def _survivors(evidence: Evidence, state: FrontRaceState) -> list[Config]:
    """Returns the candidates that fail no more often than is usual, and that none dominates."""
    table, crashes, history = evidence.table, evidence.crashes(), evidence.history
    sound = [each for each in state.finalists if not crashes.fails_somewhere(history.runs_of(each))]
    candidates = sound or list(state.finalists)
    keeping = [c for c in candidates if not broken(holdings(evidence.study, history.runs_of(c)))]
    candidates = keeping or candidates
    row_of = {run: row for row, run in enumerate(table.runs.tolist())}
    runs = [runs_by_task(evidence.history, config) for config in candidates]
    whole = [task for task in state.tasks if all(own[task].id in row_of for own in runs)]
    if not candidates or not whole:
        return candidates
    rows = np.array([[row_of[own[task].id] for task in whole] for own in runs])  # [candidate, task]
    failures = table.failed[rows].sum(axis=1)
    reliable = np.flatnonzero(failures <= np.median(failures))
    totals = table.scores[rows].sum(axis=1)[reliable]
    return [candidates[at] for at in reliable[non_dominated(totals)]]
