"""The runs of a factorial design or a comparison, handed to the statistics."""

from collections.abc import Sequence

import pandas as pd

from tuner.findings.table import parameter_columns
from tuner.ledger.records import DESIGN, Run, Trial, objective_value
from tuner.space.parameter import index_in
from tuner.statistics.comparison import Comparison, compare
from tuner.statistics.factorial import Factorial, analyse_factorial
from tuner.study.study import Study


def design_values(study: Study, trials: Sequence[Trial], runs: Sequence[Run]) -> pd.DataFrame:
    """A row for each run of the design, in the order in which they were handed out."""
    rows = [
        (
            run.trial,
            study.entries[trials[run.trial].entry].name,
            study.instances[run.instance].name,
            run.seed,
            objective_value(study, run.outcome),
            None if run.outcome.failure else run.outcome.seconds,
        )
        for run in runs
        if run.phase == DESIGN and run.outcome
    ]
    table = pd.DataFrame(rows, columns=["trial", "entry", "instance", "seed", "value", "seconds"])
    return table.astype({"value": float, "seconds": float})


def factorial_of(study: Study, trials: Sequence[Trial], values: pd.DataFrame) -> list[Factorial]:
    """On the objective, and on time."""
    objective, columns = study.objectives[0], parameter_columns(study)
    table = values[["instance", "seconds"]].assign(**{objective: values["value"]})
    factors = []
    for factor in study.space.free:
        name = columns[factor.name] if factor.name != objective else f"param.{objective}"
        codes = [index_in(factor.values, trials[t].params[factor.name]) for t in values["trial"]]
        mixed = len(set(map(type, factor.values)) - {int, float}) > 0
        labels = [
            repr(v) if list(map(str, factor.values)).count(str(v)) > 1 else str(v)
            for v in factor.values
        ]
        table[name] = pd.Categorical.from_codes(
            codes, pd.Index(labels if mixed else factor.values, dtype=object)
        )
        factors.append(name)
    block = "instance" if len(study.train) > 1 else None
    return [
        analyse_factorial(table, each, factors, block)
        for each in dict.fromkeys([objective, "seconds"])
    ]


def comparison_of(study: Study, values: pd.DataFrame) -> Comparison | None:
    if values["entry"].nunique() < len(study.entries):
        return None
    order = {entry.name: index for index, entry in enumerate(study.entries)}
    order_of_instances = {instance.name: index for index, instance in enumerate(study.train)}
    keys = values["instance"].map(order_of_instances) * len(order) + values["entry"].map(order)
    table = values.iloc[keys.argsort(kind="stable")]
    return compare(table, study.signs[0] < 0, study.best_known, study.power, study.difference)
