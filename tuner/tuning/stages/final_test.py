"""The final test: sets the winner against the defaults, on seeds that had no part in choosing it.

It looks at a first set of pairs. While the verdict is unclear it doubles them and looks again. Then
it decides whether to recommend the winner or the defaults.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from tuner.runs.allowance import Allowance, Urgency
from tuner.runs.plan import Done, Plan, Request, Wait
from tuner.runs.records import Task
from tuner.runs.seeds import derive_seed, shuffled, task_for
from tuner.space.parameter import Config
from tuner.statistics.gain import MOST_LOOKS, worth_another_look
from tuner.study.study import Study
from tuner.tuning.crashes import Crashes, failure_record
from tuner.tuning.evidence import Evidence
from tuner.tuning.phases import TEST
from tuner.tuning.stages.paired_runs import (
    draw_tasks,
    finished_tasks,
    paired_requests,
    runs_by_task,
)
from tuner.tuning.stages.stage import Stage
from tuner.tuning.stages.verdict import FailsOn, judge
from tuner.tuning.test_size import fewest_seeds


@dataclass(frozen=True)
class FinalTestState:
    """How far the final test has come."""

    tasks: Sequence[Task] = ()  # of the present look, which include those of earlier looks
    challenger: Config | None = None  # what is set against the defaults
    look: int | None = None  # the number of the present look, from 1; None in ledger format 1
    looks: int | None = None  # how many looks there may be
    decided: bool = False
    pairs_cut: int = 0  # the pairs that were left out because the time was up
    checks: Sequence[int] = ()  # the ids of the latest runs that check a doubtful failure
    fails_on: FailsOn | None = None  # as it was when the test decided; None in formats 1 to 3


class FinalTest(Stage[FinalTestState]):
    """Tests the best configuration of the findings, and puts the defaults there if it fails."""

    phase = TEST
    state_type = FinalTestState

    def start(self, evidence: Evidence, allowance: Allowance) -> Plan[FinalTestState]:
        study, history, size = evidence.study, evidence.history, allowance.test
        challenger = evidence.findings.best
        if challenger is None or challenger == study.defaults or not size.first:
            return Plan(TEST, [], FinalTestState(look=1, looks=1, decided=True))
        tasks = draw_test_tasks(study, size.first, len(history.batches))
        looks = min(max(size.most // size.first, 1).bit_length(), MOST_LOOKS)
        requests = paired_requests(history, [challenger, study.defaults], tasks)
        return Plan(TEST, requests, FinalTestState(tasks, challenger, 1, looks))

    def step(
        self, evidence: Evidence, state: FinalTestState, allowance: Allowance
    ) -> Plan[FinalTestState] | Wait | Done:
        study, history, challenger = evidence.study, evidence.history, evidence.findings.best
        if state.decided or not state.tasks or challenger is None:
            return Done()
        if allowance.workload is None and not history.all_known:
            return Wait()
        look, looks, both = state.look or 1, state.looks or 1, [challenger, study.defaults]
        state = replace(state, challenger=challenger, look=look, looks=looks)
        time_is_up = allowance.urgency == Urgency.TIME_IS_UP

        tasks = finished_tasks(history, both, state.tasks)
        if missing := len(state.tasks) - len(tasks):
            if not time_is_up:
                return _run_ahead(evidence, state, both, looks - look, allowance.idle_workers)
            state = replace(state, tasks=tasks, pairs_cut=missing)

        crashes = Crashes(study, evidence.settings.crashes, history.runs)
        if not time_is_up:
            if not all(history.runs[run].is_over for run in state.checks):
                return Wait()
            if requests := _crash_checks(evidence, crashes, challenger, len(history.runs)):
                ids = range(len(history.runs), len(history.runs) + len(requests))
                return Plan(TEST, requests, replace(state, checks=list(ids)))

        fails_on = FailsOn(*(crashes.always_fails_on(history.runs_of(each)) for each in both))
        tuned, default = (runs_by_task(history, config) for config in both)
        verdict = judge(
            study, [(tuned[each], default[each]) for each in tasks], fails_on, look, looks
        )
        if look < looks and worth_another_look(verdict.gain) and not time_is_up:
            state = replace(state, tasks=_doubled(study, tasks), look=look + 1)
            return Plan(TEST, paired_requests(history, both, state.tasks), state)
        best = verdict.choice(study, challenger)
        state = replace(state, decided=True, fails_on=fails_on)
        return Plan(TEST, [], state, replace(evidence.findings, best=best))


def draw_test_tasks(study: Study, count: int, batch: int) -> list[Task]:
    """Returns `count` tasks on the test instances, or on the training ones if there are none."""
    instances = study.test_ids or study.train_ids
    order = shuffled(len(instances), derive_seed(study.seed, "test instances", batch))
    used = [instances[at] for at in order[: max(count // fewest_seeds(study), 1)]]
    return draw_tasks(study, TEST, used, count, batch)


def _doubled(study: Study, tasks: Sequence[Task]) -> list[Task]:
    """Returns the tasks, and as many again on the same instances with new seeds."""
    more = [task_for(study, TEST, task.instance, task.seed, len(tasks)) for task in tasks]
    return [*tasks, *more]


def _run_ahead(
    evidence: Evidence, state: FinalTestState, both: list[Config], later_looks: int, idle: int
) -> Plan[FinalTestState] | Wait:
    """Gives idle workers the runs of later looks, which count only if their look is reached."""
    tasks = state.tasks
    for _ in range(later_looks):
        tasks = _doubled(evidence.study, tasks)
    requests = paired_requests(evidence.history, both, tasks)[: idle + idle % 2]
    return Plan(TEST, requests, state) if requests else Wait()


def _crash_checks(
    evidence: Evidence, crashes: Crashes, challenger: Config, first_number: int
) -> list[Request]:
    """Returns the runs that settle whether a side always fails on some instance.

    They are on the instances where it has only failed so far, and for the challenger also on any
    hard instance that it has not met.
    """
    study, history, requests = evidence.study, evidence.history, list[Request]()
    for config in (challenger, study.defaults):
        runs = history.runs_of(config)
        record, met = failure_record(study, runs), {run.instance for run in runs}
        if not record.successes:
            continue
        needed = max(record.failures_needed, evidence.settings.crashes.fewest_failures)
        doubtful = [] if study.deterministic else record.never_worked_on(crashes.solvable)
        instances = [each for each in doubtful if record.failures[each] < needed]
        if config is challenger:
            instances += [each for each in crashes.hard if each not in met]
        for instance in instances:
            task = task_for(study, TEST, instance, "check", first_number + len(requests))
            requests.append(Request(config, task))
    return requests
