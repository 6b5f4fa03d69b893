"""Makes the table of results from which fixed designs draw their conclusions."""

import pandas as pd

from tuner.base.notes import some
from tuner.designs.common.cells import DESIGN
from tuner.ledger.snapshot import Snapshot
from tuner.report.wording import count
from tuner.runs.objective import objective_value
from tuner.statistics.failures import failures_as_worst


def design_values(snapshot: Snapshot) -> pd.DataFrame:
    """Returns a row for each finished run of the design, in the order in which they were planned.

    The final test's runs are left out. A failed run has no `seconds`, and no `value` unless it gets
    a penalty.
    """
    study, trials = snapshot.study, snapshot.trials
    rows = [
        (
            run.trial,
            study.entries[trials[run.trial].entry].name,
            study.instances[run.instance].name,
            run.seed,
            objective_value(study, run.outcome),
            None if run.outcome.failure else run.outcome.seconds,
        )
        for run in snapshot.finished
        if run.phase == DESIGN and run.outcome
    ]
    table = pd.DataFrame(rows, columns=["trial", "entry", "instance", "seed", "value", "seconds"])
    return table.astype({"value": float, "seconds": float})


def on_own_problems(
    values: pd.DataFrame, problems: pd.Series, sign: int
) -> tuple[pd.DataFrame, list[str]]:
    """Prepares `design_values` for a comparison of problems, and returns sentences on how.

    `problems` labels each run's problem. A failed run gets the worst value of its instance and its
    own problem, since another problem's says nothing about it. An instance is left out if some
    problem has no value there.
    """
    blocks = values.groupby([values["instance"], problems]).ngroup()
    filled = values.assign(value=sign * failures_as_worst(blocks, sign * values["value"]))
    solved = problems[filled["value"].notna()].groupby(filled["instance"]).nunique()
    is_whole = filled["instance"].map(solved) == problems.nunique()
    sentences = []
    if not is_whole.all():
        lacking = some(values.loc[~is_whole, "instance"])
        sentences.append(f"That leaves out {lacking}, where some problem has no result.")
    if failed := int(values.loc[is_whole, "value"].isna().sum()):
        sentences.append(
            f"{count(failed, 'run')} failed. Such a run counts as the worst of its instance and "
            "problem."
        )
    return filled[is_whole], sentences
