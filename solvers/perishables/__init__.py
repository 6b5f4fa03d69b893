"""Delivery routes that lose the least freshness (Galarcio 2017)."""

from solvers.family import Family
from solvers.perishables import checker, formats, generator, plot
from solvers.routing.solutions import RoutesSchema
from tuner.base.documents import named_json

FAMILY = Family(
    name="perishables",
    suffixes=(".json",),
    read_instance=formats.read_instance,
    facts=formats.facts,
    solution_schema=RoutesSchema,
    check=checker.check,
    describe=formats.describe,
    draw=plot.draw,
    generate=lambda options, seed: named_json(generator.generate(options, seed)),
    generator_parameters=generator.PARAMETERS,
    tiny_problem=generator.tiny_problem,
)
