"""Shows how a study was read, and tries it, before the user commits hours to it."""

import shlex
from dataclasses import asdict
from pathlib import Path

from tuner.base.errors import StudyFailed
from tuner.base.limits import RunLimits
from tuner.base.tables import text_table
from tuner.base.units import format_duration
from tuner.designs.registry import design_of
from tuner.execution.pool.pool import local_workers
from tuner.execution.single_run import first_job, run_here
from tuner.report.wording import count, output_tail, printable
from tuner.space.parameter import Parameter, format_config
from tuner.study.study import Entry, Instance, Study
from tuner.targets.command.advice import advice_on
from tuner.targets.command.arguments import arguments
from tuner.targets.job import Job

STARTUP_SECONDS = 10  # roughly what a study needs before its first run
NO_PROGRESS = "Warning: it reported no progress, so no run can be capped."
PLANNING_SECONDS = 0.015  # the driver's own time for each run, which limits very short runs


def describe_study(study: Study) -> str:
    """Returns the study's settings, parameters and notes, as `tuner check` prints them."""
    limits = {
        name: value
        for name, value in asdict(study.run).items()
        if value != getattr(RunLimits, name)
    }
    budget = {
        name: value if name == "runs" else format_duration(value)
        for name, value in asdict(study.budget).items()
        if value
    }
    goals = map(" ".join, zip(study.directions, study.objectives, strict=True))
    rows = [
        ("study", f"{study.name} ({study.design})"),
        ("objective", ", ".join(goals)),
        ("train", _describe_instances(study.train)),
        ("test", _describe_instances(study.test) or "none"),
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


def try_study(study: Study) -> tuple[list[str], float]:
    """Runs each entry once. Returns a description of each run, and their mean seconds."""
    tries = [try_job(study, first_job(study, entry)) for entry in range(len(study.entries))]
    return [text for text, _ in tries], sum(seconds for _, seconds in tries) / len(tries)


def try_job(study: Study, job: Job) -> tuple[str, float]:
    """Runs the job on this machine, and returns a description of the run and its seconds.

    If the run fails, it raises StudyFailed with the cause, the end of the output, and any advice.
    """
    entry = study.entries[job.entry]
    call = f"{entry.target.reference} on {job.instance} with seed {job.seed} and "
    call += format_config(job.params)
    if entry.target.kind == "command":
        call = shlex.join(arguments(entry, job))
    outcome = run_here(study, job)
    if outcome.failure:
        tail = output_tail((outcome.detail or {}).get("output", ""), lines=40)
        cause = f"{outcome.failure}: {printable(outcome.error or '')}"
        advice = advice_on(entry.target, outcome).strip()
        raise StudyFailed(
            "\n".join(filter(None, [f"the run failed ({cause})\n  {call}", tail, advice]))
        )
    if outcome.capped is not None:
        return f"Ran {call}\n  capped, after {format_duration(outcome.wall)}.", outcome.wall
    values = ", ".join(f"{name} {outcome.metric(name):.10g}" for name in study.objectives)
    text = f"Ran {call}\n  {values}, in {format_duration(outcome.wall)}."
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
    return text, outcome.wall


def estimate(study: Study, seconds: float, workers: int | None) -> str:
    """Returns a sentence on how long the study will take, if each run takes `seconds`."""
    workers = workers or study.workers or local_workers(study)
    each, budget = max(seconds / workers, PLANNING_SECONDS), study.budget
    limits = [budget.runs, budget.solver_time and budget.solver_time / max(seconds, 1e-3)]
    limits.append(budget.time and budget.time / each)
    runs = int(min(limit for limit in limits if limit))
    test = design_of(study).test_size(study, runs)
    runs, more = runs + 2 * test.first, 2 * (test.most - test.first)
    duration = min(STARTUP_SECONDS + runs * each, budget.time or float("inf"))
    text = (
        f"Estimated duration: {format_duration(duration)} for about {runs} runs on "
        f"{count(workers, 'worker')}, if other parameters take as long as these."
    )
    if more and not budget.time:
        text += f" An unclear final test may add up to {more} runs."
    return text
