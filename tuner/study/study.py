"""A study with everything resolved. Its JSON form is part of the ledger's format."""

import functools
from dataclasses import dataclass, field, fields
from typing import Annotated, Any, Literal, TypeVar

from pydantic import Field

from tuner.base.limits import RunLimits
from tuner.base.units import TIMES
from tuner.space.parameter import Config
from tuner.space.space import Space
from tuner.study.placeholders import placeholders_in

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|[-+]?(?i:inf(?:inity)?|nan)"
IRACE_OUTPUT = rf"^\s*(?P<cost>{_NUMBER})(?:\s+(?P<seconds>\S+))?\s*$"  # `cost_pattern: irace`


@dataclass(frozen=True)
class Instance:
    """A file, or only a name when `path` is None."""

    name: str
    path: str | None = None
    digest: str | None = None
    args: tuple[str, ...] = ()
    text: str | None = None  # what a target gets, in place of the path or the name


@dataclass(frozen=True)
class Target:
    kind: Literal["solver", "python", "command"]
    reference: str  # as the study gives it
    folder: str = ""  # what its paths are relative to
    words: tuple[str, ...] = ()  # a command's arguments, with placeholders
    files: tuple[str, ...] = ()  # the user's code that it runs
    cost_pattern: str | None = None
    workdir: str | None = None
    progress_pattern: str | None = None
    problem: tuple[tuple[str, Any], ...] = ()  # a built-in solver's options, but for defaults
    ok_status: tuple[int, ...] = (0,)
    stdin: str | None = None  # a file, with placeholders
    env: tuple[tuple[str, str], ...] = ()  # with placeholders in the values
    templates: tuple[tuple[str, str], ...] = ()  # each file's name and text
    cost_file: str | None = None
    copied: tuple[str, ...] = ()  # the files and folders of which a run gets its own copy
    linked: tuple[str, ...] = ()  # those of them that it finds by name in its folder
    function: Annotated[Any, Field(exclude=True)] = field(default=None, compare=False)

    @property
    def is_irace_runner(self) -> bool:
        """Its output is then read, and its instances are listed, as irace does."""
        return self.cost_pattern == IRACE_OUTPUT

    @property
    def placeholders(self) -> list[str]:
        texts = [*self.words, self.stdin or "", *(text for _, text in self.env + self.templates)]
        return [name for text in texts for name in placeholders_in(text)]

    @property
    def can_be_loaded(self) -> bool:
        """A callable that was given from Python is not stored."""
        return self.kind != "python" or ":" in self.reference or self.function is not None


@dataclass(frozen=True)
class Entry:
    """A target with its parameters. Only a comparison has more than one."""

    name: str
    target: Target
    space: Space
    defaults: Config

    @property
    def takes_bound(self) -> bool:
        """Whether its command has `{bound}`, and no parameter of that name."""
        return "bound" in self.target.placeholders and "bound" not in self.space.by_name


@dataclass(frozen=True)
class Budget:
    runs: int | None = None
    time: float | None = None
    solver_time: float | None = None


@dataclass(frozen=True)
class Study:
    """What every design has. Each design has a subclass with its own settings."""

    name: str
    entries: tuple[Entry, ...]
    train: tuple[Instance, ...]
    test: tuple[Instance, ...] = ()
    # The ids of `train` and then of `test`. Until the study grows it is empty: they count from 0.
    instance_ids: tuple[int, ...] = ()
    design: str = "tune"
    run: RunLimits = RunLimits()
    budget: Budget = Budget()
    objectives: tuple[str, ...] = ("cost",)
    directions: tuple[str, ...] = ("minimize",)
    aggregate: str | None = None  # None in a ledger of format 1
    cutoff: float | None = None
    deterministic: bool = False
    repeatable: bool = True  # whether plans wait for results, so that timing changes none
    capping: bool = False
    bound_digits: int | None = None  # the decimals of a cap on time, which is rounded up
    seed: int = 1
    batch: int | None = None
    workers: int | None = None
    tracking: str | None = None
    file: str | None = None
    text: str = ""
    notes: tuple[str, ...] = ()  # what the user should know about how it was read
    cautions: tuple[str, ...] = ()  # and about how far to trust its result

    def extended(self, kind: type["S"]) -> "S":
        """This study as a design's own kind of study, whose own settings have their defaults."""
        return kind(**{each.name: getattr(self, each.name) for each in fields(Study)})

    @property
    def space(self) -> Space:
        return self.entries[0].space

    @property
    def defaults(self) -> Config:
        return self.entries[0].defaults

    @functools.cached_property
    def instances(self) -> tuple[Instance, ...]:
        """Every instance, at the index that is its id. A run names its instance by that id."""
        by_id = dict(zip(self.train_ids + self.test_ids, self.train + self.test, strict=True))
        return tuple(by_id[number] for number in range(len(by_id)))

    @functools.cached_property
    def train_ids(self) -> tuple[int, ...]:
        return self.instance_ids[: len(self.train)] or tuple(range(len(self.train)))

    @functools.cached_property
    def test_ids(self) -> tuple[int, ...]:
        first = len(self.train)
        return self.instance_ids[first:] or tuple(range(first, first + len(self.test)))

    @functools.cached_property
    def instance_places(self) -> dict[int, int]:
        """For each instance's id, its place in the list of training and then test instances."""
        return {number: at for at, number in enumerate(self.train_ids + self.test_ids)}

    @property
    def is_timed(self) -> bool:
        return self.objectives[0] in TIMES and self.signs[0] > 0

    @property
    def has_timed_runs(self) -> bool:
        """Whether runs are limited or judged by their time."""
        return bool(self.run.seconds) or any(name in TIMES for name in self.objectives)

    @property
    def caps_time(self) -> bool:
        """irace's runners give their time as the cost, and take a bound."""
        return self.capping and (self.is_timed or self.entries[0].takes_bound)

    @property
    def caps_cost(self) -> bool:
        return self.capping and not self.caps_time

    @property
    def longest_run(self) -> float | None:
        """The user's own limit on a run's time, which is its bound when it has no cap."""
        if not (self.is_timed or any(entry.takes_bound for entry in self.entries)):
            return None
        return self.cutoff or self.run.seconds or self.run.timeout

    @property
    def depends_on_the_clock(self) -> bool:
        pattern = self.entries[0].target.progress_pattern
        follows_clock = pattern and "(?P<step>" not in pattern and self.caps_cost
        budgeted = self.budget.time or self.budget.solver_time
        return bool(self.has_timed_runs or self.caps_time or follows_clock or budgeted)

    @property
    def aim(self) -> str:
        """How runs on several instances add up: relative, total or rank."""
        return self.aggregate or ("total" if self.objectives[0] in TIMES else "relative")

    @property
    def signs(self) -> tuple[int, ...]:
        """1 or −1 for each objective: the factor that makes it a value to minimise."""
        return tuple(-1 if direction == "maximize" else 1 for direction in self.directions)


S = TypeVar("S", bound=Study)
