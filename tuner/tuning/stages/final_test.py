"""The final test: sets the winner against the defaults, on seeds that had no part in choosing it.

It looks at a first set of pairs. While the verdict is unclear it doubles them and looks again. Then
it decides whether to recommend the winner or the defaults.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from tuner.runs.allowance import Allowance, Urgency
from tuner.runs.objective import objective_value
from tuner.runs.plan import Done, Plan, Wait
from tuner.runs.records import Run, Task
from tuner.runs.seeds import derive_seed, shuffled, task_for
from tuner.space.parameter import Config
from tuner.statistics.gain import MOST_LOOKS, Gain, paired_gain, worth_another_look
from tuner.study.study import Study
from tuner.tuning.evidence import Evidence
from tuner.tuning.phases import TEST
from tuner.tuning.stages.paired_runs import (
    draw_tasks,
    finished_tasks,
    paired_requests,
    runs_by_task,
)
from tuner.tuning.stages.stage import Stage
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
            if not tasks:
                return Plan(TEST, [], replace(state, decided=True))

        tuned, default = (runs_by_task(history, config) for config in both)
        gain = measured_gain(study, [(tuned[task], default[task]) for task in tasks], look, looks)
        if look < looks and worth_another_look(gain) and not time_is_up:
            state = replace(state, tasks=_doubled(study, tasks), look=look + 1)
            return Plan(TEST, paired_requests(history, both, state.tasks), state)
        findings = replace(evidence.findings, best=challenger if holds_up(gain) else study.defaults)
        return Plan(TEST, [], replace(state, decided=True), findings)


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


def measured_gain(
    study: Study, pairs: Sequence[tuple[Run, Run]], look: int = 1, looks: int = 1
) -> Gain:
    """Returns the gain of each pair's first run over its second, in the study's aim."""
    table = {
        "instance": [tuned.instance for tuned, _ in pairs],
        "tuned": [objective_value(study, tuned.outcome) for tuned, _ in pairs],
        "default": [objective_value(study, default.outcome) for _, default in pairs],
    }
    return paired_gain(table, study.signs[0] < 0, study.deterministic, study.aim, look, looks)


def holds_up(gain: Gain) -> bool:
    """Whether to recommend the challenger: it won, or it was ahead and hardly failed more often."""
    if gain.verdict in ("better", "worse"):
        return gain.verdict == "better"
    if gain.mean is None:
        return gain.tuned_failures <= gain.default_failures
    return gain.mean > 0 and gain.tuned_failures <= gain.default_failures + 1
