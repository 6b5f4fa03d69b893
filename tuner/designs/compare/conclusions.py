"""Works out the facts of a comparison: how its entries rank, and which is best."""

from functools import cached_property

import pandas as pd

from tuner.designs.common.cells import DESIGN
from tuner.designs.common.fixed_results import design_values
from tuner.designs.compare.best_known import UNNAMED
from tuner.designs.compare.gaps import OTHER_METRICS, add_gaps
from tuner.designs.compare.study import CompareStudy
from tuner.report.conclusions import Best, Conclusions
from tuner.statistics.comparison import Comparison, compare


class CompareConclusions(Conclusions):
    study: CompareStudy

    @cached_property
    def comparison(self) -> Comparison | None:
        """The statistics, with any gaps to the best known. None until there are enough runs."""
        study = self.study
        compared = _comparison(study, values := design_values(self))
        known = study.best_known_of | ({UNNAMED: study.best_known} if study.best_known else {})
        if compared is None or not known:
            return compared
        outcomes = [run.outcome for run in self.finished if run.phase == DESIGN and run.outcome]
        measures = {study.objectives[0]: values["value"]}
        for name in (name for name in OTHER_METRICS if name != study.objectives[0]):
            own = [None if each.failure else each.metric(name) for each in outcomes]
            measures[name] = pd.Series(own, dtype=float)
        failed = pd.Series([bool(each.failure) for each in outcomes])
        return add_gaps(compared, known, measures, study.signs[0] < 0, failed)

    @cached_property
    def first_reported(self) -> Comparison | None:
        """The ranks and tests as they were, if an earlier release finished the study."""
        if not self.is_from_an_earlier_release:
            return None
        return _comparison(self.study, design_values(self), as_released=True)

    @cached_property
    def best(self) -> Best | None:
        """The entry that stands first, whether or not its lead is significant."""
        if self.comparison is None:
            return None
        name = self.comparison.standings[0].entry
        trial = next(t for t in self.trials if self.study.entries[t.entry].name == name)
        return Best(trial.params, trial.id, name)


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
