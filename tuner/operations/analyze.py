"""The analysis of a study, for a table that the user already has."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from tuner.base.csv_tables import read_table
from tuner.base.errors import InputError
from tuner.designs.compare import report as comparison
from tuner.designs.compare.best_known import read_best_known
from tuner.designs.compare.study import MAX_ENTRIES
from tuner.designs.factorial import report as factorial
from tuner.report.blocks import Block, Section, Text
from tuner.space.parameter import format_config
from tuner.statistics.cells import best_cell
from tuner.statistics.comparison import Comparison, compare
from tuner.statistics.factorial import FactorialAnalysis, analyse_factorial

MAX_LEVELS = 200  # over all factors


@dataclass(frozen=True)
class AnalysisOptions:
    response: str
    factors: list[str]
    block: str | None
    maximize: bool
    decimal: str | None
    best_known: Path | None
    power: float
    difference: float


@dataclass(frozen=True)
class Analysis:
    factorial: FactorialAnalysis
    comparison: Comparison | None  # with one factor
    best: dict[str, Any] | None

    def sections(self) -> list[Section]:
        verdict = factorial.verdict(self.factorial)
        answer: list[Block] = [
            Text(
                f"The best mean is at {format_config(self.best)}. {verdict}"
                if self.best
                else verdict,
                "answer",
            )
        ]
        if self.comparison:
            answer = comparison.answer(self.comparison)
        return [
            Section("The answer", answer),
            Section(f"Effects on {self.factorial.response}", factorial.details(self.factorial)),
            *(comparison.sections(self.comparison) if self.comparison else ()),
        ]

    def json(self) -> dict[str, Any]:
        compared = comparison.comparison_json(self.comparison) if self.comparison else None
        return {
            **factorial.factorial_json(self.factorial),
            "best": self.best,
            "comparison": compared,
        }


def analyse_file(path: Path, options: AnalysisOptions) -> Analysis:
    response, factors, block = options.response, options.factors, options.block
    table = _read(path, options)
    effects = analyse_factorial(table, response, factors, block)
    blocks = table[block].astype(str) if block else pd.Series("all", table.index)
    cells = table.groupby(factors, observed=True).ngroup()
    cell = best_cell(cells, blocks, table[response] * (-1 if options.maximize else 1))
    best = (
        None if cell is None else table.loc[cells == cell, factors].astype(object).iloc[0].to_dict()
    )
    if len(factors) > 1 or table[factors[0]].nunique() > MAX_ENTRIES:
        return Analysis(effects, None, best)
    known = read_best_known(options.best_known, list(set(blocks))) if options.best_known else None
    runs = pd.DataFrame(
        {"entry": table[factors[0]].astype(str), "instance": blocks, "value": table[response]}
    )
    return Analysis(
        effects, compare(runs, options.maximize, known, options.power, options.difference), best
    )


def _read(path: Path, options: AnalysisOptions) -> pd.DataFrame:
    groupings = [*options.factors, *filter(None, [options.block])]
    names = [options.response, *groupings]
    if not options.factors or len({name.casefold() for name in names}) < len(names):
        raise InputError("name one or more factors, and no column twice", key="--factors")
    source = read_table(path, names, options.decimal)
    table = pd.DataFrame({options.response: source.numbers(options.response)})
    for name in groupings:
        values = source.levels(name)
        levels = list(dict.fromkeys(values)) if isinstance(values[0], str) else sorted(set(values))
        table[name] = pd.Categorical(values, pd.Index(levels, dtype=object))
    if (total := sum(table[name].nunique() for name in options.factors)) > MAX_LEVELS:
        cause = f"the factors have {total} levels in all, more than the limit of {MAX_LEVELS}"
        raise InputError(f"{cause}. Instances go in --block", path)
    return table
