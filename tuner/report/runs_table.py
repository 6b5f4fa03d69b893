"""Makes the table of a study's runs, which `tuner export` and `Result.runs` give."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from tuner.runs.records import Outcome, Run, Trial
from tuner.study.study import Study

FIRST_COLUMNS = ("run", "trial", "phase", "instance", "seed", "status", "cost", "seconds", "score")
LAST_COLUMNS = ("failure", "error")
RESERVED = (*FIRST_COLUMNS, *LAST_COLUMNS, "entry")
TUNING_COLUMNS = ("repeat", "role")  # which a study with several tunings adds


def parameter_columns(study: Study) -> dict[str, str]:
    """Returns each parameter's column: its name, or `param.NAME` if the name is reserved."""
    names = dict.fromkeys(name for entry in study.entries for name in entry.space.by_name)
    return {name: f"param.{name}" if name in _reserved(study) else name for name in names}


def _reserved(study: Study) -> tuple[str, ...]:
    return (*RESERVED, *_cheap_columns(study), *(TUNING_COLUMNS if study.tunings else ()))


def _cheap_columns(study: Study) -> list[str]:
    """Returns the columns that tell cheap runs from real ones, where the study has any."""
    lengths = {study.limits_of(entry).length for entry in study.entries}
    varies = study.shortest_run or study.small_run < 1 or len(lengths) > 1
    varies = varies or bool(study.limits_of(study.entries[0]).formulas)
    has = {"length": varies, "small": study.small}
    return [name for name in has if has[name]]


def runs_table(
    study: Study, trials: Sequence[Trial], runs: Sequence[Run], scores: Mapping[int, float]
) -> pd.DataFrame:
    """Returns a row for each of these runs, which must be over, with its parameters and metrics.

    `scores` are by the run's id. A metric whose name is taken gets the column `metric.NAME`.
    """
    columns = parameter_columns(study)
    taken = {*_reserved(study), *columns.values()}
    rows, metrics, small = [], set[str](), set(study.small_ids)
    for run in runs:
        outcome, trial = run.outcome or run.excused[-1], trials[run.trial]
        where = run.id, run.trial, run.phase.name, study.instances[run.instance].name, run.seed
        status = "failed" if outcome.failure else "ok" if outcome.capped is None else "capped"
        if outcome.fault:  # it was left out
            status = "stopped"
            outcome = Outcome(seconds=outcome.seconds, error=outcome.fault.cause)
        result = status, outcome.cost, outcome.seconds, scores.get(run.id)
        run_metrics = outcome.metrics
        # CPU time is left out of other studies, so that their tables are the same every time
        # apart from the column `seconds`.
        if study.depends_on_the_clock and outcome.cpu_seconds is not None:
            run_metrics = {"cpu_seconds": outcome.cpu_seconds} | run_metrics
        if run.cap and run.cap.bound:
            run_metrics = {"bound": run.cap.bound} | run_metrics
        extra = {f"metric.{k}" if k in taken else k: value for k, value in run_metrics.items()}
        metrics.update(extra)
        params = study.entries[trial.entry].params_on(study.instances[run.instance], trial.params)
        rows.append(
            dict(zip(FIRST_COLUMNS, (*where, *result), strict=True))
            | {
                "entry": study.entries[trial.entry].name,
                "length": run.limits.seconds or run.limits.evaluations,
                "small": run.instance in small,
                "failure": outcome.failure,
                "error": outcome.error,
            }
            | {columns[name]: value for name, value in params.items()}
            | extra
        )
    entry = ["entry"] if len(study.entries) > 1 else []
    order = [
        *FIRST_COLUMNS,
        *_cheap_columns(study),
        *entry,
        *columns.values(),
        *sorted(metrics),
        *LAST_COLUMNS,
    ]
    table = _with_column_types(pd.DataFrame(rows, columns=order, dtype=object))
    return table.astype({"cost": float, "seconds": float, "score": float})


def with_spellings(study: Study, table: pd.DataFrame) -> pd.DataFrame:
    """Returns a copy with the parameters' values spelled as in the study file.

    This is for a CSV file, where a version such as 1.10 must not turn into 1.1.
    """
    columns, table = parameter_columns(study), table.copy()
    for parameter in (p for entry in study.entries for p in entry.space.parameters if p.spellings):
        column = columns[parameter.name]
        table[column] = table[column].astype(object).map(parameter.spelled, na_action="ignore")
    return table


def _with_column_types(table: pd.DataFrame) -> pd.DataFrame:
    """Gives each column a fitting type.

    Whole numbers stay whole even in a column with gaps, such as an inactive parameter leaves.
    """
    for name in table:
        kind = pd.api.types.infer_dtype(table[name], skipna=True)
        if kind == "integer" and table[name].isna().any():
            table[name] = pd.to_numeric(table[name], dtype_backend="numpy_nullable")
        elif kind == "floating":
            table[name] = table[name].astype(np.float64)
    return table.infer_objects()
