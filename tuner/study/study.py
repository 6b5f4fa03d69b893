"""Defines `Study`: a study file once it has been read, checked and completed with defaults.

The ledger stores these classes as JSON, so their fields are part of its format.
"""

import functools
import itertools
from dataclasses import dataclass, field, fields
from typing import Annotated, Any, Literal, TypeVar

from pydantic import Field

from tuner.base.limits import LENGTHS, RunLimits
from tuner.base.units import TIMES
from tuner.space.parameter import Config
from tuner.space.rule import Rule
from tuner.space.space import Space
from tuner.study.constraints import constraint_from, metrics_in
from tuner.study.features.limits import limits_on, with_largest
from tuner.study.placeholders import placeholders_in

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|[-+]?(?i:inf(?:inity)?|nan)"
# The pattern that `cost_pattern: irace` stands for: a cost, and optionally a time.
IRACE_OUTPUT = rf"^\s*(?P<cost>{_NUMBER})(?:\s+(?P<seconds>\S+))?\s*$"
# In a factorial design, a problem's option that varies is a parameter with this before its name.
PROBLEM = "problem."


@dataclass(frozen=True)
class Instance:
    """One problem to solve. It is a file, or only a name if `path` is None."""

    name: str
    path: str | None = None
    digest: str | None = None  # the SHA-256 of the file's content
    args: tuple[str, ...] = ()  # further words that follow the instance on a command line
    text: str | None = None  # if set, the target is given this instead of the path or the name
    # Empty unless the study uses any. A missing value is left out.
    features: dict[str, float | str] = field(default_factory=dict, compare=False)


@dataclass(frozen=True)
class Target:
    """What a run calls: a plug-in's solver, a Python function or a command."""

    kind: Literal["solver", "python", "command"]
    reference: str  # the solver's name, the function or the command, as the study file gives it
    folder: str = ""  # the folder that its paths are relative to
    words: tuple[str, ...] = ()  # a command's arguments, with placeholders
    files: tuple[str, ...] = ()  # the user's files and folders that it needs, such as its code
    cost_pattern: str | None = None
    workdir: str | None = None
    progress_pattern: str | None = None
    problem: tuple[tuple[str, Any], ...] = ()  # the problem's options that differ from defaults
    ok_status: tuple[int, ...] = (0,)
    stdin: str | None = None  # the path of a file to read as input, with placeholders
    env: tuple[tuple[str, str], ...] = ()  # with placeholders in the values
    templates: tuple[tuple[str, str], ...] = ()  # each file's name and text
    cost_file: str | None = None
    copied: tuple[str, ...] = ()  # the files and folders of which a run gets its own copy
    linked: tuple[str, ...] = ()  # the names under which some of those appear in a run's folder
    preset: str | None = None  # of a built-in solver: its values are the entry's defaults
    # Whether a function's arguments are filled by their names. A study that began before they were
    # keeps filling them by position, and never passes the run's limits.
    by_name: bool = False
    interpreter: str | None = None  # the Python that runs a function, if that is not the tuner's
    # A callable that was given from Python. It is not stored in the ledger.
    function: Annotated[Any, Field(exclude=True)] = field(default=None, compare=False)

    @property
    def is_irace_runner(self) -> bool:
        """Whether it is an irace target runner, whose output and instances follow irace's rules."""
        return self.cost_pattern == IRACE_OUTPUT

    @property
    def placeholders(self) -> list[str]:
        """The names of the placeholders in its words, `stdin`, `env` and templates."""
        texts = [*self.words, self.stdin or "", *(text for _, text in self.env + self.templates)]
        return [name for text in texts for name in placeholders_in(text)]

    @property
    def can_be_loaded(self) -> bool:
        """Whether it can be run. A callable given from Python cannot, once read from a ledger."""
        return self.kind != "python" or ":" in self.reference or self.function is not None


@dataclass(frozen=True)
class FeatureSource:
    """What the key `features` names: the path of a table, or else a function."""

    table: str | None = None
    function: Target | None = None


