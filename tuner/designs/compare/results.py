"""The table of results of one configuration, with a row for each instance, as papers print it."""

import math
from dataclasses import dataclass
from typing import Any

import pandas as pd

from tuner.base.plugin.catalogue import find_solver
from tuner.designs.common.best_known import Known
from tuner.designs.common.fixed_results import design_values
from tuner.designs.common.gaps import COUNTS, Gaps, gaps_of, measures_of
from tuner.report.blocks import Block, Table, Text, rounded, told_apart
from tuner.report.conclusions import Conclusions
from tuner.report.wording import count

GAP_DECIMALS = 2  # published values are rounded, so a finer gap could make a tie look like a record


@dataclass(frozen=True)
class Results:
    """What one configuration's runs gave on each instance.

    Attributes:
        rows: By instance: `runs` and `failed`, and of the runs that worked the objective's `best`,
            `mean` and `deviation`, and the means `seconds` and `seconds_to_best`.
        objective: The name of the objective.
        goals: If the objective is a built-in family's cost that combines several goals, a table for
            each, by instance: its value in the `best` run, its `mean` and its `deviation`.
        gaps: By measure, a table by instance: the `best_known` value, and the gap to it of the best
            run (`gap_of_best`) and of the mean (`gap_of_mean`).
        counts: The measures whose gaps are plain differences, and not in percent.
        notes: Sentences on what the best known values were compared with.
    """

    rows: pd.DataFrame
    objective: str
    goals: dict[str, pd.DataFrame]
    gaps: dict[str, pd.DataFrame]
    counts: list[str]
    notes: list[str]

    @property
    def worked(self) -> bool:
        return bool(self.rows["best"].notna().any())


def results_of(conclusions: Conclusions, known: Known) -> Results:
    """Returns the results of a fixed design that has one entry, and some finished run."""
    study, runs = conclusions.study, design_values(conclusions)
    sign, outcomes = study.signs[0], [run.outcome for run in conclusions.finished if run.outcome]
    runs["failed"] = [bool(each.failure) for each in outcomes]
    runs["to_best"] = [_seconds_to_best(each) for each in conclusions.details(conclusions.finished)]
    worked = runs[~runs["failed"]]
    used = set(runs["instance"])
    order = [each.name for each in study.train if each.name in used]
    by_instance = worked.groupby("instance")
    best_runs = (sign * worked["value"]).groupby(worked["instance"]).idxmin()
    columns = {
        "runs": runs.groupby("instance").size(),
        "failed": runs.groupby("instance")["failed"].sum(),
        "best": by_instance["value"].min() if sign > 0 else by_instance["value"].max(),
        "mean": by_instance["value"].mean(),
        "deviation": by_instance["value"].std(),
        "seconds": by_instance["seconds"].mean(),
        "seconds_to_best": by_instance["to_best"].mean(),
    }
    goals, target = {}, study.entries[0].target
    if target.kind == "solver" and study.objectives[0] == "cost":
        for goal in find_solver(target.reference).family.goals:
            own = pd.Series([each.metric(goal) for each in outcomes], dtype=float)[worked.index]
            groups, best = own.groupby(worked["instance"]), own[best_runs].set_axis(best_runs.index)
            table = {"best": best, "mean": groups.mean(), "deviation": groups.std()}
            goals[goal] = pd.DataFrame(table).reindex(order)
    gaps = Gaps({}, {}, None, [])
    if known and len(worked):
        gaps = gaps_of(worked, known, measures_of(study, outcomes), sign < 0)
    tables = {
        measure: pd.DataFrame(
            {
                "best_known": gaps.best[measure].groupby(worked["instance"]).first(),
                "gap_of_best": gap[best_runs].set_axis(best_runs.index),
                "gap_of_mean": gap.groupby(worked["instance"]).mean(),
            }
        ).reindex(order)
        for measure, gap in gaps.by_measure.items()
    }
    counts = list(filter(gaps.is_count, tables))
    rows = pd.DataFrame(columns).reindex(order)
    return Results(rows, study.objectives[0], goals, tables, counts, gaps.notes)


