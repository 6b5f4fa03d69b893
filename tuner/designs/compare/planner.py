"""The stage that plans a comparison."""

from tuner.designs.common.cells import Cells
from tuner.runs.records import Run

DETAILED_RUNS = 3000  # the first so many keep their solutions and traces, for the report


class ComparedCells(Cells):
    """Runs every entry on the same instances and seeds."""

    def keeps_details(self, run: Run) -> bool:
        return run.id < DETAILED_RUNS
