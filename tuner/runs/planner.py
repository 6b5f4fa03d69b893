"""What the study loop needs from a design, for each search."""

from typing import Any, Protocol

from tuner.runs.allowance import Allowance, Pace, Urgency
from tuner.runs.history import History
from tuner.runs.plan import Done, Plan, Wait
from tuner.runs.records import Run


class Budgeting(Protocol):
    """Works out what is left of a search's budget."""

    end: float  # the elapsed seconds at which all runs must have ended; infinite without a limit
    expected_runs: int  # the latest estimate of all the search's runs, with its final test
    is_finishing: bool  # set it to end the search. What follows is in proportion to the runs made

    def urgency(self, elapsed: float) -> Urgency:
        """Returns how near the end of the time budget is."""

    def allowance(self, history: History, pace: Pace) -> Allowance:
        """Returns what the search may still spend."""

    def limit_to_runs(self, runs: int) -> None:
        """Makes the budget so many runs, with no limit in time."""


class Planner(Protocol):
    """Says what to run. The driver makes one for each search, at each start.

    It may keep caches. But it must plan the same from the history alone, or a study that was
    resumed would differ from one that was not.
    """

    @property
    def budgeting(self) -> Budgeting:
        """The accounts of its budget."""

    def plan(self, history: History, allowance: Allowance) -> Plan[Any] | Wait | Done:
        """Returns the next batch. It is called in a thread of its own."""

    def keeps_details(self, run: Run) -> bool:
        """Whether the ledger keeps this run's solution and trace."""
