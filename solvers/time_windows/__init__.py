"""Vehicle routing with time windows: fewest vehicles, then least distance (Cámara 2012)."""

from solvers.family import Family
from solvers.routing.solutions import RoutesSchema
from solvers.time_windows import character, checker, formats, generator, plot

FAMILY = Family(
    name="time_windows",
    suffixes=(".txt", ".vrp", ".vrptw"),
    read_instance=formats.read_instance,
    facts=character.facts,
    solution_schema=RoutesSchema,
    check=checker.check,
    describe=formats.describe,
    draw=plot.draw,
    generate=generator.generate,
    generator_parameters=generator.PARAMETERS,
    tiny_problem=generator.tiny_problem,
    options=formats.OPTIONS,
    writers=formats.writers,
    metrics=("vehicles", "distance"),
    goals=("vehicles", "distance"),
)
