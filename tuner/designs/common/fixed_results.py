"""Makes the table of results from which fixed designs draw their conclusions."""

import pandas as pd

from tuner.designs.common.cells import DESIGN
from tuner.ledger.snapshot import Snapshot
from tuner.runs.objective import objective_value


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
