"""What the conclusions of fixed designs share."""

import pandas as pd

from tuner.designs.common.cells import DESIGN
from tuner.ledger.snapshot import Snapshot
from tuner.runs.objective import objective_value


def design_values(snapshot: Snapshot) -> pd.DataFrame:
    """A row for each run of the design, in the order in which they were handed out."""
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
