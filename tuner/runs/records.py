"""The records of a study: its searches, batches, trials and runs, and how each run ended.

A study has one or more searches. A search plans batches of runs. A run tries one trial, which is a
configuration, on one task. Trials, batches and runs are numbered from 0 within their search, so
that one search never changes the numbers, and with them the seeds, of another.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from tuner.base.caps import Cap
from tuner.base.curves import Points
from tuner.base.limits import RunLimits
from tuner.space.parameter import Config
from tuner.space.rule import Rule
from tuner.study.study import Budget, Study


@dataclass(frozen=True)
class Search:
    """One sequence of batches that are planned from each other's results."""

    id: int
    seed: int
    lag: int  # in a repeatable study, batch b is planned from the batches up to b − lag
    # The one entry that it tunes. The search with None runs them all, after every other has ended.
    entry: int | None = None
    repeat: int = 0  # tells apart the searches of one entry

    @property
    def is_tuning(self) -> bool:
        """Whether it is one of several searches, whose winners another then judges."""
        return self.entry is not None


@dataclass(frozen=True)
class Phase:
    """The part of a study that a run belongs to, such as the race or the final test."""

    name: str  # as the export shows it
    activity: str = field(compare=False)  # as the progress line shows it
    # Whether its runs steer the choice of a winner. Those that do not, judge a choice that has been
    # made. They take none of the budget, have seeds of their own, and go first in the queue.
    steers: bool = True


# The part of a search that gives each configuration only the instances that it should suit.
SPECIALISE = Phase("specialise", "searching for each instance")


class Task(NamedTuple):
    """What a configuration is run on. Two runs on the same task make a fair pair."""

    instance: int  # an index into `Study.instances`, which stays valid when the study grows
    seed: int
    # What it counts as in full runs: its share of their limits, or if it is small, of their time.
    length: float = 1


@dataclass(frozen=True, slots=True)
class Trial:
    """A configuration of one of the study's entries."""

    id: int
    entry: int
    params: Config


@dataclass(frozen=True)
class Fault:
    """Says that an attempt at a run tells nothing about its configuration, and whose doing that is.

    Attributes:
        whose: "tuner" if we stopped the run, "machine" if that was suspended or lost, and "solver"
            if the solver could not be loaded or was failing whatever its parameters.
        cause: What happened, to follow the words "the run", as in "was suspended for 20 s".
        is_final: Whether the run is left out for good. Otherwise it is made again.
    """

    whose: Literal["tuner", "machine", "solver"]
    cause: str
    is_final: bool = False


# The fault of a run that was planned, but was still waiting when the user ended the search.
WITHDRAWN = Fault("tuner", "was never started, since the search was ended", is_final=True)


@dataclass(slots=True)
class Outcome:
    """How one attempt at a run ended."""

    cost: float | None = None
    seconds: float = 0.0  # the solver's own figure if it gave one, or else our measurement
    metrics: dict[str, float] = field(default_factory=dict)
    failure: str | None = None  # one word for the kind of failure, such as "timeout"
    error: str | None = None  # explains the failure
    started: float = 0.0  # Unix time
    wall: float = 0.0  # the seconds for which it held a worker
    machine: str = ""
    cpu_seconds: float | None = None  # None if it failed, or was stored before ledger format 3
    # If its cap stopped it, the value that it counts as: at least this time, or about this cost.
    capped: float | None = None
    curve: Points = ()  # its best cost so far against its effort, in a study that caps costs
    detail: dict[str, Any] | None = None  # output, trace and solution; dropped once stored
    warning: str | None = None  # "kind: example". The study stores the first of each kind
    fault: Fault | None = None  # set if the attempt does not count
    # Whether the solver gave `seconds`. The ledger stores that for the study as a whole.
    is_self_timed: bool = field(default=False, compare=False)

    def metric(self, name: str) -> float | None:
        """Returns the value of an objective or another metric, or None if the run gave none."""
        if name in ("cost", "seconds"):
            return self.cost if name == "cost" else self.seconds
        return self.metrics.get(name, self.cpu_seconds if name == "cpu_seconds" else None)


