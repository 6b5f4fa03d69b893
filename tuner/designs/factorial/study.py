"""Reads a factorial study's own keys, and turns its parameters into factors and cells."""

import math
from dataclasses import dataclass, field, replace
from fractions import Fraction

from pydantic import Field

from tuner.base.yaml_documents import Document
from tuner.designs.common.fixed import FixedKeys, FixedStudy, sized
from tuner.designs.factorial.fractions import MOST_FACTORS, aliases, fraction_rows
from tuner.space.parameter import Config, held_at_default
from tuner.space.space import Space
from tuner.study.formats.entries import read_entry
from tuner.study.formats.instances import read_instance_sets
from tuner.study.formats.keys import Aggregate, AnyValue, Rules
from tuner.study.formats.problem import with_problem
from tuner.study.study import Entry, Study
from tuner.tuning.settings import Settings

MAX_CELLS = 10_000
# A range of up to so many values has them all as levels. A wider range has only its two ends.
FEW_LEVELS = 10


class FactorialKeys(FixedKeys):
    forbid: Rules = Field(default_factory=list)
    fraction: AnyValue | None = None
    aggregate: Aggregate = None


@dataclass(frozen=True)
class FactorialStudy(FixedStudy):
    halvings: int = 0  # how often the cells are halved: 2 for a fraction of 1/4
    settings: Settings = field(default_factory=Settings)  # only the final test's are used


def read_factorial(common: Study, keys: FactorialKeys, document: Document) -> FactorialStudy:
    """Returns a factorial study, made from the common settings and its own keys."""
    entry, _starts, note = read_entry(keys, common.run, document, document.error, keys.forbid)
    entry = with_problem(as_factors(entry, keys, document), keys.problem, document.error, True)
    if not entry.space.free:
        raise document.error(["parameters"], "needs a factor, such as x: {levels: [1, 2]}")
    halvings = read_halvings(entry.space, keys, document)
    train, test = read_instance_sets(keys.instances, [entry], document)
    if note and test:  # the note is on the defaults, which only the final test needs
        document.notes.append(note)
    study = replace(
        common.extended(FactorialStudy),
        entries=(entry,),
        train=train,
        test=test,
        replicates=keys.replicates_or_usual,
        halvings=halvings,
        aggregate=keys.aggregate,
    )
    if test and study.varies_the_problem:
        cause = "has no use here: with `problem` as a factor, there is no best cell to test"
        raise document.error(["instances", "test"], cause)
    return sized(study, len(cells_of(study)), document)


def as_factors(entry: Entry, keys: FactorialKeys, document: Document) -> Entry:
    """Returns the entry with each parameter that the study file varies as a factor with levels.

    A parameter that the file does not name stays at its default.
    """
    parameters = []
    for parameter in entry.space.parameters:
        where = ["parameters", parameter.name]
        if parameter.part:
            cause = f"{parameter.part.kind} cannot be a factor; list its levels, as a `choice`"
            raise document.error(["parameters", parameter.part.whole], cause)
        given = (keys.parameters or {}).get(parameter.name)
        if given and not given.when:  # a factor is always active, whatever the solver declares
            parameter = replace(parameter, when=None)
        if not given:
            parameter = held_at_default(parameter)
        elif not parameter.fixed and (parameter.when or parameter.bound_expressions):
            raise document.error(
                where, "a factor cannot depend on another; use forbid to drop cells"
            )
        elif parameter.numeric and not parameter.fixed:
            bounds = float(parameter.low), float(parameter.high)
            levels = parameter.levels(bounds, FEW_LEVELS)
            if levels is None:
                levels = [parameter.canonical(bound) for bound in bounds]
                document.notes.append(
                    f"{parameter.name} takes the ends of its range as levels. For others, give "
                    "`levels`."
                )
            parameter = replace(
                parameter, kind="ordinal", values=tuple(levels), log=False, step=None, low=0, high=0
            )
        parameters.append(parameter)
    return replace(entry, space=Space(tuple(parameters), entry.space.forbid))


def read_halvings(space: Space, keys: FactorialKeys, document: Document) -> int:
    """Returns how often `fraction` halves the cells. Raises InputError if the design is unfit."""
    try:
        # Exponents are spoilt and long texts cut, since 1e999999999 would take very long to read.
        share = Fraction(str(keys.fraction or 1)[:20].lower().replace("e", "x"))
    except (ValueError, ZeroDivisionError):
        share = Fraction(0)
    if share.numerator != 1 or share.denominator.bit_count() != 1:
        raise document.error(["fraction"], "should be 1/2, 1/4, 1/8 and so on")
    halvings, factors = share.denominator.bit_length() - 1, space.free
    cells = math.prod(len(factor.values) for factor in factors) >> halvings
    if halvings:
        if unfit := [factor for factor in factors if len(factor.values) != 2]:
            name, levels = unfit[0].name, len(unfit[0].values)
            raise document.error(
                ["fraction"], f"needs two levels of every factor, but {name} has {levels}"
            )
        if len(factors) > MOST_FACTORS:
            raise document.error(["fraction"], f"takes up to {MOST_FACTORS} factors")
        if cells <= len(factors):
            raise document.error(
                ["fraction"], f"leaves {cells} cells, too few to tell {len(factors)} factors apart"
            )
    if cells > MAX_CELLS:
        raise document.error(
            ["parameters"],
            f"make {cells} cells, more than the limit of {MAX_CELLS}; use a fraction, or tune",
        )
    return halvings


def cells_of(study: FactorialStudy) -> list[Config]:
    """Returns the design's configurations, without those that `forbid` rules out."""
    space = study.space
    if not study.halvings:
        return space.all_configs(MAX_CELLS) or []
    rows = fraction_rows(len(space.free), study.halvings)
    # A factor's two levels lie at 0.25 and 0.75 on its axis.
    cells = (space.decode(0.25 + level / 2 for level in row) for row in rows)
    return [cell for cell in cells if cell is not None]


def alias_lines(study: FactorialStudy) -> list[str]:
    """Returns a sentence on the fraction, followed by its chains of aliases."""
    resolution, chains = aliases([factor.name for factor in study.space.free], study.halvings)
    sentence = f"This is a 1/{2**study.halvings} fraction of resolution {resolution}."
    return [f"{sentence} It cannot tell apart the effects on each line:", *chains]
