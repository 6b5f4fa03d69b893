"""Works out the facts of a factorial study: its best cell, and the effects of its factors."""

from collections.abc import Sequence
from functools import cached_property

import pandas as pd

from tuner.designs.common.final_test import TestedConclusions
from tuner.designs.common.fixed_results import design_values
from tuner.designs.factorial.planner import best_trial
from tuner.designs.factorial.study import FactorialStudy
from tuner.report.conclusions import Best
from tuner.report.runs_table import parameter_columns
from tuner.runs.records import Trial
from tuner.space.parameter import index_in
from tuner.statistics.factorial import FactorialAnalysis, analyse_factorial
from tuner.study.study import Study


class FactorialConclusions(TestedConclusions):
    study: FactorialStudy

    @cached_property
    def best(self) -> Best | None:
        """The best cell so far, or the defaults if the final test went against that cell."""
        if self.status == "finished":
            return self.as_best(self.findings.best)
        trial = best_trial(self.study, self.finished)
        return self.as_best(None if trial is None else self.trials[trial].params)

    @cached_property
    def values(self) -> pd.DataFrame:
        """A row for each finished run of the design."""
        return design_values(self)

    @cached_property
    def analyses(self) -> list[FactorialAnalysis]:
        """The factors' effects on the objective, and then on the runs' time."""
        return _analyses(self.study, self.trials, self.values) if self.finished else []


def _analyses(
    study: Study, trials: Sequence[Trial], values: pd.DataFrame
) -> list[FactorialAnalysis]:
    """Analyses the objective, and also the runs' seconds unless they are the objective."""
    objective, columns = study.objectives[0], parameter_columns(study)
    table = values[["instance", "seconds"]].assign(**{objective: values["value"]})
    factors = []
    for factor in study.space.free:
        name = columns[factor.name] if factor.name != objective else f"param.{objective}"
        codes = [index_in(factor.values, trials[t].params[factor.name]) for t in values["trial"]]
        # Unless all levels are numbers, they become text. Two that would read alike, such as 1 and
        # "1", are told apart by their `repr`.
        as_text = len(set(map(type, factor.values)) - {int, float}) > 0
        labels = [
            repr(v) if list(map(str, factor.values)).count(str(v)) > 1 else str(v)
            for v in factor.values
        ]
        table[name] = pd.Categorical.from_codes(
            codes, pd.Index(labels if as_text else factor.values, dtype=object)
        )
        factors.append(name)
    block = "instance" if len(study.train) > 1 else None
    return [
        analyse_factorial(table, each, factors, block)
        for each in dict.fromkeys([objective, "seconds"])
    ]
