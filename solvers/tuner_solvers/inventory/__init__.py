"""Inventory routing over two echelons and several periods, with transshipment (Córdoba 2020)."""

from tuner.base.documents import named_json
from tuner.base.plugin import Family
from tuner_solvers import TUNED_PRESETS
from tuner_solvers.inventory import checker, formats, generator, plot

ALGORITHMS = ("genetic", "exact")
FAMILY = Family(
    name="inventory",
    suffixes=(".json",),
    algorithms={name: f"{__name__}.{name}:ALGORITHM" for name in ALGORITHMS},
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
    tuned_presets=TUNED_PRESETS,
    list_order=4,
)
