"""Puts a study's rule, and what its test found, into sentences and tables."""

import math
from dataclasses import asdict
from typing import Any

from tuner.designs.common.rule_text import LETTERS, rule_blocks
from tuner.designs.common.verdict_text import gain_sentence
from tuner.designs.tune.conclusions import TuneConclusions
from tuner.report.blocks import Block, Table, Text
from tuner.report.wording import count, listed
from tuner.runs.objective import objective_value
from tuner.statistics.gain import ENOUGH_TO_FLIP
from tuner.study.features.rules import as_data
from tuner.tuning.phases import PORTFOLIO

ONE = "Use one configuration for all instances"


def rule_answer(conclusions: TuneConclusions) -> list[Block]:
    """Returns whether to use a rule, and if so the rule itself."""
    study, rule = conclusions.study, conclusions.rule
    if not study.seeks_a_rule or conclusions.status != "finished":
        return []
    if rule is None:
        return [Text(_why_one(conclusions), "answer")]
    how = f"`tuner pick {study.name} INSTANCE` gives an instance's parameters."
    how += " `tuner retest` sets the rule against the defaults."
    verdict = (
        f"Use the rule below: it beats the best single configuration. {_measured(conclusions)}"
    )
    return [
        Text(f"{verdict} {how}", "answer"),
        *rule_blocks(rule, study.space),
    ]


def _why_one(conclusions: TuneConclusions) -> str:
    verdict, runs = conclusions.rule_verdict, conclusions.runs
    if verdict and verdict.pairs:
        gain = verdict.gain
        text = f"{ONE}: a rule was found, but did not prove better. {_measured(conclusions)}"
        if (gain.mean or 0) > 0 and gain.instances < 2 * ENOUGH_TO_FLIP:
            text += " More test instances would make the test sharper."
        return text
    if conclusions.findings.rule:
        return f"{ONE} for now: a rule was found, but the budget left no room to test it."
    if any(run.phase == PORTFOLIO for run in runs):
        return f"{ONE}: on the training instances, no rule did better than the best single one."
    if conclusions.findings.is_one_enough:
        return f"{ONE}: the search found none that suits some instances better than the others."
    return f"{ONE} for now: the study had too few runs, or no features, to look for a rule."


def _measured(conclusions: TuneConclusions) -> str:
    assert conclusions.rule_verdict is not None
    study, gain = conclusions.study, conclusions.rule_verdict.gain
    runs = f"{count(gain.pairs, 'pair')} of runs on {count(gain.instances, 'test instance')}"
    size = gain_sentence(gain, study.objectives[0], study.aim)
    text = f"For the rule against the single one, {size[0].lower()}{size[1:]}, from {runs}."
    if gain.tuned_failures or gain.default_failures:
        text += (
            f" The rule failed in {gain.tuned_failures} of them, and the single configuration in "
            f"{gain.default_failures}."
        )
    if gain.over != "instances" and gain.mean is not None:
        text += " With so few instances, that holds for these alone, not for others."
    return text


def rule_test_table(conclusions: TuneConclusions) -> list[Block]:
    """Returns the test's means on each instance, also for a rule that did not pass."""
    study, rule, verdict = conclusions.study, conclusions.findings.rule, conclusions.rule_verdict
    if not (rule and verdict and verdict.pairs):
        return []
    rows = []
    for at in sorted({pair[0].instance for pair in verdict.pairs}):
        pairs, instance = [p for p in verdict.pairs if p[0].instance == at], study.instances[at]
        sides = [
            [objective_value(study, run.outcome) for run in side]
            for side in zip(*pairs, strict=True)
        ]
        means = [
            "failed" if None in own else math.fsum(filter(None, own)) / len(own) for own in sides
        ]
        rows.append((instance.name, LETTERS[rule.choice(instance.features)], *means))
    caption = f"Mean {study.objectives[0]} in the test of the rule."
    table = Table("rule-test", caption, ["instance", "pick", "rule", "single"], rows)
    if conclusions.rule:
        return [table]
    unproven = Text("This rule did not pass its test, and is not applied.")
    return [unproven, *rule_blocks(rule, study.space), table]


def rule_methods(conclusions: TuneConclusions) -> str:
    """Returns the sentences on the rule for the methods paragraph, after a space, if any."""
    text = ""
    if specialised := sum(run.is_specialised for run in conclusions.finished):
        text = (
            f" Another {count(specialised, 'run')} looked for configurations that suit different "
            "instances, with a Gaussian process that also saw the instances' features."
        )
    if (rule := conclusions.findings.rule) and conclusions.rule_verdict:
        text += (
            f" From fresh runs we built a rule that picks by {listed(list(rule.ranges))}, and gave "
            f"it the same test against the best single configuration. {_measured(conclusions)}"
        )
    return text


def rule_json(conclusions: TuneConclusions) -> dict[str, Any]:
    verdict, rule = conclusions.rule_verdict, conclusions.stated_rule
    return {
        "rule": as_data(rule) if rule else None,
        "rule_test": asdict(verdict.gain) if verdict else None,
    }