@dataclass(slots=True)
class Run:
    """One trial on one task. It may take several attempts, of which only the last can count."""

    search: int
    id: int
    batch: int
    phase: Phase
    trial: int
    task: Task
    limits: RunLimits
    cap: Cap | None = None
    outcome: Outcome | None = None  # of the attempt that counts; None until there is one
    excused: tuple[Outcome, ...] = ()  # the attempts that do not count, each with its fault
    overdue_after: float | None = None  # the seconds that it had reached when it seemed hung
    turn: int | None = field(default=None, compare=False)  # in the queue, if that is not its id

    @property
    def key(self) -> tuple[int, int]:
        """Tells this run from every other one of the study."""
        return self.search, self.id

    @property
    def place_in_queue(self) -> tuple[bool, int, int]:
        """Runs that judge a winner go first. The rest go in order, taking the searches in turn."""
        return self.phase.steers, self.id if self.turn is None else self.turn, self.search

    @property
    def instance(self) -> int:
        return self.task.instance

    @property
    def seed(self) -> int:
        return self.task.seed

    @property
    def is_cheap(self) -> bool:
        """Whether it is short, or on a small instance. It then guides the search, and no more."""
        return self.task.length < 1

    @property
    def is_specialised(self) -> bool:
        """Whether it was chosen to suit its instance, and so flatters its configuration."""
        return self.phase == SPECIALISE

    def note(self, outcome: Outcome) -> None:
        """Takes in how its present attempt has ended."""
        if outcome.fault:
            self.excused += (outcome,)
        else:
            self.outcome = outcome

    @property
    def left_out(self) -> Outcome | None:
        """Its last attempt, if that does not count and the run will not be made again."""
        last = self.excused[-1] if self.excused else None
        return last if last and last.fault and last.fault.is_final else None

    @property
    def was_withdrawn(self) -> bool:
        """Whether it was left out before it started. No count or table of runs includes it."""
        return bool(self.excused) and self.excused[-1].fault == WITHDRAWN

    @property
    def is_over(self) -> bool:
        """Whether it has an outcome, or has been left out."""
        return self.outcome is not None or self.left_out is not None

    @property
    def was_capped(self) -> bool:
        return self.outcome is not None and self.outcome.capped is not None


SMALL = "small instances"


def cheap_kind(study: Study, run: Run) -> str:
    """Names the kind of cheap runs that this is one of. For a real run it returns ""."""
    if not run.is_cheap:
        return ""
    return SMALL if run.instance in study.small_ids else short_kind(run.limits)


def short_kind(limits: RunLimits) -> str:
    return f"runs of {limits.length}"


@dataclass(frozen=True)
class SurrogateState:
    """The last fit of the surrogate, from which the next fit starts."""

    kernel: list[float]  # the logarithms of the kernel's hyperparameters
    fitted_at: int  # the number of runs that were known then


@dataclass(frozen=True)
class Findings:
    """What a search has found so far. Each stage passes it on to the next, and to the report."""

    best: Config | None = None  # the best configuration so far, and in the end the winner
    front: Sequence[Config] = ()  # with several objectives, the best trade-offs
    instances_in_use: int = 0  # how many of the training instances the search has taken up
    surrogate: SurrogateState | None = None
    log_models: dict[str, SurrogateState] = field(default_factory=dict)  # all others, by name
    rule: Rule | None = None  # gives each instance its configuration; it has yet to pass its test
    # The best single configuration by the search for a rule, which knows more than the plain model.
    favourite: Config | None = None
    is_one_enough: bool = False  # whether the search for a rule has found no specialist at all
    # The standard errors by which the winner must lead in a final test whose verdict is unclear.
    needed_lead: float = 0
    proposers: Sequence[str] = ()  # the names of all that have had a part in the search


@dataclass(frozen=True, slots=True)
class Batch:
    """Runs that were planned together, with all that is needed to plan the batch after them."""

    search: int
    id: int
    phase: Phase
    known: int  # it was planned from the results of the search's first so many batches
    first_run: int
    state: Any  # the state of the stage that planned it, as JSON
    findings: Findings
    budget: Budget | None  # the study's at the time; None where an older format did not say
