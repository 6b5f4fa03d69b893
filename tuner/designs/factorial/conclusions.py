"""Works out the facts of a factorial study: its best cell, and the effects of its factors."""

from collections.abc import Sequence
from functools import cached_property

import pandas as pd

from tuner.designs.common.final_test import TestedConclusions
from tuner.designs.common.fixed_results import design_values, on_own_problems
from tuner.designs.factorial.planner import best_of
from tuner.designs.factorial.study import FactorialStudy
from tuner.report.conclusions import Best
from tuner.report.runs_table import parameter_columns
from tuner.runs.records import Trial
from tuner.space.parameter import index_in
from tuner.statistics.cells import BestCell
from tuner.statistics.factorial import FactorialAnalysis, analyse_factorial
from tuner.study.study import PROBLEM, Study
from tuner.tuning.phases import TEST
from tuner.tuning.stages.final_test import FinalTestState


class FactorialConclusions(TestedConclusions):
    study: FactorialStudy

    @cached_property
    def best(self) -> Best | None:
        """The best cell so far, or the defaults if the final test went against that cell.

        There is none if the cells solve different problems.
        """
        if self.study.varies_the_problem:
            return None
        if self.status == "finished" and not self.is_choice_replaced:
            return self.as_best(self.choice)
        return self.as_best(self.trials[self.best_cell.cell].params if self.best_cell else None)

    @cached_property
    def aim(self) -> str:
        """The aim by which the cells are judged."""
        # Ledgers of format 1 record no looks of the test, and their studies went by the plain mean.
        is_from_format_1 = self.status == "finished" and self._stored_test.look is None
        return "total" if is_from_format_1 else self.study.aim

    @cached_property
    def best_cell(self) -> BestCell | None:
        """The cell that is best by today's rules, whatever the final test found."""
        return best_of(self.study, self.finished, self.aim)

    @cached_property
    def first_choice(self) -> Best | None:
        """The cell that an earlier release chose, if it is not the best by today's rules."""
        if self.status != "finished" or self.best_cell is None:
            return None
        stored = self.as_best(self._stored_test.challenger or self.findings.best)
        return None if stored is None or stored.trial in self.best_cell.equals else stored

    @cached_property
    def is_choice_replaced(self) -> bool:
        """Whether `best` is today's best cell, in place of `first_choice`.

        What a final test has decided stands, unless it kept a cell that never works on some
        instance.
        """
        if self.first_choice is None or self.best_cell is None:
            return False
        was_kept = self.first_choice.params == self.findings.best
        is_set_aside = self.first_choice.trial in self.best_cell.reliability.set_aside
        return not self._stored_test.tasks or (was_kept and is_set_aside)

    @cached_property
    def _stored_test(self) -> FinalTestState:
        return self.state_in(TEST, FinalTestState) or FinalTestState()

    @cached_property
    def test_state(self) -> FinalTestState:
        """How far the final test has come. The test of a cell that was replaced does not count."""
        return FinalTestState() if self.is_choice_replaced else self._stored_test

    @cached_property
    def values(self) -> pd.DataFrame:
        """A row for each finished run of the design."""
        return design_values(self)

    @cached_property
    def analyses(self) -> list[FactorialAnalysis]:
        """The factors' effects on the objective, and then on the runs' time."""
        values = self.by_problem[0] if self.study.varies_the_problem else self.values
        return _analyses(self.study, self.trials, values) if len(values) else []

    @cached_property
    def by_problem(self) -> tuple[pd.DataFrame, list[str]]:
        """The runs as a comparison of problems counts them, and sentences on how that is."""
        problems = [
            str([value for name, value in trial.params.items() if name.startswith(PROBLEM)])
            for trial in self.trials
        ]
        labels = self.values["trial"].map(problems.__getitem__)
        return on_own_problems(self.values, labels, self.study.signs[0])

    @cached_property
    def first_analyses(self) -> list[FactorialAnalysis]:
        """The analyses of an earlier release, which left failed runs out. Empty if none failed."""
        if not self.is_from_an_earlier_release or self.values["seconds"].notna().all():
            return []
        return _analyses(self.study, self.trials, self.values, without_failures=True)


def _analyses(
    study: Study, trials: Sequence[Trial], values: pd.DataFrame, without_failures: bool = False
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
        analyse_factorial(
            table.dropna(subset=each) if without_failures else table,
            each,
            factors,
            block,
            maximize=each == objective and study.signs[0] < 0,
        )
        for each in dict.fromkeys([objective, "seconds"])
    ]
