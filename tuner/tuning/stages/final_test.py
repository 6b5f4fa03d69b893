"""The final test: sets the winner against the defaults, on seeds that had no part in choosing it.

It looks at a first set of pairs. While the verdict is unclear it doubles them and looks again. Then
it decides whether to recommend the winner or the defaults.
"""

import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace

from tuner.runs.allowance import Allowance, TestSize, Urgency
from tuner.runs.history import full_runs
from tuner.runs.plan import Done, Plan, Request, Wait
from tuner.runs.records import Findings, Task
from tuner.runs.seeds import derive_seed, shuffled, task_for
from tuner.space.parameter import Config
from tuner.statistics.gain import MOST_LOOKS
from tuner.study.study import Study
from tuner.tuning.crashes import Crashes, failure_record
from tuner.tuning.evidence import Evidence
from tuner.tuning.phases import SEARCHING, TEST
from tuner.tuning.stages.paired_runs import (
    Side,
    draw_tasks,
    finished_tasks,
    paired_requests,
    params_of,
    runs_by_task,
    runs_of_side,
)
from tuner.tuning.stages.stage import Stage
from tuner.tuning.stages.verdict import FailsOn, Verdict, judge
from tuner.tuning.test_size import fewest_seeds, most_test_runs, within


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
    first_run: int = 0  # the id of the test's first run
    is_left_out: bool = False  # whether there was something to test, but no room for a run
    lacked_time: bool = False  # whether that was for `budget.time`, and not for `budget.test_runs`
    of_rule: "FinalTestState | None" = None  # of the test of a rule, which follows this one


# The state of a test that has ended without a run.
UNTESTED = FinalTestState(look=1, looks=1, decided=True, fails_on=FailsOn())


