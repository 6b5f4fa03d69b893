"""The theses' own settings, parameters, designs and instances."""

import json
import math
import random
from pathlib import Path

import pytest

import solvers
from tests.helpers import ROOT, SOLVERS, cli, cli_json, write
from tests.tuner_solvers import samples
from tuner.base.plugin.catalogue import find_family, find_solver
from tuner.base.plugin.family import Limits, complete
from tuner.base.plugin.parameters import Choice
from tuner.designs.registry import read_study
from tuner.space.expressions import compile_expression, holds

# As the theses print them: Galarcio's Tables 4 and 5, Valenzuela's treatment 15, and so on.
PRINTED = {
    ("perishables/genetic", "thesis"): "population=100 crossover=0.9 mutation=0.05 decoder=fill",
    ("perishables/genetic", "thesis-2"): "population=2000 crossover=0.95 decoder=vector",
    ("perishables/chromatic", "thesis"): "am=0.097 um=0.484 restart=1 decoder=fill",
    ("perishables/chromatic", "thesis-2"): "mc=0.553 vmc=0.233 restart=100 decoder=vector",
    ("perishables/swarm", "thesis"): "particles=100 phi1=2.7 phi2=1.7 decoder=fill",
    ("perishables/n1", "thesis"): "population=30 recombination=40 lambda=0.5 gamma=0.5",
    ("perishables/n2", "thesis-2"): "particles=10 generations=1500 tenure=30 nran=0.07",
    ("time_windows/ants", "thesis"): "ants=10 generations=15 beta=6 q0=0.65 rho=0.1",
    ("location/ils", "thesis"): "flow=regressive alpha=6 iterations=30 split=False reinsert=False",
    ("inventory/genetic", "thesis"): "crossover=0.9 opening=1.0 polish=False converged=chromosomes",
    ("truckload/genetic", "thesis"): "population=20 generations=200 mend=False repair=False",
}


@pytest.mark.parametrize(("name", "preset"), PRINTED)
def test_a_thesis_preset_has_what_its_author_ran(name, preset):
    solver = find_solver(name)
    values = complete(solver.algorithm.parameters, solver.preset(preset))
    assert set(PRINTED[name, preset].split()) <= {f"{key}={value}" for key, value in values.items()}
    file = min(ROOT.glob(f"instances/{solver.family.name}/train/*"), key=lambda f: f.stat().st_size)
    enough = {"time_windows": 10, "truckload": 100_000}.get(solver.family.name, 5000)
    assert solvers.solve(name, file, evaluations=enough, preset=preset).feasible


def test_a_call_that_names_no_preset_keeps_the_defaults():
    file = min(ROOT.glob("instances/location/train/*"))
    usual, thesis = (
        cli_json("solve", "location/ils", file, "--evaluations", 20_000, *more)
        for more in ([], ["--preset", "thesis"])
    )
    assert usual["params"]["split"] and usual["evaluations"] == 20_000 > thesis["evaluations"]
    assert solvers.solve("location/ils", file, evaluations=20_000).cost == usual["cost"]
    with pytest.warns(UserWarning, match="location/ruin has no settings from a thesis"):
        assert solvers.solve("location/ruin", file, evaluations=1, preset="thesis").feasible
    with pytest.raises(solvers.InputError, match="no thesis-2 preset; it has thesis and tuned"):
        solvers.solve("location/ils", file, evaluations=1, preset="thesis-2")


def test_the_listing_marks_what_is_ours_and_a_thesis_name_leads_to_its_parameter():
    [listed] = cli_json("solvers", "perishables/chromatic")
    by_name = {each["name"]: each for each in listed["parameters"]}
    assert [by_name[name]["ours"] for name in ("am", "carry", "decoder")] == [
        False,
        True,
        ["split"],
    ]
    assert listed["presets"]["thesis-2"] == {"restart": 100, "decoder": "vector"}
    text = " ".join(cli("solvers", "arram").stdout.split())
    assert "perishables/n2" in text and "The thesis' ARRAM" in text and "[split is ours" in text
    file = ROOT / "instances/perishables/annex-1.json"
    with pytest.raises(solvers.InputError, match="here that parameter is 'restart'"):
        solvers.solve("perishables/chromatic", file, {"ARRAM": 5}, evaluations=1)
    keys = {"solver": "perishables/chromatic", "instances": str(file), "budget": {"runs": 9}}
    for wrong in {"only": ["ARRAM"]}, {"parameters": {"ARRAM": 5}}:
        with pytest.raises(solvers.InputError, match="here that parameter is 'restart'"):
            read_study(keys | wrong)


@pytest.mark.parametrize("name", SOLVERS)
def test_a_parameter_whose_condition_fails_changes_nothing(name):
    solver, rng = find_solver(name), random.Random(1)
    file = sorted(ROOT.glob(f"instances/{solver.family.name}/train/*"))[-3]
    problem, declared = solver.family.read(file), solver.algorithm.parameters

    def ends(p):
        return p.options if isinstance(p, Choice) else (p.low, p.high)

    for parameter in (p for p in declared if p.when):
        named = [p for p in declared if p.name in parameter.when.split()]
        corners = ({p.name: rng.choice(ends(p)) for p in named} for _ in range(99))
        off = next(each for each in corners if not holds(compile_expression(parameter.when)(each)))
        plans = [
            solver.solve(problem, off | {parameter.name: value}, Limits(600), 1).solution
            for value in ends(parameter)
        ]
        assert plans[0] == plans[1], (parameter.name, off)


