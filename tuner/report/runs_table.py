"""A study's runs as a DataFrame."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from tuner.runs.records import Run, Trial
from tuner.study.study import Study

FIRST_COLUMNS = ("run", "trial", "phase", "instance", "seed", "status", "cost", "seconds", "score")
LAST_COLUMNS = ("failure", "error")
RESERVED = (*FIRST_COLUMNS, *LAST_COLUMNS, "entry")


def parameter_columns(study: Study) -> dict[str, str]:
    """A parameter's column has its name, unless that is taken."""
    names = dict.fromkeys(name for entry in study.entries for name in entry.space.by_name)
    return {name: f"param.{name}" if name in RESERVED else name for name in names}


def runs_table(
    study: Study, trials: Sequence[Trial], runs: Sequence[Run], scores: Mapping[int, float]
) -> pd.DataFrame:
    columns = parameter_columns(study)
    taken = {*RESERVED, *columns.values()}
    rows, metrics = [], set[str]()
    for run in runs:
        assert run.outcome is not None
        end, trial = run.outcome, trials[run.trial]
        where = run.id, run.trial, run.phase.name, study.instances[run.instance].name, run.seed
        status = "failed" if end.failure else "ok" if end.capped is None else "capped"
        result = status, end.cost, end.seconds, scores.get(run.id)
        own = end.metrics
        # Any other study's table repeats exactly, but for its seconds.
        if study.depends_on_the_clock and end.cpu_seconds is not None:
            own = {"cpu_seconds": end.cpu_seconds} | own
        if run.cap and run.cap.bound:
            own = {"bound": run.cap.bound} | own
        extra = {f"metric.{k}" if k in taken else k: value for k, value in own.items()}
        metrics.update(extra)
        rows.append(
            dict(zip(FIRST_COLUMNS, (*where, *result), strict=True))
            | {"entry": study.entries[trial.entry].name, "failure": end.failure, "error": end.error}
            | {columns[name]: value for name, value in trial.params.items()}
            | extra
        )
    entry = ["entry"] if len(study.entries) > 1 else []
    order = [*FIRST_COLUMNS, *entry, *columns.values(), *sorted(metrics), *LAST_COLUMNS]
    table = _typed(pd.DataFrame(rows, columns=order, dtype=object))
    return table.astype({"cost": float, "seconds": float, "score": float})


def with_spellings(study: Study, table: pd.DataFrame) -> pd.DataFrame:
    """For a CSV file, in which version 1.10 must not read 1.1."""
    columns, table = parameter_columns(study), table.copy()
    for parameter in (p for entry in study.entries for p in entry.space.parameters if p.spellings):
        column = columns[parameter.name]
        table[column] = table[column].astype(object).map(parameter.spelled, na_action="ignore")
    return table


def _typed(table: pd.DataFrame) -> pd.DataFrame:
    """Whole numbers stay whole in a column with gaps, as an inactive parameter leaves."""
    for name in table:
        kind = pd.api.types.infer_dtype(table[name], skipna=True)
        if kind == "integer" and table[name].isna().any():
            table[name] = pd.to_numeric(table[name], dtype_backend="numpy_nullable")
        elif kind == "floating":
            table[name] = table[name].astype(np.float64)
    return table.infer_objects()
