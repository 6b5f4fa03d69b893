"""Checks a study's runs for what casts doubt on its result, and words each as a warning."""

import shlex
import statistics
from collections.abc import Callable, Sequence

from tuner.base.units import format_duration
from tuner.execution.solver_code import changed_code, code_digests
from tuner.report.conclusions import Conclusions
from tuner.report.methods import machines_of
from tuner.report.presentation import Presentation
from tuner.report.wording import count, listed, printable
from tuner.runs.objective import objective_value
from tuner.runs.records import WITHDRAWN, Outcome
from tuner.study.constraints import constraint_from

FEWEST_FAILURES = 2  # it takes so many on an instance to say that its runs always fail
FEWEST_EQUAL = 8  # it takes so many runs to say that all configurations give the same cost
STILL_OVERDUE = 3  # an overdue run is reported if it took so many times as long as any other
OVERSPENT = 1.1  # times `budget.solver_time`: from there on, the excess is reported
SHORTEST_TIMED = 0.1  # seconds; starting a process is a large part of a shorter run
LITTLE_CPU = 0.7  # a run was starved if its CPU time is below this share of its wall time
STARVED_SHARE = 0.1  # it takes this share of starved runs to give a warning


def warnings_of(presentation: Presentation) -> list[str]:
    """Returns all warnings: the ledger's, these checks', the design's, and the study file's."""
    conclusions = presentation.conclusions
    checks = (
        _excused_attempts,
        _overdue_runs,
        _overspent_solver_time,
        _starved_runs,
        _failing_instances,
        _equal_costs,
        _absent_metrics,
    )
    whole = [_changed_solver(conclusions), _unlike_processors(conclusions)]
    found = list(
        filter(None, [*whole, *(_in_any_part(conclusions.parts, each) for each in checks)])
    )
    found = [*conclusions.warnings, *found, *presentation.warnings(), *conclusions.study.cautions]
    return list(dict.fromkeys(found))


def _in_any_part(
    parts: Sequence[Conclusions], check: Callable[[Conclusions], str | None]
) -> str | None:
    """Returns the first warning that a check gives, and says which tunings it gives one for."""
    found = [(part, warning) for part in parts if (warning := check(part))]
    if not found or len(parts) == 1 or not found[0][0].is_tuning:
        return found[0][1] if found else None
    (part, warning), others = found[0], len(found) - 1
    return f"In {part.study.name}{f' and {others} more' if others else ''}: {warning}"


def _changed_solver(conclusions: Conclusions) -> str | None:
    """Warns if a finished study's solver is no longer the one that its result is about."""
    study, stored = conclusions.study, conclusions.metadata
    if conclusions.status != "finished" or not stored.code or conclusions.is_tuning:
        return None
    if not (changed := changed_code(study, stored, code_digests(study))):
        return None
    names = listed([name[0].lower() + name[1:] if " " in name else name for name in changed])
    warning = f"The solver has changed since this study ran ({names}), so its result may not hold."
    if len(study.entries) > 1:
        return f"{warning} Run the study again under another name."
    return f"{warning} `tuner retest {shlex.quote(study.name)}` tests it on today's solver."


def _excused_attempts(conclusions: Conclusions) -> str | None:
    """Counts the attempts that were not their configuration's doing, with a cause of each kind."""
    causes: dict[tuple[str, bool], list[str]] = {}
    for fault in (attempt.fault for run in conclusions.runs for attempt in run.excused):
        if fault and fault != WITHDRAWN:
            causes.setdefault((fault.whose, fault.is_final), []).append(fault.cause)
    sentences = []
    for (_, is_final), own in causes.items():
        fate = "left out" if is_final else "set aside to be made again, at no cost to the budget"
        verb, which = ("was", "It") if len(own) == 1 else ("were", "The first of them")
        sentences.append(f"{count(len(own), 'run')} {verb} {fate}. {which} {own[0]}.")
    return " ".join([*sentences, "That counts against no configuration."]) if causes else None


def _overdue_runs(conclusions: Conclusions) -> str | None:
    """Names the runs that the driver found overdue.

    A run is left out if other runs have since taken about as long.
    """
    study = conclusions.study
    noted = {run.id: run.overdue_after for run in conclusions.runs if run.overdue_after}
    ends = [run.outcome for run in conclusions.finished if run.id not in noted]
    longest = max((end.wall for end in ends if end and not end.failure), default=0)
    late = []
    for number, seconds in noted.items():
        run = conclusions.runs[number]
        seconds = max(seconds, run.outcome.wall if run.outcome else 0)
        if seconds > STILL_OVERDUE * longest:
            how = "took" if run.outcome and not run.outcome.failure else "had not ended after"
            where = f"trial {run.trial} on {study.instances[run.instance].name}"
            late.append(f"run {number} ({where}) {how} {format_duration(seconds)}")
    if not late:
        return None
    warning = f"Other runs took at most {format_duration(longest)}, but {listed(late)}."
    if not study.run.timeout:
        warning += " `run.timeout` ends such runs, and may be added on resuming."
    return warning


