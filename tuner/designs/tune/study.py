"""Reads a tuning study's own keys into its settings."""

import math
from dataclasses import dataclass, field, replace
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, PlainValidator

from tuner.base.documents import Schema, Whole
from tuner.base.errors import brief
from tuner.base.notes import some
from tuner.base.yaml_documents import Document
from tuner.designs.common.best_known import Known, best_known_of_study
from tuner.designs.common.only import with_only
from tuner.designs.tune.short_runs import shortest_share
from tuner.designs.tune.warm_start import WarmStart, cautions_on_leaks, warm_start_from
from tuner.space.parameter import Config
from tuner.study.earlier_runs import EarlierRuns
from tuner.study.formats.earlier_studies import FindEarlier, find_earlier
from tuner.study.formats.entries import read_entry
from tuner.study.formats.instances import read_instance_sets, read_small_instances
from tuner.study.formats.keys import (
    MAX_LEVELS,
    MAX_PARAMETERS,
    Aggregate,
    Option,
    Repeats,
    Rules,
    StudyKeys,
    Text,
    Texts,
    as_list,
    lower_case,
)
from tuner.study.formats.problem import with_problem
from tuner.study.formats.space import find_defaults, narrowness, read_starts
from tuner.study.study import Budget, Entry, Instance, Study
from tuner.tuning.settings import Settings

MAX_CONFIGURATIONS = 8
Sampler = Literal["model", "tpe", "cmaes", "qmc", "random", "nsga2"]


class CappingKeys(Schema):
    digits: Annotated[Whole, Field(ge=0, le=15)] | None = None


def _capping(value: Any) -> Any:
    """Lets `capping` be true or false, as well as a mapping of options."""
    if not isinstance(value, bool | dict | None):
        raise ValueError(f"should be true or false, not {brief(value)}")
    if isinstance(value, bool):
        return {} if value else None
    return value


class TuneKeys(StudyKeys):
    """The keys that a tuning study has besides the common ones."""

    only: Annotated[Texts, Field(min_length=1, max_length=MAX_PARAMETERS)] | None = None
    best_known: Text | None = None
    capping: Annotated[CappingKeys | None, BeforeValidator(_capping)] = None
    forbid: Rules = Field(default_factory=list)
    start: Annotated[list[dict[str, Option]], BeforeValidator(as_list)] = Field(
        default_factory=list, max_length=MAX_LEVELS
    )
    warm_start: Text | None = None
    repeats: Repeats = 1
    configurations: Annotated[Whole, Field(ge=1, le=MAX_CONFIGURATIONS)] = 1
    short_runs: Annotated[float | None, PlainValidator(shortest_share)] = None
    aggregate: Aggregate = None
    objectives: Annotated[Texts, Field(min_length=1, max_length=4)] | None = None
    sampler: Annotated[Sampler | None, BeforeValidator(lower_case)] = None

    def named_objectives(self) -> tuple[str, list[str]]:
        return ("objectives", self.objectives) if self.objectives else super().named_objectives()


@dataclass(frozen=True)
class Growth:
    """The record of a change to a study's space or instances, made when it was resumed.

    Attributes:
        changes: A description of each change.
        parameters: The parameters that got another range, or other choices.
        finished: How many runs had finished by then.
        spent: How many of the budget's runs had been spent.
        batch: The number of the first batch after the change.
        outside: How many finished runs are of configurations that are no longer allowed.
    """

    changes: tuple[str, ...]
    parameters: tuple[str, ...]
    finished: int
    spent: int
    batch: int
    outside: int


