"""Plans a comparison."""

from tuner.designs.common.fixed import FixedPlanner
from tuner.runs.records import Run

DETAILED_RUNS = 3000  # the first so many keep their solutions and traces, for the report


class ComparePlanner(FixedPlanner):
    def keeps_details(self, run: Run) -> bool:
        return run.id < DETAILED_RUNS
