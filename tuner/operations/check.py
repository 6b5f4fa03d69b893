"""Shows how a study was read, and tries it, before the user commits hours to it."""

import contextlib
import math
import shlex
import statistics
import time
from dataclasses import asdict, replace
from pathlib import Path

from tuner.base.errors import InputError, StudyFailed
from tuner.base.limits import RunLimits
from tuner.base.tables import text_table
from tuner.base.units import format_duration
from tuner.designs.registry import design_of
from tuner.execution.jobs import make_job
from tuner.execution.pool.pool import local_workers
from tuner.execution.single_run import first_job, run_here
from tuner.report.budget_advice import are_too_few, budget_advice
from tuner.report.wording import count, output_tail, printable
from tuner.runs.excess import constraints_of, excess_of
from tuner.runs.records import Outcome
from tuner.runs.seeds import shuffled
from tuner.space.branches import other_branches
from tuner.space.parameter import Parameter, format_config
from tuner.study.formats.keys import MAX_RUNS, RunKeys
from tuner.study.study import Entry, Instance, Study
from tuner.targets.command.advice import advice_on
from tuner.targets.command.arguments import arguments
from tuner.targets.job import Job, RunFailure
from tuner.targets.python.function import explored

STARTUP_SECONDS = 10  # roughly what a study needs before its first run
NO_PROGRESS = "Warning: it reported no progress, so no run can be capped."
PLANNING_SECONDS = 0.015  # the driver's own time for each run, which limits very short runs
TRYING_SECONDS, MOST_TRIED = 4, 20  # how long, and on how many instances, quick runs are timed
LONGEST_TRY = 10  # the seconds after which a try on a further instance is stopped
MOST_BRANCHES = 12  # of the conditions that are tried
NEW_SHARE = 2 / 3  # of a small study's runs try a new configuration
FEWEST_ROUNDS = 4  # runs one after another, on any number of workers, to search, race and test


def describe_study(study: Study) -> str:
    """Returns the study's settings, parameters and notes, as `tuner check` prints them."""
    written = {name: study.run.written(name) for name in RunKeys.model_fields}
    limits = {name: value for name, value in written.items() if value != getattr(RunLimits, name)}
    budget = {
        name: value if name == "runs" else format_duration(value)
        for name, value in asdict(study.budget).items()
        if value
    }
    if study.test_runs is not None:
        budget["test_runs"] = study.test_runs
    goals = map(" ".join, zip(study.directions, study.objectives, strict=True))
    rows = [
        ("study", f"{study.name} ({study.design})"),
        ("objective", ", ".join(goals)),
        *(("constraint", text) for text in study.constraints),
        ("train", _describe_instances(study.train)),
        ("test", _describe_instances(study.test) or "none"),
        *([("small", _describe_instances(study.small))] if study.small else []),
        ("each run", format_config(limits) or "no limits"),
        ("budget", format_config(budget) or "as the design needs"),
        ("repeatable", "yes" if study.repeatable else "no: it plans from whatever has finished"),
    ]
    own_rows, paragraphs = design_of(study).describe(study)
    rows += own_rows
    return "\n\n".join(
        [
            text_table(rows),
            *map(_describe_entry, study.entries),
            *paragraphs,
            *study.notes,
            *study.cautions,
        ]
    )


def _describe_instances(instances: tuple[Instance, ...]) -> str:
    """Returns the number of instances and the first three names, or "" if there are none."""
    names = [instance.name for instance in instances[:3]]
    if len(instances) > 3:
        names.append("...")
    return f"{len(instances)}: {', '.join(names)}" if instances else ""


def _describe_entry(entry: Entry) -> str:
    """Returns the entry's target, a table of its parameters, and its forbidden combinations."""
    rows, defaults = [("parameter", "default", "values")], entry.space.shown(entry.defaults)
    rows += [
        (name, str(defaults.get(name, "-")), _describe_values(parts))
        for name, parts in entry.space.declared.items()
    ]
    label = "" if entry.name == entry.target.reference else f" (as {entry.name})"
    lines = [f"{entry.target.kind}: {entry.target.reference}{label}", text_table(rows, indent="  ")]
    if own := format_config({name: value for name, value in entry.run if value}):
        lines.append(f"  its own run limits: {own}")
    return "\n".join(lines + [f"  forbidden: {rule}" for rule in entry.space.forbid])


def _describe_values(parts: list[Parameter]) -> str:
    """Describes the values of one declared parameter.

    A permutation or a set of shares has one element of `parts` for each of its items.
    """
    if (part := parts[0].part) is None:
        return parts[0].describe()
    items = ", ".join(str(each.part.item) for each in parts if each.part)
    condition = f", when {parts[0].when}" if parts[0].when else ""
    return f"{part.kind} of {items}{condition}"


