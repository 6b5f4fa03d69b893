"""A study with everything resolved. Its JSON form is part of the ledger's format."""

import functools
from dataclasses import dataclass, field
from typing import Annotated, Any, Literal

from pydantic import Field, TypeAdapter

from tuner.space.parameter import Config
from tuner.space.space import Space


@dataclass(frozen=True)
class Instance:
    """A file, or only a name when `path` is None."""

    name: str
    path: str | None = None
    digest: str | None = None
    args: tuple[str, ...] = ()
    text: str | None = None  # what a target gets in place of a path, if not the name


@dataclass(frozen=True)
class Target:
    kind: Literal["solver", "python", "command"]
    reference: str  # as the study gives it
    folder: str = ""  # what its paths are relative to
    words: tuple[str, ...] = ()  # a command's arguments, with placeholders
    files: tuple[str, ...] = ()  # the user's code that it runs
    cost_pattern: str | None = None
    workdir: str | None = None
    problem: tuple[tuple[str, Any], ...] = ()  # a built-in solver's options, but for defaults
    function: Annotated[Any, Field(exclude=True)] = field(default=None, compare=False)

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


@dataclass(frozen=True)
class RunLimits:
    evaluations: int | None = None
    seconds: float | None = None
    timeout: float | None = None
    memory: int | None = None
    cores: int = 1
    retries: int = 0
    penalty: float = 10


@dataclass(frozen=True)
class Budget:
    runs: int | None = None
    time: float | None = None
    solver_time: float | None = None


@dataclass(frozen=True)
class Study:
    name: str
    entries: tuple[Entry, ...]
    train: tuple[Instance, ...]
    test: tuple[Instance, ...] = ()
    design: str = "tune"
    run: RunLimits = RunLimits()
    budget: Budget = Budget()
    starts: tuple[Config, ...] = ()
    warm_start: str | None = None
    warm_configs: tuple[Config, ...] = ()  # what that gave when this study first started
    objectives: tuple[str, ...] = ("cost",)
    directions: tuple[str, ...] = ("minimize",)
    replicates: int = 1
    halvings: int = 0  # of a factorial's cells, in a fraction
    best_known: dict[str, float] = field(default_factory=dict)
    power: float = 0.9
    difference: float = 5
    cutoff: float | None = None
    deterministic: bool = False
    sampler: str = "model"
    seed: int = 1
    batch: int | None = None
    workers: int | None = None
    tracking: str | None = None
    file: str | None = None
    text: str = ""
    notes: tuple[str, ...] = ()  # what the user should know about how it was read
    cautions: tuple[str, ...] = ()  # and about how far to trust its result

    @property
    def space(self) -> Space:
        return self.entries[0].space

    @property
    def defaults(self) -> Config:
        return self.entries[0].defaults

    @functools.cached_property
    def instances(self) -> tuple[Instance, ...]:
        """Runs name their instance by its index here."""
        return self.train + self.test

    @property
    def signs(self) -> tuple[int, ...]:
        """Times each objective, these give values to minimise."""
        return tuple(-1 if direction == "maximize" else 1 for direction in self.directions)


@functools.cache
def _adapter() -> TypeAdapter[Study]:
    return TypeAdapter(Study)


def study_to_json(study: Study) -> dict[str, Any]:
    return _adapter().dump_python(study, mode="json")


def study_from_json(data: dict[str, Any]) -> Study:
    return _adapter().validate_python(data)
