"""Works out the facts of a comparison: how its entries rank, and which is best."""

from functools import cached_property

import pandas as pd

from tuner.designs.common.cells import DESIGN
from tuner.designs.common.fixed_results import design_values
from tuner.designs.common.gaps import add_gaps, measures_of
from tuner.designs.compare.results import Results, results_of
from tuner.designs.compare.study import CompareStudy
from tuner.report.conclusions import Best, Conclusions
from tuner.runs.feasibility import remoteness
from tuner.statistics.comparison import Comparison, compare


class CompareConclusions(Conclusions):
    study: CompareStudy

    @cached_property
    def comparison(self) -> Comparison | None:
        """The statistics, with any gaps to the best known. None until there are enough runs."""
        study = self.study
        compared = _comparison(study, design_values(self))
        if compared is None or not study.known:
            return compared
        outcomes = [run.outcome for run in self.finished if run.phase == DESIGN and run.outcome]
        failed = pd.Series([bool(each.failure) for each in outcomes])
        measures = measures_of(study, outcomes)
        return add_gaps(compared, study.known, measures, study.signs[0] < 0, failed)

    @cached_property
    def marks(self) -> dict[int, str]:
        trials = {self.study.entries[trial.entry].name: trial.id for trial in self.trials}
        standings = self.comparison.standings if self.comparison else []
        return {trials[each.entry]: "" for each in standings}

    @cached_property
    def results(self) -> Results | None:
        """The table of results, if the study has just one entry and some run has finished."""
        return results_of(self, self.study.known) if self.is_single and self.finished else None

    @property
    def is_single(self) -> bool:
        return len(self.study.entries) == 1

    @cached_property
    def first_reported(self) -> Comparison | None:
        """The ranks and tests as they were, if an earlier release finished the study."""
        if not self.is_from_an_earlier_release:
            return None
        return _comparison(self.study, design_values(self), as_released=True)

    @cached_property
    def best(self) -> Best | None:
        """The entry that stands first, whether or not its lead is significant.

        One that breaks a constraint is passed over. There is none if the entries solve different
        problems.
        """
        if self.results and self.results.worked:
            return self.as_best(self.study.defaults)
        if self.comparison is None or self.study.varies_the_problem:
            return None
        trials = {self.study.entries[trial.entry].name: trial for trial in self.trials}
        name = min(
            (each.entry for each in self.comparison.standings),
            key=lambda name: remoteness(self.breaches.get(trials[name].id, ())),
        )
        return Best(trials[name].params, trials[name].id, name)


def _comparison(
    study: CompareStudy, values: pd.DataFrame, as_released: bool = False
) -> Comparison | None:
    """Compares the entries, once each has a run. The rows are first put in the study's order."""
    if values["entry"].nunique() < len(study.entries):
        return None
    order = {entry.name: index for index, entry in enumerate(study.entries)}
    order_of_instances = {instance.name: index for index, instance in enumerate(study.train)}
    keys = values["instance"].map(order_of_instances) * len(order) + values["entry"].map(order)
    table = values.iloc[keys.argsort(kind="stable")]
    maximize = study.signs[0] < 0
    return compare(table, maximize, study.power, study.difference, study.deterministic, as_released)