def _seconds_to_best(detail: dict[str, Any]) -> float:
    """Returns when a run first had its final cost, or NaN if its trace has no times."""
    if not (trace := detail.get("trace")) or detail.get("effort", "seconds") != "seconds":
        return math.nan
    return next(seconds for _, seconds, cost in trace if cost == trace[-1][2])


def results_verdict(results: Results, entry: str) -> str:
    """Returns the sentences that sum the table up."""
    rows = results.rows
    sentences = [f"These are the results of {entry} on {count(len(rows), 'instance')}."]
    for measure, table in results.gaps.items():
        best, mean = table[["gap_of_best", "gap_of_mean"]].mean()
        best, mean = (f"{round(each, GAP_DECIMALS) + 0.0:.3g}" for each in (best, mean))
        if mean != "nan" and measure in results.counts:
            sentences.append(
                f"Its {measure} exceed the best known by {mean} on average, and by {best} in its "
                "best runs."
            )
        elif mean != "nan":
            sentences.append(
                f"Its mean gap to the best known {measure} is {mean} %, and that of its best runs "
                f"{best} %."
            )
    if failed := int(rows["failed"].sum()):
        sentences.append(f"{count(failed, 'run')} failed, and the figures are of the others.")
    return " ".join(sentences)


def results_blocks(results: Results, entry: str) -> list[Block]:
    """Returns the notes, the verdict and the table. Goals take the place of a cost made of them."""
    rows, columns = results.rows, list[tuple[str, list[Any]]]()
    shown = results.goals or {results.objective: rows}
    for measure in dict.fromkeys([*shown, *results.gaps]):
        is_count = measure in results.counts or (measure in COUNTS and len(shown) > 1)
        if (table := shown.get(measure)) is not None:
            values = told_apart([*table["best"], *table["mean"]])
            columns.append((measure if results.goals else "best", values[: len(rows)]))
            columns.append((f"mean {measure}" if results.goals else "mean", values[len(rows) :]))
            if not is_count:
                columns.append(("deviation", _rounded(table["deviation"], 4)))
        if (gaps := results.gaps.get(measure)) is not None:
            columns.append(
                (
                    "known" if measure == results.objective else f"known {measure}",
                    list(gaps["best_known"]),
                )
            )
            if not is_count or table is None:
                for name in "best", "mean":
                    own = gaps[f"gap_of_{name}"].round(GAP_DECIMALS) + 0.0
                    columns.append((f"gap of {name}{'' if is_count else ', %'}", _rounded(own, 4)))
    columns.append(("seconds", _rounded(rows["seconds"])))
    caption = (
        f"The {' and '.join(shown)} of {entry}, from {count(rows['runs'].max(), 'run')} on each "
        "instance: the best run, the mean and the standard deviation. Times are means."
    )
    if results.gaps:
        caption += ' "Known" is the best known value.'
    if rows["seconds_to_best"].notna().any():
        columns.append(("seconds to best", _rounded(rows["seconds_to_best"])))
    else:
        caption += " The time to the best solution needs a solver that reports progress in seconds."
    if rows["failed"].any():
        columns.append(("failed", rows["failed"].tolist()))
    body = list(zip(rows.index, *(values for _, values in columns), strict=True))
    return [
        *map(Text, results.notes),
        Text(results_verdict(results, entry), "answer"),
        Table("results", caption, ["instance", *(name for name, _ in columns)], body),
    ]


def _rounded(column: pd.Series, digits: int = 3) -> list[float | None]:
    return [None if math.isnan(value) else rounded(value, digits) for value in column]


def results_json(results: Results) -> list[dict[str, Any]]:
    def records(table: pd.DataFrame) -> dict[str, dict[str, Any]]:
        return table.astype(object).where(table.notna(), None).to_dict("index")

    rows = {name: {"instance": name, **row} for name, row in records(results.rows).items()}
    for field, tables in ("goals", results.goals), ("gaps", results.gaps):
        by_measure = {measure: records(table) for measure, table in tables.items()}
        for name, row in rows.items():
            row[field] = {measure: own[name] for measure, own in by_measure.items()}
    return list(rows.values())
