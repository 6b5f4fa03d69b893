"""The winners' race: every tuning's winner and the defaults run on the same new training tasks.

Nobody drops out, since these runs also measure how much the gain varies between tunings.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from tuner.runs.allowance import Allowance
from tuner.runs.feasibility import holdings, remoteness
from tuner.runs.history import History
from tuner.runs.objective import loss
from tuner.runs.plan import Done, Plan, Wait
from tuner.runs.records import Batch, Findings, Phase, Task
from tuner.runs.serialization import from_json
from tuner.space.parameter import Config
from tuner.statistics.differences import Pairs, comparable, standard_lead
from tuner.statistics.failures import failures_as_worst
from tuner.tuning.evidence import Evidence
from tuner.tuning.stages.paired_runs import (
    distinct,
    draw_tasks,
    finished_tasks,
    paired_requests,
    runs_by_task,
)
from tuner.tuning.stages.stage import Stage

WINNERS = Phase("winners", "racing the winners")


@dataclass(frozen=True)
class WinnersState:
    winners: Sequence[Config | None] = ()  # of each tuning; None if it has none
    tasks: Sequence[Task] = ()


def last_race(batches: Sequence[Batch]) -> WinnersState:
    last = next((each for each in reversed(batches) if each.phase == WINNERS), None)
    return from_json(WinnersState, last.state) if last else WinnersState()


class WinnersRace(Stage[WinnersState]):
    phase = WINNERS
    state_type = WinnersState

    def __init__(self, tunings: Sequence[History], task_count: Callable[[], int]) -> None:
        self._tunings, self._task_count = tunings, task_count

    def has_entrants_of(self, history: History) -> bool:
        """Whether the last race in this history was among the tunings' present winners."""
        winners = [each.findings.best for each in self._tunings]
        return list(last_race(history.batches).winners) == winners

    def start(self, evidence: Evidence, allowance: Allowance) -> Plan[WinnersState]:
        study, history = evidence.study, evidence.history
        winners = [each.findings.best for each in self._tunings]
        count = 0 if allowance.urgency else self._task_count()
        tasks = draw_tasks(study, WINNERS, study.train_ids, count, len(history.batches))
        requests = paired_requests(history, [*filter(None, winners), study.defaults], tasks)
        findings = Findings(best=next(filter(None, winners), None))
        return Plan(WINNERS, requests, WinnersState(winners, tasks), findings)

    def step(self, evidence: Evidence, state: WinnersState, allowance: Allowance) -> Wait | Done:
        study, history = evidence.study, evidence.history
        winners = distinct(filter(None, state.winners))
        tasks = finished_tasks(history, [*winners, study.defaults], state.tasks)
        is_in = len(tasks) == len(state.tasks) if allowance.workload else history.all_known
        if not (is_in or allowance.urgency):
            return Wait()
        # The final test guards against a bad winner, so with one the defaults need not stand.
        is_tested = study.test_runs != 0 and not study.deterministic
        others = [each for each in winners if each != study.defaults]
        may_stay = study.allows_defaults and not (is_tested and others)
        entrants = distinct([*others, *([study.defaults] if may_stay else [])])
        if not (tasks and winners and entrants):
            return Done(replace(evidence.findings, best=next(iter(others + winners), None)))
        runs = [runs_by_task(history, each) for each in [*entrants, study.defaults]]
        losses = np.array([[loss(study, own[task].outcome) for task in tasks] for own in runs])
        instances = np.array([task.instance for task in tasks])
        everywhere = np.tile(instances, len(runs))
        values = comparable(study.aim, everywhere, losses.ravel())
        means = np.nan_to_num(failures_as_worst(everywhere, values)).reshape(losses.shape).mean(1)

        def standing(at: int) -> tuple[object, ...]:
            own = history.runs_of(entrants[at])
            own += [run for each in self._tunings for run in each.runs_of(entrants[at])]
            kept = holdings(study, [run for run in own if run.outcome and run.phase.steers])
            worked = set(instances[np.isfinite(losses[at])])
            return -len(worked), remoteness(kept), means[at]

        best = min(range(len(entrants)), key=standing)
        both = np.isfinite(losses[best]) & np.isfinite(losses[-1])
        pairs = Pairs.of(study.aim, instances[both], losses[best, both], losses[-1, both])
        needed = max(evidence.settings.race.total_lead - standard_lead(pairs.differences()), 0)
        return Done(replace(evidence.findings, best=entrants[best], needed_lead=needed))