@dataclass(frozen=True)
class Entry:
    """A target with its parameters. Only a comparison or an ablation has more than one."""

    name: str
    target: Target
    space: Space
    defaults: Config
    is_tuned: bool = False  # whether a comparison tunes it first
    run: tuple[tuple[str, Any], ...] = ()  # the limits in which its runs differ from the study's
    rule: Rule | None = (
        None  # in a comparison, it gives each instance values in place of `defaults`
    )

    def params_on(self, instance: Instance, params: Config) -> Config:
        """Returns what a trial with these parameters runs on the instance."""
        return self.rule.pick(instance.features) if self.rule else params

    @property
    def takes_bound(self) -> bool:
        """Whether its command is passed a time limit as `{bound}`.

        That is not so if the entry has a parameter of that name.
        """
        return "bound" in self.target.placeholders and "bound" not in self.space.by_name

    @property
    def problems(self) -> list[dict[str, Any]]:
        """The options of each problem that it solves: several if an option is a factor."""
        factors = [each for each in self.space.parameters if each.name.startswith(PROBLEM)]
        if self.target.kind != "solver":
            factors = []
        names = [each.name.removeprefix(PROBLEM) for each in factors]
        levels = itertools.product(*(each.values for each in factors))
        return [dict(self.target.problem) | dict(zip(names, own, strict=True)) for own in levels]

    def unfilled_limits(self, limits: RunLimits) -> list[str]:
        """Returns the limits that its command has a placeholder for, but that are not set."""
        used = [name for name in LENGTHS if name in self.target.placeholders]
        return [name for name in used if getattr(limits, name) is None]


@dataclass(frozen=True)
class Budget:
    """What a study may spend. A limit of None does not apply."""

    runs: int | None = None
    time: float | None = None  # seconds on the clock, over all starts of the study
    solver_time: float | None = None  # seconds, summed over the runs