@pytest.mark.parametrize(
    ("design", "evaluations"),
    [
        ("n2-factorial", 300_000),
        ("location-factorial", 10**7),
        ("inventory-factorial", 10**8),
        ("ants-additions", 150),
    ],
)
def test_every_factor_of_a_manual_design_changes_the_runs_between_its_own_levels(
    design, evaluations
):
    study = read_study(design)
    solver = find_solver(study.entries[0].target.reference)
    problems = [solver.family.read(Path(each.path)) for each in study.train]

    def run(problem, seed, factor, level):
        result = solver.solve(problem, study.defaults | {factor: level}, Limits(evaluations), seed)
        return result.solution, result.evaluations

    for factor in study.space.free:
        for one, other in zip(factor.values, factor.values[1:], strict=False):
            assert any(
                run(problem, seed, factor.name, one) != run(problem, seed, factor.name, other)
                for seed in (1, 2)
                for problem in problems
            ), (factor.name, one, other)


def test_cordoba_s_algorithm_goes_on_while_its_chromosomes_differ():
    file = min(ROOT.glob("instances/inventory/train/d2-c3-*"))

    def generations(**params):
        result = solvers.solve("inventory/genetic", file, params, evaluations=10**7)
        return result.metrics["generations_run"]

    assert generations(generations=300) == 300
    assert generations(generations=300, converged="costs") < 50
    instance = json.loads(file.read_text())
    instance["distributors"] = instance["distributors"][:1]
    instance["customers"] = [instance["customers"][0] | {"demand": [5]}]
    file = write("one-chromosome.json", json.dumps(instance))
    assert generations(generations=300, mutation=0) == 0


@pytest.mark.parametrize("file", sorted(ROOT.glob("studies/thesis-*.yaml")), ids=lambda f: f.stem)
def test_a_thesis_study_starts_from_its_settings_and_tunes_all_its_own_parameters(file):
    entry = read_study(file).entries[0]
    solver = find_solver(entry.target.reference)
    own = {p.name for p in solver.algorithm.parameters if not p.ours}
    assert {p.name for p in entry.space.free} == own
    assert solver.preset(entry.target.preset).items() <= entry.defaults.items()


@pytest.mark.parametrize("case", [1, 2])
def test_solomon_s_customers_get_galarcio_s_vehicles_and_spoilage(case):
    write("r.txt", samples.SOLOMON)
    made = cli(
        "generate",
        "perishables",
        "--from",
        "r.txt",
        "--set",
        f"case={case}",
        "--count",
        2,
        "--out",
        "made",
    )
    assert "read as minutes" in made.stderr
    one, other = (json.loads(Path(path).read_text()) for path in made.stdout.split())
    assert one["vehicles"] != other["vehicles"] and one["depot"] == {"x": 0, "y": 0}
    kept = [
        (c["x"], c["y"], c["demand"] if case == 1 else sum(c["demand"])) for c in one["customers"]
    ]
    assert kept == [(3, 4, 10), (6, 8, 10), (0, 8, 15)]
    assert one["customers"][0]["service"] == pytest.approx(1 / 6, abs=1e-6)
    assert solvers.solve("perishables/ruin", made.stdout.split()[0], evaluations=50).feasible
    fewer = cli("generate", "perishables", "--from", "r.txt", "--customers", 2)
    assert len(json.loads(fewer.stdout)["customers"]) == 2 and "first 2 of the 3" in fewer.stderr


def test_prodhon_s_depots_and_distances_get_valenzuela_s_fleet():
    write("p.dat", samples.PRODHON)
    cli("generate", "location", "--from", "p.dat", "--out", "p.json")
    fleet = json.loads(Path("p.json").read_text())["vehicles"]
    assert [(v["capacity"], v["cost"]) for v in fleet] == [(40, 50), (70, 120), (200, 400)]
    cost = 500 + 50 + 2 * math.ceil(100 * math.sqrt(2)) + 200
    assert solvers.solve("location/ruin", "p.json", evaluations=2000).cost == cost


@pytest.mark.parametrize("family", ["location", "time_windows"])
def test_other_families_keep_the_customers_and_draw_the_rest(family):
    write("r.txt", samples.SOLOMON)
    path = cli("generate", family, "--from", "r.txt", "--out", "made").stdout.strip()
    problem = find_family(family).read(Path(path))
    assert problem.coordinates[1:4] == [(3, 4), (6, 8), (0, 8)] and problem.demand[1:] == [
        10,
        10,
        15,
    ]
    assert solvers.solve(f"{family}/ruin", path, evaluations=50).feasible


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("truckload --from r.txt", "cannot start from a file"),
        ("perishables --from r.txt --customers 9", "r.txt: has 3 customers, and not 9"),
        ("perishables --from r.txt --set layout=mixed", "cannot be set with --from"),
        ("location --from p.dat --set depots=3", "cannot be set with --from"),
        ("perishables --from heavy.txt", "heavy.txt: has a demand of 900"),
        ("location --from heavy.txt", "heavy.txt: has a demand of 900"),
        ("perishables --from none.txt", "none.txt"),
    ],
)
def test_what_cannot_be_generated_from_a_file_is_refused(words, cause):
    write("r.txt", samples.SOLOMON)
    write("p.dat", samples.PRODHON)
    write("heavy.txt", samples.SOLOMON.replace("3         20", "3  2000").replace("15   ", "900  "))
    assert cause in cli("generate", *words.split(), status=2).stderr
