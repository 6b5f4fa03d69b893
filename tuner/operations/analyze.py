"""Analyses a table of runs that the user already has, as a study's runs would be analysed."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from tuner.base.errors import InputError
from tuner.base.notes import Caution, collecting, tell
from tuner.designs.common.best_known import UNNAMED, read_best_known
from tuner.designs.common.gaps import OTHER_METRICS, add_gaps, check_comparable
from tuner.designs.compare import report as comparison
from tuner.designs.compare.study import MAX_ENTRIES
from tuner.designs.factorial import report as factorial
from tuner.operations.tables.layout import read_runs
from tuner.operations.tables.runs import Runs, Wanted
from tuner.operations.tables.suggestions import likely_readings
from tuner.report.blocks import Block, Section, Text
from tuner.space.parameter import format_config
from tuner.statistics.cells import best_cell
from tuner.statistics.comparison import Comparison, compare
from tuner.statistics.factorial import FactorialAnalysis, analyse_factorial

MAX_LEVELS = 200  # over all factors


@dataclass(frozen=True)
class AnalysisOptions:
    """The options of `tuner analyze`, whose help explains them."""

    response: str | None
    factors: list[str]
    block: str | None
    maximize: bool | None
    decimal: str | None
    best_known: Path | None
    power: float
    difference: float
    sheet: str | None = None
    columns: Sequence[str] = ()
    rows: Sequence[str] = ()
    failed: Sequence[str] = ()


@dataclass(frozen=True)
class Analysis:
    """What `tuner analyze` found.

    Attributes:
        factorial: The effects of the factors.
        comparison: The comparison of the levels, if there is only one factor.
        best: Each factor's level in the best cell, or None if every run failed.
        choice: Sentences on how failures bore on the choice of that cell.
        notes: Sentences on how the files were read.
    """

    factorial: FactorialAnalysis
    comparison: Comparison | None
    best: dict[str, Any] | None
    choice: list[str]
    notes: list[str]

    def sections(self) -> list[Section]:
        answer: list[Block]
        if self.comparison:
            answer = comparison.answer(self.comparison)
        else:
            verdict = factorial.verdict(self.factorial)
            if self.best:
                among = ", failures considered," if self.choice else ""
                best = f"The best mean{among} is at {format_config(self.best)}."
                verdict = " ".join([best, *self.choice, verdict])
            answer = [Text(verdict, "answer")]
        notes = [
            Text(note, "warning" if isinstance(note, Caution) else "plain")
            for note in [*self.notes, *self.factorial.notes]
        ]
        effects = factorial.details(replace(self.factorial, notes=[]))  # the notes are shown once
        return [
            Section("Notes", notes),
            Section("The answer", answer),
            Section(f"Effects on {self.factorial.response}", effects),
            *(comparison.sections(self.comparison) if self.comparison else ()),
        ]

    def json(self) -> dict[str, Any]:
        compared = comparison.comparison_json(self.comparison) if self.comparison else None
        return {
            **factorial.factorial_json(self.factorial),
            "notes": [*self.notes, *self.factorial.notes],
            "best": self.best,
            "choice": self.choice,
            "comparison": compared,
        }


def analyse_file(path: Path, options: AnalysisOptions) -> Analysis:
    """Reads a table of runs and analyses it. Raises InputError if it cannot be used."""
    with collecting() as notes:
        runs = _read(path, options)
        table, factors, response = runs.frame(), list(runs.factors), runs.response
        if (total := sum(table[name].nunique() for name in factors)) > MAX_LEVELS:
            cause = f"the factors have {total} levels in all, more than the limit of {MAX_LEVELS}"
            raise InputError(f"{cause}. Instances go in --block", path)
        blocks = pd.Series(runs.blocks or "all", table.index)
        compared = None
        if len(factors) == 1 and table[factors[0]].nunique() <= MAX_ENTRIES:
            compared = _compared(runs, table, blocks, options)
        elif options.best_known:
            tell(f"--best-known is left out: gaps need one factor, of up to {MAX_ENTRIES} levels.")
    cells = table.groupby(factors, observed=True).ngroup()

    def levels_of(cell: int) -> dict[Any, Any]:
        return table.loc[cells == cell, factors].astype(object).iloc[0].to_dict()

    effects = analyse_factorial(table, response, factors, runs.block, bool(options.maximize))
    best = best_cell(cells, blocks, table[response] * (-1 if options.maximize else 1))
    if best is None:
        return Analysis(effects, compared, None, [], notes)
    choice = factorial.choice_sentences(best, lambda cell: format_config(levels_of(cell)))
    return Analysis(effects, compared, levels_of(best.cell), choice, notes)


def _read(path: Path, options: AnalysisOptions) -> Runs:
    wanted = Wanted(**{name: getattr(options, name) for name in Wanted.options()})
    if len({name.casefold() for name in wanted.names}) < len(wanted.names):
        raise InputError("name no column twice", key="--factors")
    beside = OTHER_METRICS if options.best_known else ()
    try:
        runs = read_runs(path, wanted, beside)
    except InputError as error:
        if not (readings := likely_readings(path, wanted, error, lambda w: read_runs(path, w))):
            raise
        cause = "\n\n".join([f"{error.cause}.\nIt may be read like this:", *readings])
        raise InputError(cause, error.file, error.line, error.key) from None
    names = [runs.response, *runs.factors, runs.block]
    if len(set(names)) < len(names):
        raise InputError("would use one column twice; name each with its option", path)
    return runs


def _compared(
    runs: Runs, table: pd.DataFrame, blocks: pd.Series, options: AnalysisOptions
) -> Comparison | None:
    """Compares the levels of the table's one factor, with gaps if best known values are given."""
    [(factor, labels)] = runs.factors.items()
    are_numbers = not isinstance(table[factor].iloc[0], str)
    entries = [label.replace(",", ".") for label in labels] if are_numbers else labels
    values = pd.DataFrame({"entry": entries, "instance": blocks, "value": runs.values})
    compared = compare(values, bool(options.maximize), options.power, options.difference)
    if compared is None or not (options.best_known or runs.best_known):
        return compared
    known = {UNNAMED: runs.best_known}
    if options.best_known:
        known = read_best_known(options.best_known, list(blocks.unique()), options.decimal)
    measures = {runs.response: runs.values} | runs.beside
    check_comparable(known, list(measures), str(options.best_known))
    series = {name: pd.Series(own) for name, own in measures.items()}
    return add_gaps(compared, known, series, bool(options.maximize))
