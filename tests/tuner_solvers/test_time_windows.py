import itertools
import json
from pathlib import Path

import pytest

import solvers
from solvers import InputError
from tests.helpers import cli, cli_json, write
from tests.tuner_solvers import tight
from tests.tuner_solvers.samples import ONE_WAY, SOLOMON, routes
from tuner_solvers.time_windows import FAMILY


@pytest.mark.parametrize(
    ("solution", "violation"),
    [
        (routes([2, 1], [3]), "vehicle 0 reaches customer 1 at 35, after 6"),
        (routes([1, 3], [2]), "vehicle 0 carries 25, but holds 20"),
        (routes([1, 2]), "customer 3 is not visited"),
        (routes([1], [2], [], [3]), "there is no vehicle 3"),
    ],
)
def test_the_checker_names_what_is_wrong(solution, violation):
    assert violation in FAMILY.check(FAMILY.read(write("a.txt", SOLOMON)), solution).violations


def test_the_checker_sees_a_late_return():
    problem = tight.problem_of(ONE_WAY | {"windows": [(0, 10)] * 3})
    assert FAMILY.check(problem, routes([1, 2])).violations == [
        "vehicle 0 reaches the depot at 11, after 10"
    ]


@pytest.mark.parametrize(("objective", "expected"), [("vehicles", (1, 11)), ("distance", (2, 4))])
def test_vehicles_come_first_unless_distance_alone_is_asked_for(objective, expected):
    options = {"evaluations": 500, "problem": {"objective": objective}}
    metrics = solvers.solve("time_windows/ruin", tight.saved(ONE_WAY), **options).metrics
    assert (metrics["vehicles"], metrics["distance"]) == expected


@pytest.mark.parametrize(
    ("rounding", "length"), [("file", 45**0.5), ("nearest", 7), ("down", 6), ("tenths", 6.7)]
)
def test_the_rounding_is_explicit(rounding, length):
    file = write("a.txt", SOLOMON.replace("0      8     15", "3      6     15"))
    assert FAMILY.read(file, {"rounding": rounding}).distances[0, 3] == pytest.approx(length)


@pytest.mark.parametrize(
    ("layout", "weights"),
    [
        ("LOWER_ROW", "1 2 4 3 5 6"),
        ("UPPER_ROW", "1 2 3 4 5 6"),
        ("LOWER_COL", "1 2 3 4 5 6"),
        ("LOWER_DIAG_ROW", "0 1 0 2 4 0 3 5 6 0"),
        ("UPPER_DIAG_ROW", "0 1 2 3 0 4 5 0 6 0"),
    ],
)
def test_a_triangle_gives_the_same_matrix(layout, weights):
    keys = f"DIMENSION: 4\nCAPACITY: 9\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: {layout}"
    text = f"{keys}\nEDGE_WEIGHT_SECTION\n{weights}\nDEMAND_SECTION\n1 0\n2 1\n3 1\n4 1\nEOF"
    matrix = FAMILY.read(write("a.vrp", text)).distances
    assert [matrix[pair] for pair in itertools.combinations(range(4), 2)] == [1, 2, 3, 4, 5, 6]
    assert (matrix == matrix.T).all()


@pytest.mark.parametrize(
    ("addition", "constraint"),
    [
        ("BACKHAUL_SECTION\n2 -1", "backhauls"),
        ("PICKUP_AND_DELIVERY_SECTION", "pickups"),
        ("DISTANCE : 200", "a route-length limit"),
        ("RELEASE_TIME_SECTION", "release times"),
        ("DEPOT_SECTION\n1\n2\n-1", "several depots"),
    ],
)
def test_a_constraint_that_is_not_modelled_is_refused_by_name(addition, constraint):
    text = tight.as_vrplib(ONE_WAY).replace("EOF", f"{addition}\nEOF")
    with pytest.raises(InputError, match=rf"a\.vrp, line \d+: .*{constraint}"):
        FAMILY.read(write("a.vrp", text))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "0      6",
            "0      4",
            "line 10: no vehicle can serve customer 1: its window closes at 4",
        ),
        ("15  ", "21  ", "line 12: no vehicle can serve customer 3: it needs 21"),
        ("20     30", "90     95", "customer 2: its vehicle is back at 110"),
        ("  3         20", "1 20", "the vehicles hold 20 in all, but the customers need 35"),
    ],
)
def test_a_customer_that_cannot_be_served_is_named(old, new, message):
    with pytest.raises(InputError, match=message):
        FAMILY.read(write("a.txt", SOLOMON.replace(old, new)))


@pytest.mark.parametrize("name", ["a.sol", "sintef.txt", "a.json"])
def test_each_solution_format_is_written_and_verified(name):
    file = write("a.txt", SOLOMON)
    cli("solve", "time_windows/ants", file, "--evaluations", 50, "--out", name)
    assert cli_json("verify", file, name)["metrics"] == {"vehicles": 2, "distance": 36}
    assert name != "a.json" or json.loads(Path(name).read_text())["problem"]["rounding"] == "file"
