"""Against other people's files and the figures published with them."""

import csv
from collections import Counter

import pytest

import solvers
from tests.helpers import DATA, needs_data
from tuner.base.plugin.catalogue import family_of
from tuner.base.plugin.verification import verify

pytestmark = needs_data


def best_known(folder):
    rows = csv.DictReader((DATA / folder / "best-known.csv").read_text().splitlines())
    return {row.pop("instance"): {k: float(v) for k, v in row.items()} for row in rows}


@pytest.mark.parametrize("solution", sorted(DATA.glob("*/*.sol")), ids=lambda path: path.stem)
def test_a_published_solution_has_its_published_cost(solution):
    [instance] = set(solution.parent.glob(f"{solution.stem}.*")) - {solution}
    finding = verify(instance, solution, {})
    assert finding.violations == []
    if solution.parent.name == "homberger":
        known = best_known("homberger")[solution.stem]
        assert finding.verdict.metrics == pytest.approx(known, abs=0.006)
    else:
        published = float(solution.read_text().split()[-1])
        assert finding.verdict.cost == pytest.approx(published, abs=0.006)


def test_solomons_windows_have_the_shapes_that_the_thesis_counts():
    files = list(DATA.glob("solomon/*.txt"))
    family = family_of(files[0])
    shapes = Counter(family.facts(family.read(file))["windows"] for file in files)
    assert shapes == {"linear": 12, "curved": 18, "stepped": 26}


def test_the_smallest_location_optima_are_found():
    known = best_known("prodhon")
    for file in DATA.glob("prodhon/coord20-*.dat"):
        found = solvers.solve("location/ruin", file, evaluations=300_000)
        assert found.cost == known[file.stem]["cost"]


@pytest.mark.parametrize("pattern", ["ORTEC*", "C101.25.3*", "E-n13-k4.vrp"])
def test_each_vrplib_dialect_is_solved(pattern):
    [file] = (DATA / "vrplib").glob(pattern)
    options = {"evaluations": 20_000, "problem": {"objective": "distance"}}
    result = solvers.solve("time_windows/ruin", file, **options)
    assert result.feasible and (not pattern.startswith("E") or result.cost == 247)
