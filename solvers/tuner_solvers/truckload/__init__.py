"""Full truckloads from one loading dock to centres with windows: fewest trucks (Torres 2005)."""

from tuner.base.documents import named_json
from tuner.base.plugin import Family
from tuner_solvers import TUNED_PRESETS
from tuner_solvers.truckload import checker, dispatch, formats, generator, plot

ALGORITHMS = ("greedy", "genetic", "anneal", "exact")
FAMILY = Family(
    name="truckload",
    suffixes=(".json",),
    algorithms={name: f"{__name__}.{name}:ALGORITHM" for name in ALGORITHMS},
    read_instance=formats.read_instance,
    facts=formats.facts,
    solution_schema=formats.SolutionSchema,
    check=checker.check,
    describe=dispatch.describe,
    draw=plot.draw,
    generate=lambda options, seed: named_json(generator.generate(options, seed)),
    generator_parameters=generator.PARAMETERS,
    tiny_problem=generator.tiny_problem,
    options=formats.OPTIONS,
    writers=lambda problem: {".csv": lambda plan: dispatch.as_csv(problem, plan)},
    metrics=("trucks", "utilisation", "shift_use", "deviation"),
    goals=("trucks",),
    tuned_presets=TUNED_PRESETS,
    list_order=5,
)
