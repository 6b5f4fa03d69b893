"""The answer of a tuning study, in plain words."""

from tuner.findings import Findings
from tuner.statistics.gain import Gain


def count(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"


def amount(value: float, unit: str) -> str:
    value += 0.0  # never "-0"
    if unit == "percent":
        return f"{value:.1f} %" if abs(value) >= 1 else f"{value:.2g} %"
    return f"{value:.4g}"


def verdict_text(findings: Findings) -> str:
    study, gain = findings.study, findings.gain
    if findings.status != "finished":
        return "The study has not finished, so nothing has been tested against the defaults yet."
    if gain is None:
        return "The search found nothing better than the defaults, so there is no gain: keep them."

    where = f"{count(gain.instances, 'test instance')}"
    if not study.test:
        where = f"{count(gain.instances, 'training instance')}"
    runs = count(gain.pairs, "pair") + (" of runs" if study.deterministic else " of fresh runs")
    sentences = [_headline(gain), f"{_measure(gain, study.objectives[0])}, from {runs} on {where}."]
    sentences += [f"{_measure(each, goal)}." for goal, each in findings.goal_gains.items()]
    if gain.tuned_failures or gain.default_failures:
        sentences.append(
            f"The chosen parameters failed in {gain.tuned_failures} of those runs and the defaults "
            f"in {gain.default_failures}; the gain counts the pairs in which both succeeded."
        )
    if gain.over != "instances" and gain.mean is not None:
        sentences.append("With so few instances, that holds for these alone, not for others.")
    if not study.test:
        sentences.append(
            "There are no test instances, so the test used the training ones: the gain on new "
            "instances may be smaller."
        )
    return " ".join(sentences)


def front_text(findings: Findings) -> str:
    study, front = findings.study, findings.front
    where = "test instances" if study.test else "training instances, as there are no test ones"
    return (
        f"The Pareto front of {' against '.join(study.objectives)} has "
        f"{count(len(front), 'member')}. "
        f"Each was run again {front[0].runs} times, on the {where}. These are the means of those "
        "runs, and no member beats another in all of them."
    )


def _headline(gain: Gain) -> str:
    return {
        "better": "Use the chosen parameters: they beat the defaults.",
        "worse": "There is no gain: the chosen parameters did worse, so keep the defaults.",
        "unclear": "No significant gain: the test cannot tell the chosen parameters from the "
        "defaults.",
        "untested": "No gain was shown.",
    }[gain.verdict]


def _measure(gain: Gain, objective: str) -> str:
    if gain.mean is None:
        return "No gain could be measured"
    text = f"The mean gain in {objective} is {amount(gain.mean, gain.unit)}"
    if gain.low is None or gain.high is None or gain.over == "nothing":
        return text
    ends = f"{amount(gain.low, gain.unit)} to {amount(gain.high, gain.unit)}"
    return f"{text} (95 % confidence interval {ends})"