@dataclass(frozen=True)
class TuneStudy(Study):
    """A tuning study's own settings.

    Attributes:
        starts: The configurations under `start`, which are tried early.
        warm_start: The name of an earlier study to begin from.
        warm_configs: The configurations that the warm start gave when this study first started.
        earlier_runs: The runs that it copied from that study then.
        earlier_instances: The instances that steered that study.
        sampler: The name of the method that proposes configurations.
        growth: Each change that the study has taken on resuming, the oldest first.
        asked_budget: The study file's budget, if a change has made `budget` larger than that.
        settings: The method's constants, as they were when the study first started.
        best_known: The best known values of the tested instances, by quantity and then by instance.
    """

    starts: tuple[Config, ...] = ()
    warm_start: str | None = None
    warm_configs: tuple[Config, ...] = ()
    earlier_runs: tuple[EarlierRuns, ...] = ()
    earlier_instances: tuple[Instance, ...] = ()
    sampler: str = "model"
    growth: tuple[Growth, ...] = ()
    asked_budget: Budget | None = None
    settings: Settings = field(default_factory=Settings)
    best_known: Known = field(default_factory=dict)

    @property
    def allows_defaults(self) -> bool:
        return self.space.contains(self.defaults)

    @property
    def seeks_a_rule(self) -> bool:
        return self.configurations > 1 or any(each.scale_with for each in self.space.free)


def read_tuning(
    common: Study, keys: TuneKeys, document: Document, earlier: FindEarlier | None
) -> TuneStudy:
    """Returns a tuning study, made from the common settings and its own keys."""
    entry, starts, note = read_entry(
        keys,
        common.run,
        document,
        document.error,
        keys.forbid,
        keys.start,
        is_searched=True,
        may_scale=True,
    )
    entry = with_problem(entry, keys.problem, document.error)
    if keys.only:
        ranges = [p.name for p in entry.space.free if p.name in (keys.parameters or {})]
        if keys.solver and (unused := [name for name in ranges if name not in keys.only]):
            document.notes.append(
                f"These stay at their defaults, since `only` does not list them: {some(unused)}."
            )
        entry = with_only(entry, keys.only, document.error)
        if entry.space.completed({}) is None:
            note = find_defaults(entry.space, (), document.error)[1]
        starts = read_starts(entry.space, keys.start, document.error)
    elif others := _tuned_unasked(entry, keys):
        document.notes.append(
            f"The solver's other parameters are tuned too: {some(others)}. To leave them at their "
            "defaults, list those to tune under `only`."
        )
    if note:
        document.notes.append(note)
    if common.budget == Budget():
        cause = "needs runs or time: {runs: 500} or {time: 8h}"
        if common.test_runs is not None:
            cause += ". test_runs limits only the final test"
        raise document.error(["budget"], cause)
    if isinstance(stored := document.stored, TuneStudy):
        runs = (stored.asked_budget or stored.budget).runs
        if runs and runs == document.former_runs != common.budget.runs:
            common = replace(common, budget=replace(common.budget, runs=runs))
            document.notes.append(
                f"This study began with a budget of {runs} runs, and keeps it. To search on, raise "
                "minExperiments."
            )
    if keys.repeats > 1 and len(keys.objectives or ()) > 1:
        raise document.error(["repeats"], "needs one objective, by which the winners can race")
    if not entry.space.free:
        raise document.error(["parameters"], "leaves nothing to tune: give a range or a choice")
    if caution := narrowness(entry.space):
        document.cautions.append(caution)
    train, test = read_instance_sets(keys.instances, [entry], document)
    study = replace(
        common.extended(TuneStudy),
        entries=(entry,),
        train=train,
        test=test,
        aggregate=keys.aggregate,
        starts=starts,
        repeats=keys.repeats,
        configurations=keys.configurations,
        warm_start=keys.warm_start,
        small=read_small_instances(keys.instances, entry, train, test, document),
        shortest_run=keys.short_runs,
        sampler=_sampler(keys, document),
        best_known=best_known_of_study(keys.best_known, test or train, document),
    )
    _check_rule(study, keys, document)
    warm = _warm_start(keys, study, document, earlier)
    document.cautions += cautions_on_leaks(str(keys.warm_start), warm, test)
    return replace(
        study, warm_configs=warm.configs, earlier_runs=warm.runs, earlier_instances=warm.instances
    )


