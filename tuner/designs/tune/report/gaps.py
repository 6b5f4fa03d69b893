"""Shows how far the final test's runs end from the best known values."""

import math
from typing import Any

import pandas as pd

from tuner.designs.tune.conclusions import SIDES, TuneConclusions
from tuner.report.blocks import Block, Table, Text, rounded

NO_GAPS = (
    "There are no gaps to the best known, since those come from the final test's runs. A study "
    "with `design: compare` and one entry gives them for any configuration."
)


def _by_instance(conclusions: TuneConclusions) -> dict[str, pd.DataFrame]:
    """Returns each measure's mean gaps, with a row for each instance and a column a side."""
    if conclusions.gaps is None:
        return {}
    runs, gaps = conclusions.gaps
    tables = {
        measure: gap.groupby([runs["instance"], runs["entry"]], sort=False).mean().unstack()
        for measure, gap in gaps.by_measure.items()
    }
    known = {measure: table[list(SIDES)].dropna() for measure, table in tables.items()}
    return {measure: table for measure, table in known.items() if len(table)}


def _unit(conclusions: TuneConclusions, measure: str) -> str:
    return "" if conclusions.gaps and conclusions.gaps[1].is_count(measure) else " %"


def gap_sentences(conclusions: TuneConclusions) -> list[Block]:
    """Returns the mean gaps in words, or why a study with best known values has none."""
    if not conclusions.study.best_known or conclusions.status != "finished":
        return []
    sentences = list(conclusions.gaps[1].notes) if conclusions.gaps else []
    for measure, table in _by_instance(conclusions).items():
        tuned, default = (f"{mean:.3g}{_unit(conclusions, measure)}" for mean in table.mean())
        sentences.append(
            f"In the final test, the mean gap to the best known {measure} is {tuned} with the "
            f"tuned parameters, and {default} with the defaults."
        )
    return [Text(" ".join(sentences) or NO_GAPS)]


def gap_table(conclusions: TuneConclusions) -> list[Block]:
    """Returns the gaps on each instance of the final test."""
    if not (tables := _by_instance(conclusions)):
        return []
    header = ["instance"]
    for measure in tables:
        unit = _unit(conclusions, measure).replace(" ", ", ")
        header += [f"{measure}: {side}{unit}" for side in ("tuned", "defaults")]
    rows = [
        (name, *(None if math.isnan(gap) else rounded(gap) for gap in row))
        for name, *row in pd.concat(tables, axis=1).itertuples()
    ]
    caption = "Mean gaps to the best known. A failed run counts as the worst on its instance."
    return [Table("gaps", caption, header, rows)]


def gaps_json(conclusions: TuneConclusions) -> dict[str, Any]:
    return {measure: table.mean().to_dict() for measure, table in _by_instance(conclusions).items()}
