"""The race: the search's finalists run on the same tasks, in rounds, and clear losers drop out."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from tuner.runs.allowance import Allowance
from tuner.runs.plan import Done, Plan, Wait
from tuner.runs.records import Task
from tuner.runs.seeds import task_for
from tuner.space.parameter import Config
from tuner.tuning.capping.time_caps import with_generous_time_caps
from tuner.tuning.cheap.trust import guided_surrogate
from tuner.tuning.evidence import Evidence
from tuner.tuning.phases import CONFIRM
from tuner.tuning.rotation import instances_in_order
from tuner.tuning.stages.finalists import choose_finalists
from tuner.tuning.stages.paired_runs import paired_requests, runs_by_task
from tuner.tuning.stages.stage import Stage
from tuner.tuning.stages.standings import Standings, defaults_are_behind
from tuner.tuning.time_budget import affordable


@dataclass(frozen=True)
class RaceState:
    """Who is still in the race, and on which tasks they run."""

    finalists: Sequence[Config] = ()
    tasks: Sequence[Task] = ()  # of all rounds so far
    round: int = 0  # from 1
    tasks_needed: int = 0  # to end this round; any more were added to keep the workers busy


class Race(Stage[RaceState]):
    """Picks one winner, since the best of many single runs is mostly the luckiest.

    `starts` are the user's own configurations, which take part as far as the runs allow.
    """

    phase = CONFIRM
    state_type = RaceState

    def __init__(self, starts: Sequence[Config] = ()) -> None:
        self._starts = starts

    def reserve(self, evidence: Evidence, allowance: Allowance) -> int:
        settings, table = evidence.settings.race, evidence.table
        if table.total and table.failed.all():
            return 0  # there is nothing to race yet
        is_tiny = allowance.runs < evidence.settings.small_budget.runs_for_race
        is_tiny = is_tiny and not table.constraints  # a winner on one run may well break those
        if is_tiny and evidence.has_small_budget(allowance) and not evidence.study.deterministic:
            return 0  # a deterministic choice is always settled by runs
        if defaults_are_behind(evidence):
            wanted = min(int(allowance.runs_in(settings.share)), settings.most_runs)
        else:
            wanted = min(int(allowance.runs_in(settings.close_share)), settings.most_runs_if_close)
        workers = allowance.workload.workers if allowance.workload else 0
        wanted = max(wanted, settings.fewest_runs, 2 * workers)
        wanted = min(wanted, int(allowance.runs_in(settings.largest_share)))
        return reserve_unless_starved(evidence, allowance, wanted)

    def needs(self, evidence: Evidence, allowance: Allowance) -> str | None:
        return missing_from_search(evidence, allowance)

    def start(self, evidence: Evidence, allowance: Allowance) -> Plan[RaceState]:
        model, runs = guided_surrogate(evidence), max(allowance.runs_left, 0)
        finalists = choose_finalists(evidence, model, self._starts, runs)
        plan = _next_round(evidence, RaceState(finalists), allowance)
        return replace(plan, findings=replace(evidence.findings, surrogate=model.state))

    def step(
        self, evidence: Evidence, state: RaceState, allowance: Allowance
    ) -> Plan[RaceState] | Wait | Done:
        settings, runs = evidence.settings.race, affordable(evidence, allowance, state.finalists)
        # What runs will take is uncertain, so a budget in time is spent in more and smaller rounds.
        has_more = allowance.purses and not evidence.study.deterministic
        goes_on = (state.round < settings.rounds or has_more) and len(state.finalists) > 1
        goes_on = goes_on and runs > 1
        if goes_on:
            awaited, share = state.tasks[: state.tasks_needed], settings.round_finished
        else:
            awaited, share = state.tasks, settings.race_finished
        if not all_have_finished(evidence, state.finalists, awaited, share, allowance):
            each = len(state.finalists)
            runs = min(runs, allowance.at_once) if evidence.study.budget.solver_time else runs
            count = min(math.ceil(allowance.idle_workers / each), runs // each)
            plan = _with_more_tasks(evidence, state, allowance, count)
            return plan if plan.requests else Wait()
        standings = Standings(evidence, guided_surrogate(evidence), state.tasks)
        if goes_on:
            survivors = standings.survivors(state.finalists)
            plan = _next_round(evidence, replace(state, finalists=survivors), allowance)
            if plan.requests or state.round < settings.rounds:
                return plan
        best, lead = standings.winner(state.finalists)
        needed = 0 if lead is None else max(settings.total_lead - lead, 0)
        return Done(replace(evidence.findings, best=best, needed_lead=needed))


def missing_from_search(evidence: Evidence, allowance: Allowance) -> str | None:
    """Names what the search has yet to give before finalists can be chosen from its runs."""
    share = evidence.settings.race.search_finished
    if not evidence.have_finished(evidence.history.runs, share, allowance):
        return "result from many of its runs"
    if not len(evidence.table):
        return "finished run within its ranges and rules to choose a winner from"
    # If all runs are in and none has worked, the study loop has a better account of that.
    has_worked = (run.outcome and not run.outcome.failure for run in evidence.history.runs)
    if evidence.table.failed.all() and (any(has_worked) or not evidence.history.all_known):
        return "successful run within its ranges and rules to choose a winner from"
    return None


def reserve_unless_starved(evidence: Evidence, allowance: Allowance, wanted: int) -> int:
    """Returns `wanted`, or 0 if keeping that back would leave a race with nothing to choose from.

    That happens when a study's ranges change late, and every run so far lies outside the new ones.
    """
    history = evidence.history
    has_nothing = history.runs and history.all_known and not len(evidence.table)
    return 0 if has_nothing and allowance.runs_left <= wanted else wanted


def all_have_finished(
    evidence: Evidence,
    finalists: Sequence[Config],
    tasks: Sequence[Task],
    share: float,
    allowance: Allowance,
) -> bool:
    """Whether each finalist has finished this share of the tasks.

    Each is counted on its own, or the quick finalists would decide the race for the slow ones.
    """
    for finalist in finalists:
        own = runs_by_task(evidence.history, finalist)
        runs = [own[task] for task in tasks if task in own]
        if not evidence.have_finished(runs, share, allowance):
            return False
    return True


def _next_round(evidence: Evidence, state: RaceState, allowance: Allowance) -> Plan[RaceState]:
    """Plans a round, which gets an equal part of the runs that are left."""
    settings = evidence.settings.race
    room = affordable(evidence, allowance, state.finalists) // max(len(state.finalists), 1)
    fewest = 1 if state.round else settings.first_tasks
    rounds = max(settings.rounds - state.round, 2 if allowance.purses else 1)
    count = min(max(room // rounds, fewest), room)
    if evidence.study.budget.solver_time:  # no clock stops its runs, so few may be unfinished
        count = min(count, math.ceil(evidence.settings.time_budget.pending_share * room))
    state = replace(state, round=state.round + 1, tasks_needed=len(state.tasks) + count)
    return _with_more_tasks(evidence, state, allowance, count)


def _with_more_tasks(
    evidence: Evidence, state: RaceState, allowance: Allowance, count: int
) -> Plan[RaceState]:
    """Plans `count` more tasks for every finalist, on the next instances in turn."""
    study, history = evidence.study, evidence.history
    instances, first = instances_in_order(study), len(state.tasks)
    if study.deterministic:  # only a new instance tells anything new
        chosen = instances[first : first + max(count, 0)]
    else:
        # A constraint is most in doubt on the instances that the search has met least.
        in_use = instances[: evidence.findings.instances_in_use]
        instances = instances[::-1] if evidence.table.constraints else in_use
        chosen = [instances[at % len(instances)] for at in range(first, first + count)]
    if chosen and not first:  # a finalist that crashes on some instance should show it at once
        hard = [each for each in evidence.crashes().hard if each in study.train_ids]
        chosen = [*hard, *(each for each in chosen if each not in hard)][: len(chosen)]
    batch = len(history.batches)
    tasks = [task_for(study, CONFIRM, instance, batch, at) for at, instance in enumerate(chosen)]
    requests = paired_requests(history, state.finalists, tasks)
    if study.caps_time and not study.deterministic:  # a deterministic choice must be exact
        requests = with_generous_time_caps(evidence, allowance, requests)
    return Plan(CONFIRM, requests, replace(state, tasks=[*state.tasks, *tasks]))
