"""Location-routing with a mixed fleet: depots to open, vehicles and routes (Valenzuela 2016)."""

from solvers.family import Family
from solvers.location import checker, formats, generator, plot
from solvers.routing.solutions import RoutesSchema
from tuner.base.documents import named_json

FAMILY = Family(
    name="location",
    suffixes=(".json", ".dat", ".vrp"),
    read_instance=formats.read_instance,
    facts=formats.facts,
    solution_schema=RoutesSchema,
    check=checker.check,
    describe=formats.describe,
    draw=plot.draw,
    generate=lambda options, seed: named_json(generator.generate(options, seed)),
    generator_parameters=generator.PARAMETERS,
    tiny_problem=generator.tiny_problem,
    options=formats.OPTIONS,
    writers=formats.writers,
    metrics=("depots", "vehicles", "opening_cost", "vehicle_cost", "travel_cost"),
)
