"""What the conclusions of fixed designs share."""

import pandas as pd

from tuner.designs.common.cells import DESIGN
from tuner.designs.common.fixed import FixedStudy
from tuner.ledger.snapshot import Snapshot
from tuner.report.blocks import Block, Text
from tuner.report.conclusions import Scope
from tuner.report.wording import count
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


def provisional(snapshot: Snapshot) -> list[Block]:
    warning = Text("The study has not finished, so all of this is provisional.", "warning")
    return [] if snapshot.status == "finished" else [warning]


def common_seeds_methods(study: FixedStudy, scope: Scope) -> str:
    return (
        f"We ran {len(study.entries)} configurations with {scope.tool} on {scope.instances}, with "
        f"{count(study.replicates, 'replicate')} and common seeds, {scope.runs} in all, in random "
        "order."
    )
