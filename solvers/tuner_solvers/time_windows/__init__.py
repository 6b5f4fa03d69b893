"""Vehicle routing with time windows: fewest vehicles, then least distance (Cámara 2012)."""

from tuner.base.plugin import Family
from tuner_solvers import TUNED_PRESETS
from tuner_solvers.routing import itineraries, sheets
from tuner_solvers.routing.layouts import has_time_windows
from tuner_solvers.routing.solutions import RoutesSchema, parse_routes
from tuner_solvers.time_windows import character, checker, formats, generator, plot

ALGORITHMS = ("ants", "ruin")
FAMILY = Family(
    name="time_windows",
    suffixes=(".txt", ".vrp", ".vrptw"),
    algorithms={name: f"{__name__}.{name}:ALGORITHM" for name in ALGORITHMS},
    read_instance=formats.read_instance,
    facts=character.facts,
    sheet_suffixes=sheets.SUFFIXES,
    with_names=lambda problem, solution: itineraries.with_names(problem.names, solution),
    solution_schema=RoutesSchema,
    parse_solution=parse_routes,
    check=checker.check,
    describe=formats.describe,
    draw=plot.draw,
    generate=generator.generate,
    generate_from=generator.generate_from,
    generator_parameters=generator.PARAMETERS,
    tiny_problem=generator.tiny_problem,
    options=formats.OPTIONS,
    writers=formats.writers,
    metrics=("vehicles", "distance"),
    goals=("vehicles", "distance"),
    recognises=has_time_windows,
    tuned_presets=TUNED_PRESETS,
    list_order=2,
)
