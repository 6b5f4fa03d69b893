"""Delivery routes that lose the least freshness (Galarcio 2017)."""

from solvers.family import Family
from solvers.perishables import checker, formats, generator, plot

FAMILY = Family(
    name="perishables",
    suffixes=(".json",),
    read=formats.read_instance,
    read_solution=formats.read_solution,
    check=checker.check,
    describe=formats.describe_solution,
    draw=plot.draw,
    generate=generator.generate,
    generator_parameters=generator.PARAMETERS,
    tiny_problem=generator.tiny_problem,
)