def _check_rule(study: TuneStudy, keys: TuneKeys, document: Document) -> None:
    """Checks that a study which looks for a rule could also test one."""
    if not study.seeks_a_rule:
        return
    scaled = [["parameters", p.name, "scale_with"] for p in study.space.free if p.scale_with]
    place = ["configurations"] if keys.configurations > 1 else scaled[0]
    causes = {
        "needs one objective": len(keys.objectives or ()) > 1,
        "cannot go with `repeats`": keys.repeats > 1,
        "needs instances.test, on which a rule must prove itself": not study.test,
        "needs a larger budget.test_runs, to test a rule": study.test_runs in (0, 2),
    }
    if cause := next(filter(causes.get, causes), None):
        raise document.error(place, cause)
    if (study.budget.runs or math.inf) < (fewest := study.settings.rule.fewest_runs):
        document.cautions.append(
            f"With fewer than {fewest} runs, the study does not look for a rule."
        )


def _tuned_unasked(entry: Entry, keys: TuneKeys) -> list[str]:
    """Returns the parameters that are tuned though the study file gives ranges only for others."""
    given, free = keys.parameters or {}, [each.declared_name for each in entry.space.free]
    return [name for name in free if name not in given] if given.keys() & free else []


def with_capping(study: TuneStudy, keys: TuneKeys, document: Document) -> TuneStudy:
    """Returns the study with capping on or off.

    Without the key `capping`, it is on only if the one objective is a time to minimise. Raises
    InputError if it is asked for but cannot work.
    """
    if "capping" not in keys.model_fields_set:
        return replace(study, capping=study.is_timed and len(study.objectives) == 1)
    if keys.capping is None:
        return study
    study = replace(study, capping=True, bound_digits=keys.capping.digits)
    target, cause = study.entries[0].target, None
    if len(study.objectives) > 1:
        cause = "needs one objective"
    elif study.caps_time and study.signs[0] < 0:
        cause = "with {bound} needs a time to minimize"
    elif study.caps_cost and study.objectives[0] not in ("cost", "area"):
        cause = "needs the objective to be a time, cost or area, since progress is of the cost"
    elif study.caps_cost and target.kind == "command" and not target.progress_pattern:
        cause = "needs progress_pattern, to read the command's best cost so far"
    elif study.caps_cost and target.kind == "solver" and study.signs[0] < 0:
        cause = "needs direction: minimize, which is what a built-in solver does"
    if cause:
        raise document.error(["capping"], cause)
    return study


def _sampler(keys: TuneKeys, document: Document) -> str:
    """Returns the sampler's name, after checking the objectives and that it can take them."""
    objectives = keys.objectives or []
    if (objectives and keys.objective) or len(set(objectives)) < len(objectives):
        cause = "give each objective once, under objective or objectives"
        raise document.error(["objectives"], cause)
    if len(objectives) > 1 and keys.sampler in ("model", "cmaes"):
        cause = f"{keys.sampler} takes one objective; for several, use tpe, nsga2, qmc or random"
        raise document.error(["sampler"], cause)
    return keys.sampler or ("tpe" if len(objectives) > 1 else "model")


def _warm_start(
    keys: TuneKeys, study: TuneStudy, document: Document, earlier: FindEarlier | None
) -> WarmStart:
    """Returns what the study takes over from an earlier one. Its first start settles that."""
    if keys.warm_start is None:
        return WarmStart()
    if isinstance(stored := document.stored, TuneStudy) and stored.warm_start == keys.warm_start:
        return WarmStart(stored.warm_configs, stored.earlier_runs, stored.earlier_instances)
    found = find_earlier(earlier, keys.warm_start, "warm_start", document.error)
    if tuned := [each.name for each in found.study.entries if each.is_tuned]:
        cause = f"needs one of that study's entries, as {found.study.name}/{tuned[0]}"
        raise document.error(["warm_start"], cause)
    most_runs = study.settings.surrogate.most_runs if study.sampler == "model" else 0
    goal = keys.named_objectives()[1][0], (keys.direction or study.directions)[0]
    return warm_start_from(found, study.space, study.test, *goal, most_runs, document)