@dataclass(frozen=True)
class Study:
    """The settings that all designs share. Each design has a subclass that adds its own.

    Most fields hold the study file's key of the same name: see docs/reference/study-files.md.
    """

    name: str
    entries: tuple[Entry, ...]
    train: tuple[Instance, ...]
    test: tuple[Instance, ...] = ()
    small: tuple[Instance, ...] = ()  # cheaper instances, which only guide a search
    # The ids of the instances in `train`, `test` and `small`. While it is empty, the ids simply
    # count from 0. It is filled in when the study grows.
    instance_ids: tuple[int, ...] = ()
    features: FeatureSource | None = None
    configurations: int = 1
    design: str = "tune"
    run: RunLimits = RunLimits()
    shortest_run: float | None = None  # the share of a full run that the key `short_runs` names
    small_run: float = 1  # the share of a full run's limits that a small instance gets
    budget: Budget = Budget()
    # The key `budget.test_runs`. It is not in `budget`, since changing that reopens the search.
    test_runs: int | None = None
    objectives: tuple[str, ...] = ("cost",)
    directions: tuple[str, ...] = ("minimize",)
    constraints: tuple[str, ...] = ()
    aggregate: str | None = None  # None in a ledger of format 1
    cutoff: float | None = None
    deterministic: bool = False
    repeatable: bool = True  # whether planning waits for results, so that timing has no effect
    capping: bool = False
    bound_digits: int | None = None  # a cap on time is rounded up to this many decimals
    seed: int = 1
    repeats: int = 1
    batch: int | None = None
    workers: int | None = None
    tracking: str | None = None
    file: str | None = None  # the study file's path, if there is one
    text: str = ""  # the study as the user wrote it
    notes: tuple[str, ...] = ()  # messages for the user on how the study was read
    cautions: tuple[str, ...] = ()  # warnings on how far its result can be trusted

    def extended(self, kind: type["S"]) -> "S":
        """Returns this study as the subclass `kind`, with defaults for the fields that it adds."""
        return kind(**{each.name: getattr(self, each.name) for each in fields(Study)})

    @property
    def space(self) -> Space:
        return self.entries[0].space

    @property
    def defaults(self) -> Config:
        return self.entries[0].defaults

    def limits_of(self, entry: Entry, instance: int | None = None) -> RunLimits:
        """Returns an entry's limits on one instance, or without one its limits in general."""
        limits = self.run.changed(dict(entry.run))
        if limits.formulas and instance is not None and self.instances[instance].features:
            return limits_on(limits, self.instances[instance].features)
        if limits.formulas and entry.run:
            return with_largest(limits, (each.features for each in self.instances))
        return limits

    @property
    def seeks_a_rule(self) -> bool:
        """Whether its search looks for a rule that gives each instance its own configuration."""
        return False

    @property
    def rules(self) -> list[Rule]:
        """The rules that it applies as they are given."""
        return [entry.rule for entry in self.entries if entry.rule]

    @property
    def needs_features(self) -> bool:
        has_formulas = any(self.run.changed(dict(each.run)).formulas for each in self.entries)
        return self.seeks_a_rule or bool(self.rules) or has_formulas

    @property
    def tunings(self) -> list[tuple[int, int]]:
        """The entry and the repeat of each search whose winner the study then judges.

        It is empty for a study that is just one search.
        """
        tuned = [at for at, entry in enumerate(self.entries) if entry.is_tuned]
        entries = tuned or ([0] if self.repeats > 1 else [])
        return [(entry, repeat) for entry in entries for repeat in range(self.repeats)]

    @property
    def varies_the_problem(self) -> bool:
        """Whether its runs solve different problems, so that no solver can be called best."""
        own = [p for each in self.entries if each.target.kind == "solver" for p in each.problems]
        return any(options != own[0] for options in own)

    @property
    def allows_defaults(self) -> bool:
        """Whether the defaults may be the study's answer, and not only what it is measured by."""
        return True

    @functools.cached_property
    def instances(self) -> tuple[Instance, ...]:
        """Every instance, at the index that is its id. A run names its instance by that id."""
        by_id = dict(zip(self.instance_places, self.train + self.test + self.small, strict=True))
        return tuple(by_id[number] for number in range(len(by_id)))

    @functools.cached_property
    def train_ids(self) -> tuple[int, ...]:
        return self.instance_ids[: len(self.train)] or tuple(range(len(self.train)))

    @functools.cached_property
    def test_ids(self) -> tuple[int, ...]:
        first, end = len(self.train), len(self.train) + len(self.test)
        return self.instance_ids[first:end] or tuple(range(first, end))

    @functools.cached_property
    def small_ids(self) -> tuple[int, ...]:
        first = len(self.train) + len(self.test)
        return self.instance_ids[first:] or tuple(range(first, first + len(self.small)))

    @functools.cached_property
    def instance_places(self) -> dict[int, int]:
        """For each instance's id, its place among the training, test and then small instances."""
        ids = self.train_ids + self.test_ids + self.small_ids
        return {number: at for at, number in enumerate(ids)}

    @functools.cached_property
    def metrics(self) -> tuple[str, ...]:
        """The names of the objectives, and of the metrics in them and in the constraints."""
        conditions = (constraint_from(text).condition.names for text in self.constraints)
        used = set[str]().union(*map(metrics_in, self.objectives), *conditions)
        return (*self.objectives, *sorted(used - set(self.objectives)))

    @property
    def is_timed(self) -> bool:
        """Whether the first objective is a time that is to be minimised."""
        return self.objectives[0] in TIMES and self.signs[0] > 0

    @property
    def has_timed_runs(self) -> bool:
        """Whether runs are limited or judged by their time."""
        seconds = [self.limits_of(entry).seconds for entry in self.entries] or [self.run.seconds]
        return any(seconds) or any(name in TIMES for name in self.metrics)

    @property
    def caps_time(self) -> bool:
        """Whether capping limits a run's time.

        That is so if the objective is a time, and also if the command takes `{bound}`, because
        irace's runners report their time as the cost.
        """
        return self.capping and (self.is_timed or self.entries[0].takes_bound)

    @property
    def caps_cost(self) -> bool:
        """Whether capping stops a run whose cost so far is too poor."""
        return self.capping and not self.caps_time

    @property
    def longest_run(self) -> float | None:
        """The user's own limit on a run's seconds, which is the run's bound if it has no cap.

        It is None unless the objective is a time, or a command takes `{bound}`.
        """
        if not (self.is_timed or any(entry.takes_bound for entry in self.entries)):
            return None
        return self.cutoff or self.run.seconds or self.run.timeout

    @property
    def depends_on_the_clock(self) -> bool:
        """Whether the machine's speed can change the study's runs or their results."""
        pattern = self.entries[0].target.progress_pattern
        follows_clock = pattern and "(?P<step>" not in pattern and self.caps_cost
        budgeted = self.budget.time or self.budget.solver_time or self.small
        return bool(self.has_timed_runs or self.caps_time or follows_clock or budgeted)

    @property
    def aim(self) -> str:
        """How the results on several instances are combined: "relative", "total" or "rank"."""
        return self.aggregate or ("total" if self.objectives[0] in TIMES else "relative")

    @property
    def signs(self) -> tuple[int, ...]:
        """1 or −1 for each objective: the factor that makes it a value to minimise."""
        return tuple(-1 if direction == "maximize" else 1 for direction in self.directions)


S = TypeVar("S", bound=Study)
