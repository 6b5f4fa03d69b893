"""How to reproduce a study, and a paragraph on its method to adapt for a paper."""

from collections import Counter

from tuner.report.blocks import Block, Table, Text
from tuner.report.conclusions import Conclusions
from tuner.report.presentation import Presentation, Scope
from tuner.report.wording import count
from tuner.study.secrets import concealed
from tuner.study.study import Study


def machines_of(conclusions: Conclusions) -> Counter[str]:
    """Counts the finished runs on each machine, which is named as "host: processor"."""
    return Counter(
        r.outcome.machine for r in conclusions.all_finished if r.outcome and r.outcome.machine
    )


def common_length(study: Study) -> str:
    """Returns the length of every entry's runs in words, or "" if they differ or have none."""
    lengths = {study.limits_of(entry).length for entry in study.entries}
    return lengths.pop() if len(lengths) == 1 else ""


def unlike_limits(study: Study) -> str:
    """Returns a sentence with each entry's limits, or "" if they are all the same."""
    limits = {entry.name: study.limits_of(entry) for entry in study.entries}
    if len(set(limits.values())) == 1:
        return ""
    timeouts = len({each.timeout for each in limits.values()}) > 1
    clauses = [
        f"{name} had {each.length or 'no set length'}"
        + (f" and a timeout of {each.timeout:g} s" if timeouts and each.timeout else "")
        for name, each in limits.items()
    ]
    return f"The entries' run limits differ, and the result holds for these: {'; '.join(clauses)}."


def reproduction(presentation: Presentation) -> list[Block]:
    """Returns the report's last section: the method, seeds, study file, versions and machines."""
    conclusions = presentation.conclusions
    study = conclusions.study
    plan = (
        f" and its batch size {study.batch}; every run's seed follows from them"
        if study.repeatable
        else ". It planned from whatever had finished, so another study would make other runs"
    )
    seeds = (
        f"The study's seed is {study.seed}{plan}. `tuner export` lists the runs with their seeds, "
        "and `tuner rerun` repeats one."
    )
    return [
        Text(_paragraph(presentation)),
        Text(seeds),
        Text(concealed(study).text, "code"),
        Table(
            "versions",
            "Versions.",
            ["software", "version"],
            list(conclusions.metadata.versions.items()),
        ),
        Table(
            "machines",
            "Machines.",
            ["host and processor", "runs"],
            machines_of(conclusions).most_common(),
        ),
    ]


def _paragraph(presentation: Presentation) -> str:
    conclusions = presentation.conclusions
    runs = [run for part in conclusions.tunings or [conclusions] for run in part.scored_runs]
    tool = f"heuristic-tuner {conclusions.metadata.versions['heuristic-tuner']}"
    instances = count(len({run.instance for run in runs}), "instance")
    size = count(len(runs), "run")
    if length := common_length(conclusions.study):
        size += f" of {length}"
    design = presentation.methods(Scope(tool, size, instances))
    if earlier := conclusions.metadata.runs_of_earlier_method:
        design += (
            f" The first {count(earlier, 'run')} came from an earlier release of the tuner, and we "
            "went on from them with the present method."
        )
    if limits := unlike_limits(conclusions.study):
        design += f" {limits}"
    return f"Methods. {design}{_runs_without_a_result(conclusions)}"


def _runs_without_a_result(conclusions: Conclusions) -> str:
    """Returns sentences, each after a space, on the runs that failed or did not count."""
    finished, text = conclusions.all_finished, ""
    if failed := sum(bool(run.outcome and run.outcome.failure) for run in finished):
        text += f" Of all {len(finished)} runs, {failed} failed."
    if left_out := len(conclusions.all_left_out):
        text += f" We stopped {count(left_out, 'more run')} unfinished, and counted no failure."
    if repeated := sum(bool(run.excused) for run in finished):
        text += f" We repeated {count(repeated, 'run')} after an outage or a suspension."
    return text
