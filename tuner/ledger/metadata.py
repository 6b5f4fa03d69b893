"""What a ledger knows about its study as a whole."""

from dataclasses import dataclass, field
from typing import Literal

Status = Literal["running", "paused", "finished", "failed"]

RULES = 2  # today's version of the rules for evidence. Raise it when a stored verdict may change


@dataclass(frozen=True)
class Metadata:
    """The rows of a ledger's `meta` table, but for the study itself."""

    id: str
    created: float  # Unix time
    status: Status
    code: dict[str, str]  # the digest of each of the solver's files, by path
    versions: dict[str, str]  # of Python and of the libraries that can change a result
    elapsed: float = 0.0  # seconds of running, over all starts
    error: str | None = None  # why the study failed
    false_starts: int = 0  # times in a row that it stopped, unchanged, without a successful run
    callables: dict[str, str] = field(default_factory=dict)  # digests of their code and values
    # The version of the rules for evidence under which it last ran. Ledger formats 1 to 3 have 1.
    rules: int = 1
    # How many runs an earlier release had made when the study went on with a later one's method.
    runs_of_earlier_method: int = 0
    was_ended_early: bool = False  # whether `tuner finish` ended its latest search
    is_testing_late: bool = False  # whether it was reopened for a final test that it had left out
    is_self_timed: bool = False  # whether a solver has reported the seconds of its own run
