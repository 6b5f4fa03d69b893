"""Delivery routes that lose the least freshness (Galarcio 2017)."""

from tuner.base.documents import named_json
from tuner.base.plugin import Family
from tuner_solvers import TUNED_PRESETS
from tuner_solvers.perishables import checker, formats, generator, plot
from tuner_solvers.routing import itineraries, sheets
from tuner_solvers.routing.solutions import RoutesSchema, parse_routes

ALGORITHMS = ("genetic", "swarm", "chromatic", "n1", "n2", "ruin")
FAMILY = Family(
    name="perishables",
    suffixes=(".json",),
    algorithms={name: f"{__name__}.{name}:ALGORITHM" for name in ALGORITHMS},
    read_instance=formats.read_instance,
    facts=formats.facts,
    sheet_suffixes=sheets.SUFFIXES,
    with_names=lambda problem, solution: itineraries.with_names(problem.names, solution),
    solution_schema=RoutesSchema,
    parse_solution=parse_routes,
    check=checker.check,
    describe=formats.describe,
    draw=plot.draw,
    generate=lambda options, seed: named_json(generator.generate(options, seed)),
    generate_from=lambda *given: named_json(generator.generate_from(*given)),
    generator_parameters=generator.PARAMETERS,
    tiny_problem=generator.tiny_problem,
    options=formats.OPTIONS,
    writers=formats.writers,
    tuned_presets=TUNED_PRESETS,
    list_order=1,
)