def _overspent_solver_time(conclusions: Conclusions) -> str | None:
    """Warns if the runs took far more than `budget.solver_time`, and names the longest."""
    limit = conclusions.study.budget.solver_time
    ended = [(run, run.outcome) for run in conclusions.runs if run.outcome and run.phase.steers]
    spent = sum(outcome.seconds for _, outcome in ended)
    if not limit or conclusions.tunings or spent <= OVERSPENT * limit:
        return None
    run, outcome = max(ended, key=lambda each: each[1].seconds)
    warning = (
        f"The runs took {format_duration(spent)} of a solver_time of {format_duration(limit)}. "
        f"Run {run.id} alone took {format_duration(outcome.seconds)}"
    )
    if run.cap and run.cap.bound and outcome.seconds > run.cap.bound:
        return (
            f"{warning}, though its bound was {format_duration(run.cap.bound)}. The tuner can end "
            "a run only by the clock, so a solver that counts its own time should take `bound` "
            "and stop there."
        )
    return f"{warning}. `run.timeout` ends such runs, and may be added on resuming."


def _unlike_processors(conclusions: Conclusions) -> str | None:
    study = conclusions.study
    processors = sorted({machine.partition(": ")[2] for machine in machines_of(conclusions)})
    if len(processors) < 2 or not study.has_timed_runs:
        return None
    return (
        "Runs that are limited or judged by seconds ran on unlike processors "
        f"({'; '.join(processors)}), so some had an advantage."
    )


def _starved_runs(conclusions: Conclusions) -> str | None:
    """Warns if many timed runs had a core for only part of their time."""
    study = conclusions.study
    if not ("seconds" in study.metrics or any(study.limits_of(e).seconds for e in study.entries)):
        return None
    # A solver's own count may be of its CPU time or of its steps, which no load changes. A built-in
    # solver is known to go by the clock.
    if conclusions.metadata.is_self_timed and any(e.target.kind != "solver" for e in study.entries):
        return None
    shares = [
        end.cpu_seconds / min(end.wall, end.seconds)
        for end in (run.outcome for run in conclusions.finished)
        if end and end.cpu_seconds is not None and min(end.wall, end.seconds) >= SHORTEST_TIMED
    ]
    starved = [share for share in shares if share < LITTLE_CPU]
    if len(starved) < max(STARVED_SHARE * len(shares), 3):
        return None
    alternative = ", or `objective: cpu_seconds`" if "seconds" in study.objectives else ""
    return (
        f"{len(starved)} of {len(shares)} timed runs had a core for only about "
        f"{100 * statistics.median(starved):.0f} % of their time. Unless the solver waits by "
        "design, the machine was overloaded and the times are not its own: use fewer workers"
        f"{alternative}."
    )


def _failing_instances(conclusions: Conclusions) -> str | None:
    """Names the instances on which every run failed, unless that is true of all of them."""
    outcomes: dict[int, list[Outcome]] = {}
    for run in conclusions.real_runs:
        outcomes.setdefault(run.instance, []).extend(filter(None, [run.outcome]))
    failing = {at: own for at, own in outcomes.items() if all(each.failure for each in own)}
    elsewhere = [each for at, own in outcomes.items() if at not in failing for each in own]
    if not elsewhere:
        return None
    # Where runs often fail anyway, a few failures in a row may be chance. An instance is named only
    # if that chance is below 5 %.
    rate = statistics.fmean(bool(each.failure) for each in elsewhere)
    failing = {
        at: own
        for at, own in sorted(failing.items())
        if len(own) >= FEWEST_FAILURES and rate ** len(own) < 0.05
    }
    if not failing:
        return None
    first = next(iter(failing.values()))[0]
    names = listed([conclusions.study.instances[at].name for at in failing])
    return (
        f"Every run failed on {names} ({first.failure}: {printable(first.error or '')}), so the "
        f"result says nothing about {'that instance' if len(failing) == 1 else 'those instances'}."
    )


def _absent_metrics(conclusions: Conclusions) -> str | None:
    """Names the metrics that a constraint lets be absent, and that no run has ever given."""
    worked = [r.outcome for r in conclusions.real_runs if r.outcome and not r.outcome.failure]
    names = {
        n for text in conclusions.study.constraints for n in constraint_from(text).condition.names
    }
    absent = [name for name in sorted(names) if all(end.metric(name) is None for end in worked)]
    if not (worked and absent):
        return None
    return (
        f"No run gave {listed(absent)}, which a constraint uses. Check that name, and any pattern."
    )


def _equal_costs(conclusions: Conclusions) -> str | None:
    """Warns if the parameters seem to make no difference at all to the objective."""
    study = conclusions.study
    runs = [run for run in conclusions.real_runs if run.outcome and not run.outcome.failure]
    runs = [run for run in runs if not run.was_capped]
    if len(runs) < FEWEST_EQUAL or len(study.objectives) > 1:
        return None
    values: dict[tuple[int, int], set[float | None]] = {}
    trials: dict[tuple[int, int], set[int]] = {}
    results = {(run.instance, objective_value(study, run.outcome)) for run in runs}
    one_value_per_instance = len(results) == len({run.instance for run in runs})
    for run in runs:
        block = run.instance, 0 if one_value_per_instance else run.seed
        values.setdefault(block, set()).add(objective_value(study, run.outcome))
        trials.setdefault(block, set()).add(run.trial)
    compared = sum(len(own) - 1 for own in trials.values())
    if compared < FEWEST_EQUAL // 2 or any(len(own) > 1 for own in values.values()):
        return None
    and_seed = "" if one_value_per_instance else " and seed"
    return (
        f"Every configuration gave the same {study.objectives[0]} on the same instance"
        f"{and_seed}. Check that the parameters reach the solver, that "
        f"its {study.objectives[0]} is read from the right place, and that the instances are not "
        "too easy for it."
    )
