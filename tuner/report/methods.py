"""How to reproduce a study, and a paragraph on its method to adapt for a paper."""

from collections import Counter

from tuner.base.secrets import without_password
from tuner.findings import Findings
from tuner.ledger.records import TEST
from tuner.report.blocks import Block, Table, Text
from tuner.report.wording import count

SAMPLERS = {
    "model": "Thompson sampling from a Gaussian process, mixed with Optuna's TPE",
    "tpe": "Optuna's tree-structured Parzen estimator",
    "cmaes": "Optuna's CMA-ES",
    "qmc": "Optuna's scrambled Sobol sequence",
    "random": "uniform random sampling",
    "nsga2": "Optuna's NSGA-II",
}


def machines_of(findings: Findings) -> Counter[str]:
    return Counter(r.outcome.machine for r in findings.finished if r.outcome and r.outcome.machine)


def reproduction(findings: Findings) -> list[Block]:
    study = findings.study
    seeds = (
        f"The study's seed is {study.seed} and its batch size {study.batch}; every run's seed "
        "follows from them. `tuner export` lists the runs with their seeds, and `tuner rerun` "
        "repeats one."
    )
    return [
        Text(_paragraph(findings)),
        Text(seeds),
        Text(without_password(study.text), "code"),
        Table("versions", "Versions.", ["software", "version"], list(findings.versions.items())),
        Table(
            "machines",
            "Machines.",
            ["host and processor", "runs"],
            machines_of(findings).most_common(),
        ),
    ]


def _paragraph(findings: Findings) -> str:
    study, limits = findings.study, findings.study.run
    tool = f"heuristic-tuner {findings.versions['heuristic-tuner']}"
    runs = [run for run in findings.finished if run.phase != TEST]
    instances = count(len({run.instance for run in runs}), "instance")
    each = [f"{limits.evaluations} evaluations"] * bool(limits.evaluations) + [
        f"{limits.seconds or 0:g} s"
    ] * bool(limits.seconds)
    size = f"{count(len(runs), 'run')}{' of ' * bool(each)}{' or '.join(each)}"
    solver, replicates = study.entries[0].name, count(study.replicates, "replicate")
    if study.design == "tune":
        text = (
            f"We tuned {count(len(study.space.free), 'parameter')} of {solver} with {tool}, in "
            f"{size} on {instances}. "
            "Each run was scored by the normal score of its rank on its instance. Configurations "
            f"were proposed by {SAMPLERS[study.sampler]}, "
            "and the finalists were run again on common instances and seeds before the choice was "
            "made."
        )
    elif study.design == "factorial":
        kind = f"1/{2**study.halvings} fractional" if study.halvings else "full"
        levels = " × ".join(str(len(factor.values)) for factor in study.space.free)
        text = (
            f"We ran a {kind} {levels} factorial design on {solver} with {tool}: {replicates} on "
            f"{instances}, {size} in all, "
            "in random order within each replicate. We analysed it by ANOVA with type II sums of "
            "squares and instances as blocks."
        )
    else:
        text = (
            f"We ran {len(study.entries)} configurations with {tool} on {instances}, with "
            f"{replicates} and common seeds, {size} in all, in random order."
        )
    if findings.comparison and findings.comparison.units == "instances":
        text += (
            " Taking instances as the independent units, we compared their means with Friedman's "
            "test, and pairs with Wilcoxon's signed-rank test on relative differences and Holm's "
            "correction, at the 5 % level."
        )
    if gain := findings.gain:
        where = "unseen" if study.test else "training"
        text += (
            " The chosen configuration was then compared with the defaults in "
            f"{count(gain.pairs, 'pair')} of runs on {count(gain.instances, where + ' instance')}"
        )
        text += (
            "."
            if gain.over == "nothing"
            else f", with fresh seeds and a t interval over {gain.over}."
        )
    return f"Methods. {text}"