def try_study(study: Study) -> tuple[list[str], list[Outcome]]:
    """Runs each entry once. Returns a description of each run, and the outcomes.

    With a budget in time, the outcomes include those of quick runs on other instances.
    """
    start = time.monotonic()
    tries = [try_job(study, first_job(study, entry)) for entry in range(len(study.entries))]
    outcomes = [outcome for _, outcome in tries]
    if study.budget.time or study.budget.solver_time:
        outcomes += _try_other_instances(study, time.monotonic() - start)
    return [text for text, _ in tries] + _try_cheap_runs(study) + _try_branches(study), outcomes


def _try_cheap_runs(study: Study) -> list[str]:
    """Makes the shortest run, and one on a small instance. The study can do without either."""
    kinds = [(study.train_ids[0], study.shortest_run)] if study.shortest_run else []
    kinds += [(instance, study.small_run) for instance in study.small_ids[:1]]
    texts = []
    for instance, share in kinds:
        limits = study.run.shortened(share)
        job = make_job(study, 0, study.defaults, instance, 0, 1, detailed=False, limits=limits)
        try:
            texts.append(try_job(study, job)[0])
        except StudyFailed as failure:
            texts.append(f"Warning: the search gives such runs up if most are like this: {failure}")
    return texts


def _try_branches(study: Study) -> list[str]:
    """Tries the user's target with each conditional parameter both active and inactive."""
    entry, texts = study.entries[0], []
    if entry.target.kind == "solver" or len(study.entries) > 1:
        return []
    limits = replace(study.run, timeout=min(study.run.timeout or math.inf, LONGEST_TRY), retries=0)
    branches = other_branches(entry.space, entry.defaults)
    for config, names in branches[:MOST_BRANCHES]:
        job = make_job(study, 0, config, study.train_ids[0], 0, 1, detailed=False)
        which = ", ".join(f"{'with' if name in config else 'without'} {name}" for name in names)
        try:
            texts.append(f"Also {which}: {try_job(study, replace(job, limits=limits))[0]}")
        except StudyFailed as failure:
            is_slow = limits.timeout != study.run.timeout and "(timeout: " in str(failure)
            slow = f"Also {which}: it was stopped after {LONGEST_TRY} s, with no error so far."
            texts.append(slow if is_slow else f"Warning: {which}, {failure}")
    if len(branches) > MOST_BRANCHES:
        texts.append(
            f"{len(branches) - MOST_BRANCHES} more branches of the conditions are untried."
        )
    return texts


def try_job(study: Study, job: Job) -> tuple[str, Outcome]:
    """Runs the job on this machine, and returns a description of the run and its outcome.

    If the run fails, it raises StudyFailed with the cause, the end of the output, and any advice.
    """
    entry = study.entries[job.entry]
    outcome = run_here(study, replace(job, shows_call=True))
    call = _call_of(entry, job, outcome)
    if job.limits.length != study.limits_of(entry).length and not study.limits_of(entry).formulas:
        call += f" (a short run, of {job.limits.length})"
    if outcome.failure:
        tail = output_tail((outcome.detail or {}).get("output", ""), lines=40)
        cause = f"{outcome.failure}: {printable(outcome.error or '')}"
        advice = advice_on(entry.target, outcome).strip()
        raise StudyFailed(
            "\n".join(filter(None, [f"the run failed ({cause})\n  {call}", tail, advice]))
        )
    if outcome.capped is not None:
        return f"Ran {call}\n  capped, after {format_duration(outcome.wall)}.", outcome
    values = ", ".join(f"{name} {outcome.metric(name):.10g}" for name in study.objectives)
    text = f"Ran {call}\n  {values}, in {format_duration(outcome.wall)}."
    for each in constraints_of(study, [outcome]):
        found = {name: outcome.metric(name) for name in sorted(each.condition.names)}
        where = "outside" if excess_of(study, each, outcome) > 0 else "within"
        values = format_config({name: v for name, v in found.items() if v is not None})
        text += f"\n  It is {where} {each.text}{values and ', with '}{values}."
    if outcome.warning:
        text += f"\n  Warning: {outcome.warning}"
    if copied := [Path(path).name for path in entry.target.copied]:
        text += f"\n  Each run has its own copy of {', '.join(copied)}."
    if study.caps_cost:
        progress = (
            f"It reported its progress up to an effort of {outcome.curve[-1][0]:g}."
            if outcome.curve
            else NO_PROGRESS
        )
        text += f"\n  {progress}"
    return text, outcome


def _call_of(entry: Entry, job: Job, outcome: Outcome) -> str:
    """Returns the command line or the call with which the job was run."""
    target = entry.target
    if target.kind == "command":
        return shlex.join(arguments(entry, job))
    if made := (outcome.detail or {}).get("call"):
        return f"{target.reference}{made}"
    if target.kind == "python":  # a run that fails gives no reply
        with contextlib.suppress(RunFailure), explored(entry) as function:
            return function.call_for(job)[0]
    return (
        f"{target.reference} on {job.instance} with seed {job.seed} and {format_config(job.params)}"
    )


