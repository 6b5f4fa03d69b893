"""Full truckloads from one loading dock to centres with windows: fewest trucks (Torres 2005)."""

from solvers.family import Family
from solvers.truckload import checker, dispatch, formats, generator, plot
from tuner.base.documents import named_json

FAMILY = Family(
    name="truckload",
    suffixes=(".json",),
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
    metrics=("trucks", "utilisation"),
    goals=("trucks",),
)
