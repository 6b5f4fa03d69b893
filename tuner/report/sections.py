"""Puts a study's report together."""

from tuner.findings import Findings
from tuner.ledger.home import LEDGER
from tuner.report import comparison, factorial, tuning
from tuner.report.ablation import ablation, ablation_name
from tuner.report.blocks import Block, Section, Text
from tuner.report.convergence import convergence, solution_picture
from tuner.report.failures import failure_text
from tuner.report.methods import machines_of, reproduction
from tuner.report.wording import verdict_text
from tuner.space.parameter import format_config
from tuner.study.read_factorial import alias_lines

MOST_TRACES = 3000


def answer(findings: Findings) -> list[Block]:
    """What to use, how much better it is, and how sure that is."""
    design = findings.study.design
    blocks: list[Block] = []
    if findings.error:
        blocks.append(Text(f"The study stopped because {findings.error.rstrip('.')}.", "warning"))
    if findings.status != "finished" and design != "tune":
        blocks.append(Text("The study has not finished, so all of this is provisional.", "warning"))
    if design == "factorial" and findings.best:
        blocks += _factorial_answer(findings)
    elif findings.comparison:
        blocks += [
            Text(comparison.verdict(findings.comparison), "answer"),
            comparison.standings_table(findings.comparison),
        ]
    elif design == "ablation" and findings.finished:
        blocks += ablation(findings)
    else:
        blocks += tuning.answer(findings)
    return blocks + [Text(warning, "warning") for warning in warnings_of(findings)]


def warnings_of(findings: Findings) -> list[str]:
    study = findings.study
    processors = sorted({machine.partition(": ")[2] for machine in machines_of(findings)})
    timed = study.run.seconds or "seconds" in study.objectives
    unlike = (
        "Runs that are limited or judged by seconds ran on unlike processors "
        f"({'; '.join(processors)}), so some had an advantage."
    )
    return findings.warnings + [unlike] * bool(timed and len(processors) > 1) + list(study.cautions)


def _factorial_answer(findings: Findings) -> list[Block]:
    assert findings.best is not None
    study = findings.study
    cell = format_config(
        {factor.name: findings.best.params[factor.name] for factor in study.space.free}
    )
    text = f"The cell with the best mean {study.objectives[0]} is {cell}."
    values = findings.design_values
    own = values.loc[values["trial"] == findings.best.trial, "value"].mean()
    text += f" Its mean is {own:.6g}, against {values['value'].mean():.6g} over all cells."
    if findings.gain:
        text += f" {verdict_text(findings)}"
    elif not study.test:
        text += (
            " The best of many cells owes something to luck; give test instances to have it tested."
        )
    blocks: list[Block] = [
        Text(" ".join([text, *map(factorial.verdict, findings.factorial)]), "answer")
    ]
    if study.halvings:
        opening, *chains = alias_lines(study)
        blocks += [Text(opening), Text("\n".join(f"  {chain}" for chain in chains), "code")]
    return blocks


def sections_of(findings: Findings) -> list[Section]:
    failures = failure_text(findings)
    return [
        Section("The answer", answer(findings)),
        *_evidence(findings),
        Section("Failures", [Text(failures, "code") if failures else Text("No run failed.")]),
        Section("How to reproduce it", reproduction(findings)),
    ]


def _evidence(findings: Findings) -> list[Section]:
    study = findings.study
    if study.design == "tune":
        from tuner.report.influence import influence

        several = len(study.objectives) > 1
        return [
            Section("The front", tuning.front_picture(findings)),
            Section("Against the defaults", [] if several else tuning.final_test(findings)),
            Section("Which changes carry the gain", _ablation(findings)),
            Section(f"Which parameters matter for {study.objectives[0]}", influence(findings)),
            Section("The search", tuning.progress(findings)),
        ]
    if findings.comparison:
        runs = findings.finished[:MOST_TRACES]
        groups = {
            entry.name: [run for run in runs if findings.trials[run.trial].entry == index]
            for index, entry in enumerate(study.entries)
        }
        pictures = convergence(findings, groups) + solution_picture(
            findings, groups[findings.comparison.standings[0].entry]
        )
        return [*comparison.sections(findings.comparison), Section("Within a run", pictures)]
    parts = [
        Section(f"Effects on {analysis.response}", factorial.details(analysis, suffix))
        for analysis, suffix in zip(findings.factorial, ("", "-seconds"), strict=False)
    ]
    return [*parts, Section("Against the defaults", tuning.final_test(findings))]


def _ablation(findings: Findings) -> list[Block]:
    folder = findings.folder.with_name(ablation_name(findings))
    if not (folder / LEDGER).exists():
        return []
    found = Findings(folder)
    same = findings.best and found.study.entries[1].defaults == findings.best.params
    return ablation(found) if found.status == "finished" and same else []
