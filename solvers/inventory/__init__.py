"""Inventory routing over two echelons and several periods, with transshipment (Córdoba 2020)."""

from solvers.family import Family
from solvers.inventory import checker, formats, generator, plot
from tuner.base.documents import named_json

FAMILY = Family(
    name="inventory",
    suffixes=(".json",),
    read_instance=formats.read_instance,
    facts=formats.facts,
    solution_schema=formats.SolutionSchema,
    check=checker.check,
    describe=formats.describe,
    draw=plot.draw,
    generate=lambda options, seed: named_json(generator.generate(options, seed)),
    generator_parameters=generator.PARAMETERS,
    tiny_problem=generator.tiny_problem,
    metrics=checker.COSTS,
)