def _try_other_instances(study: Study, spent: float) -> list[Outcome]:
    """Runs the defaults on more instances in a random order, since their times may differ widely.

    It stops before all tries together would take over TRYING_SECONDS. The first took `spent`.
    """
    timeout = min(study.limits_of(study.entries[0]).timeout or math.inf, LONGEST_TRY)
    outcomes, start = list[Outcome](), time.monotonic() - spent
    for at in shuffled(len(study.train) - 1, study.seed)[: MOST_TRIED - 1]:
        spent = time.monotonic() - start
        if spent + spent / (len(outcomes) + 1) > TRYING_SECONDS:
            break
        job = make_job(study, 0, study.defaults, study.train_ids[at + 1], 0, 1, detailed=False)
        outcomes.append(run_here(study, replace(job, limits=replace(job.limits, timeout=timeout))))
    return outcomes


def estimate(study: Study, tries: list[Outcome], workers: int | None) -> tuple[str, float]:
    """Returns how long the study will take if its runs are like these, in words and in seconds.

    Raises InputError if a budget in time has no room for one run each of two configurations.
    """
    workers, budget = workers or study.workers or local_workers(study), study.budget
    seconds = statistics.fmean(outcome.seconds for outcome in tries)
    wall = statistics.fmean(outcome.wall for outcome in tries)
    each = max(wall / workers, PLANNING_SECONDS)
    tunings = len(study.tunings) or 1
    runs = asked = tunings * (budget.runs or MAX_RUNS)
    if budget.solver_time:
        runs = min(runs, tunings * int(budget.solver_time / max(seconds, 1e-3)))
    if budget.time:
        fit = int(max(budget.time - STARTUP_SECONDS, budget.time / 2) / each)
        runs = min(runs, max(fit - 2 * design_of(study).test_size(study, fit).first, fit * 2 // 3))
    test = design_of(study).test_size(study, runs)
    total, more = runs + 2 * test.first, 2 * (test.most - test.first)
    if budget.time:
        total, more = runs + max(min(total, fit) - runs, 0) // 2 * 2, 0
    duration = min(STARTUP_SECONDS + total * each, budget.time or math.inf)
    text = (
        f"Estimated duration: {format_duration(duration)} for about {count(runs, 'run')} on "
        f"{count(workers, 'worker')}"
    )
    if total > runs:
        purpose = "to judge the winners" if study.tunings else "in the final test"
        text += f", and {total - runs} more {purpose}"
    text += ", if other parameters take as long as these."
    if more:
        text += f" An unclear final test may add up to {more} runs."
    if not (budget.time or budget.solver_time):
        return text, duration

    pace = f"a run takes {format_duration(wall)} on the clock"
    if budget.solver_time:
        pace += f", and counts as {format_duration(seconds)} of solver_time"
    advice = budget_advice(study, seconds, wall, workers)
    if not _holds_a_comparison(study, tries, workers):
        cause = f"has no room for one run each of two configurations, since {pace}. {advice}"
        raise InputError(cause, study.file, key="budget")
    tried = len(tries) - len(study.entries) + 1  # every entry is tried on the first instance
    text += f" That rests on {tried} of {count(len(study.train), 'training instance')}"
    text += f", where on average {pace}."
    if failed := sum(bool(outcome.failure) for outcome in tries):
        text += f" On {failed} of them it failed or outlasted this try, so fewer runs may fit."
    if study.capping:
        text += " Capping stops poor runs early, so more may fit."
    if study.tunings and budget.time and (judging := 2 * test.first * each) > budget.time / 2:
        text += (
            f"\nWarning: to judge the winners takes about {format_duration(judging)}, and gets at "
            "most half of budget.time. Raise that, or lower `replicates` or `repeats`."
        )
    is_brief = budget.time and budget.time < FEWEST_ROUNDS * wall
    if is_brief or (runs != asked and are_too_few(int(NEW_SHARE * runs / tunings), study.space)):
        unless = ", unless other parameters are far quicker" if study.caps_time else ""
        text += f"\nWarning: this budget is unlikely to give an answer{unless}. {advice}."
    return text, duration


def _holds_a_comparison(study: Study, tries: list[Outcome], workers: int) -> bool:
    """Whether two runs fit into the budget's times, on the quickest instance that was tried."""
    runs, budget = 1 if study.capping else 2, study.budget  # a capped run may take next to nothing
    seconds, wall = min(each.seconds for each in tries), min(each.wall for each in tries)
    fits_the_clock = math.ceil(runs / workers) * wall <= (budget.time or math.inf)
    return fits_the_clock and runs * seconds <= (budget.solver_time or math.inf)
