"""Puts into words how often a configuration kept the study's constraints."""

from collections.abc import Mapping, Sequence

from tuner.report.blocks import Block, Table
from tuner.report.conclusions import Conclusions
from tuner.report.wording import count, listed
from tuner.runs.feasibility import Holding, broken, holdings


def breaches(found: Sequence[Holding]) -> str:
    """Names the broken ones, as in "the constraint gap <= 0.01"."""
    texts = [each.constraint for each in broken(found)]
    return f"the constraint{'s' if len(texts) > 1 else ''} {listed(texts)}"


def holding_sentences(found: Sequence[Holding], subject: str, runs: str) -> list[str]:
    """Returns a sentence for each constraint. `runs` says which runs they are, as "of the test"."""
    return [f"With {subject}, {_clause(each, runs)}." for each in found]


def holdings_table(conclusions: Conclusions, labels: Mapping[int, str]) -> list[Block]:
    """Returns a table of how these trials, each with a label, keep the constraints in all runs."""
    runs = {t: [run for run in conclusions.real_runs if run.trial == t] for t in labels}
    return table_of_holdings(
        {labels[t]: holdings(conclusions.study, own) for t, own in runs.items()}
    )


def table_of_holdings(by_label: Mapping[str, Sequence[Holding]]) -> list[Block]:
    rows = []
    for label, found in by_label.items():
        for each in found:
            verdict = "yes" if each.keeps else "no"
            rows.append((label, each.constraint, each.runs, _figure(each, ""), verdict))
    caption = "The share of runs in which each constraint held, or the mean, with a 95 % interval."
    header = ["configuration", "constraint", "runs", "share or mean", "kept"]
    return [Table("constraints", caption, header, rows)] if rows else []


def _clause(holding: Holding, runs: str) -> str:
    figure = _figure(holding, "95 % confidence interval ")
    runs = f"{count(holding.runs, 'run')} {runs}".strip()
    if holding.held is None:
        verb = "holds" if holding.keeps else "does not hold"
        return f"{holding.constraint} {verb}: the mean of {runs} is {figure}"
    verb = "is met by" if "mean(" in holding.constraint else "held in"
    needed = f"where {_shown(holding, holding.limit)} are needed"
    return f"{holding.constraint} {verb} {holding.held} of {runs}: {figure}, {needed}"


def _figure(holding: Holding, words: str) -> str:
    figure, low, high = _shown(holding, holding.value), holding.low, holding.high
    if low is None or high is None or low == high:
        return figure
    return f"{figure} ({words}{_shown(holding, low)} to {_shown(holding, high)})"


def _shown(holding: Holding, value: float) -> str:
    return f"{value:.4g}" if holding.held is None else f"{100 * value:.3g} %"