class FinalTest(Stage[FinalTestState]):
    """Tests the best configuration of the findings, and puts the defaults there if it fails."""

    phase = TEST
    state_type = FinalTestState
    skips_defaults = True  # whether there is nothing to test if the best are the defaults

    def start(self, evidence: Evidence, allowance: Allowance) -> Plan[FinalTestState]:
        study, history, challenger = evidence.study, evidence.history, evidence.findings.best
        size = within(study, allowance.test, allowed_runs(evidence, allowance) // 2)
        if challenger is None or (challenger == study.defaults and self.skips_defaults):
            return Plan(TEST, [], UNTESTED)
        if not size.first:
            if study.test_runs != 0 and not study.budget.time:  # the design has no test
                return Plan(TEST, [], UNTESTED)
            state = replace(UNTESTED, challenger=challenger, is_left_out=True)
            return Plan(TEST, [], replace(state, lacked_time=study.test_runs != 0))
        state = replace(first_look(evidence, size), challenger=challenger)
        return Plan(TEST, paired_requests(history, self.sides(evidence), state.tasks), state)

    def sides(self, evidence: Evidence) -> list[Side]:
        """Returns what is tested, and what it is set against."""
        return [evidence.findings.best or {}, evidence.study.defaults]

    def decided(self, evidence: Evidence, verdict: Verdict) -> Findings:
        """Returns the findings that follow from the verdict."""
        best = verdict.choice(evidence.study, evidence.findings.best or {})
        return replace(evidence.findings, best=best)

    def step(
        self, evidence: Evidence, state: FinalTestState, allowance: Allowance
    ) -> Plan[FinalTestState] | Wait | Done:
        study, history, challenger = evidence.study, evidence.history, evidence.findings.best
        if state.is_left_out and not state.lacked_time and study.test_runs != 0:
            return self.start(evidence, allowance)
        if state.decided or not state.tasks or challenger is None:
            return Done()
        if allowance.workload is None and not history.all_known:
            return Wait()
        look, looks, both = state.look or 1, state.looks or 1, self.sides(evidence)
        state = replace(state, challenger=challenger, look=look, looks=looks)
        time_is_up = allowance.urgency == Urgency.TIME_IS_UP
        # The looks were sized to fit, but the checks of failures come on top. Only the user's own
        # bound holds those back, since they keep a winner that crashes from being recommended.
        room = sys.maxsize
        if study.test_runs is not None:
            made = sum(run.phase == TEST for run in history.runs[state.first_run :])
            room = max(study.test_runs - made, 0)

        tasks = finished_tasks(history, both, state.tasks)
        if missing := len(state.tasks) - len(tasks):
            if not time_is_up:
                # A deterministic solver's run of the search stands in for ours, unless stopped.
                if again := paired_requests(history, both, state.tasks):
                    return Plan(TEST, again, state)
                idle = min(allowance.idle_workers, room - room % 2)
                return _run_ahead(evidence, state, both, looks - look, idle)
            state = replace(state, tasks=tasks, pairs_cut=missing)

        crashes = Crashes(study, evidence.settings.crashes, [*filter(history.is_own, history.runs)])
        if not time_is_up:
            if not all(history.runs[run].is_over for run in state.checks):
                return Wait()
            if requests := _crash_checks(evidence, crashes, both, len(history.runs))[:room]:
                ids = range(len(history.runs), len(history.runs) + len(requests))
                return Plan(TEST, requests, replace(state, checks=list(ids)))

        fails_on = FailsOn(*(crashes.always_fails_on(runs_of_side(history, each)) for each in both))
        tuned, default = (runs_by_task(history, config) for config in both)
        verdict = judge(
            study,
            [(tuned[each], default[each]) for each in tasks],
            fails_on,
            look,
            looks,
            evidence.findings.needed_lead,
            runs_of_side(history, both[1]),
        )
        if look < looks and verdict.wants_more_runs and not time_is_up:
            doubled = _doubled(study, tasks)
            if len(requests := paired_requests(history, both, doubled)) <= room:
                return Plan(TEST, requests, replace(state, tasks=doubled, look=look + 1))
        state = replace(state, decided=True, fails_on=fails_on)
        return Plan(TEST, [], state, self.decided(evidence, verdict))


def first_look(evidence: Evidence, size: TestSize) -> FinalTestState:
    """Returns the state in which a test of this size begins."""
    tasks = draw_test_tasks(evidence.study, size.first, len(evidence.history.batches))
    looks = min(max(size.most // size.first, 1).bit_length(), MOST_LOOKS)
    return FinalTestState(tasks, None, 1, looks, first_run=len(evidence.history.runs))


def allowed_runs(evidence: Evidence, allowance: Allowance) -> int:
    """Returns the most runs that the test may have, given the runs that the search really made."""
    study, runs = evidence.study, evidence.history.runs
    made = (run for run in runs if run.is_over and not run.was_withdrawn)
    searched = full_runs(run for run in made if run.phase in SEARCHING)
    if not searched:  # a factorial design has no search to be in proportion to
        searched = 2 * allowance.test.most
    return most_test_runs(study, evidence.settings.final_test, searched)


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
    evidence: Evidence, state: FinalTestState, both: list[Side], later_looks: int, idle: int
) -> Plan[FinalTestState] | Wait:
    """Gives idle workers the runs of later looks, which count only if their look is reached."""
    tasks = state.tasks
    for _ in range(later_looks):
        tasks = _doubled(evidence.study, tasks)
    requests = paired_requests(evidence.history, both, tasks)[: idle + idle % 2]
    return Plan(TEST, requests, state) if requests else Wait()


def _crash_checks(
    evidence: Evidence, crashes: Crashes, both: list[Side], first_number: int
) -> list[Request]:
    """Returns the runs that settle whether a side always fails on some instance.

    They are on the instances where it has only failed so far, and for the challenger also on any
    hard instance that it has not met.
    """
    study, history, requests = evidence.study, evidence.history, list[Request]()
    for side in both:
        runs = runs_of_side(history, side)
        record, met = failure_record(study, runs), {run.instance for run in runs}
        if not record.successes:
            continue
        needed = max(record.failures_needed, evidence.settings.crashes.fewest_failures)
        doubtful = [] if study.deterministic else record.never_worked_on(crashes.solvable)
        instances = [each for each in doubtful if record.failures[each] < needed]
        if side is both[0]:
            instances += [each for each in crashes.hard if each not in met]
        for instance in instances:
            task = task_for(study, TEST, instance, "check", first_number + len(requests))
            requests.append(Request(params_of(side, instance), task))
    return requests
