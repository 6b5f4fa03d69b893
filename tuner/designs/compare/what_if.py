"""The answer of a comparison whose entries solve different problems. It recommends none of them."""

import pandas as pd

from tuner.designs.common.fixed_report import NO_RECOMMENDATION
from tuner.designs.common.fixed_results import on_own_problems
from tuner.designs.compare.study import CompareStudy
from tuner.report.blocks import Block, Table, shown, told_apart
from tuner.report.wording import amount
from tuner.statistics.gain import paired_gain


def what_if_verdict(study: CompareStudy, values: pd.DataFrame) -> str:
    """Says how each entry's objective differs from the first's. `values` has the design's runs."""
    counted, caveats = on_own_problems(values, values["entry"], study.signs[0])
    if counted["entry"].nunique() < len(study.entries):
        return f"{NO_RECOMMENDATION} No instance has a result of every entry."
    (first, *others), objective = study.entries, study.objectives[0]
    means = told_apart(_means(counted)[[entry.name for entry in study.entries]].mean().tolist())
    sentences = [
        NO_RECOMMENDATION,
        f"With {first.name}, the mean of {objective} is {shown(means[0])}.",
    ]
    for entry, mean in zip(others, means[1:], strict=True):
        change = f"a change of {mean - means[0]:+.4g}{_in_percent(study, counted, entry.name)}"
        sentences.append(f"With {entry.name} it is {shown(mean)}, {change}.")
    solver = first.target.reference, first.defaults
    if any((entry.target.reference, entry.defaults) != solver for entry in others):
        sentences.append("Their solvers or parameters differ too, which may cause some of that.")
    return " ".join([*sentences, *caveats])


def _means(counted: pd.DataFrame) -> pd.DataFrame:
    """Returns the means, with a row for each instance and a column for each entry."""
    return counted.pivot_table("value", "instance", "entry", sort=False)


def _in_percent(study: CompareStudy, counted: pd.DataFrame, name: str) -> str:
    """Returns a clause with an entry's change from the first in percent, and its interval."""
    by_task = counted.pivot_table("value", ["instance", "seed"], "entry")
    pairs = pd.DataFrame({"tuned": by_task[name], "default": by_task[study.entries[0].name]})
    if (pairs := pairs.dropna().reset_index()).empty:
        return ""
    gain = paired_gain(pairs, False, study.deterministic, "total")
    if gain.mean is None or gain.low is None or gain.high is None:
        return ""
    mean, low, high = (amount(0 - each, gain.unit) for each in (gain.mean, gain.high, gain.low))
    return f", or {mean} (95 % interval {low} to {high})"


def what_if_table(study: CompareStudy, values: pd.DataFrame) -> list[Block]:
    """Returns each entry's mean on each instance."""
    means = _means(on_own_problems(values, values["entry"], study.signs[0])[0])
    names = [entry.name for entry in study.entries if entry.name in means]
    instances = [each.name for each in study.train if each.name in means.index]
    rows = [(name, *told_apart(means.loc[name, names].tolist())) for name in instances]
    caption = f"The mean of {study.objectives[0]} on each instance."
    return [Table("results", caption, ["instance", *names], rows)] if rows else []
