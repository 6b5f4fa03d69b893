"""Workbooks with road distances, driving times and vehicles, checked against brute force."""

import itertools
import random
from pathlib import Path

import openpyxl
import pytest

from tests.helpers import cli_json
from tuner.base.errors import InputError
from tuner.base.notes import collecting
from tuner.base.plugin.catalogue import find_family

NAMES = ["Depot", "Ana", "=Beto", "Cielo", "Dora"]
LUCK = random.Random(3)
ROADS = [[LUCK.randint(2, 40) * (a != b) for b in NAMES] for a in NAMES]
CUSTOMERS = [["name", "demand"], *([name, 5 * (name != "Depot")] for name in NAMES)]
FLEET = [
    ["vehicle", "capacity (kg)", "count", "fixed cost"],
    ["van", 10, 2, 7],
    ["lorry", 20, 1, 900],
]


def matrix(rows=ROADS, order=range(5)):
    return [[None, *(NAMES[b] for b in order)]] + [
        [NAMES[a], *(rows[a][b] for b in order)] for a in reversed(order)
    ]


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in ({"Customers": CUSTOMERS} | sheets).items():
        sheet = book.create_sheet(name.replace("_", " "))
        for row in rows:
            sheet.append(row)
        for cell in (cell for row in sheet for cell in row if cell.data_type == "f"):
            cell.data_type = "s"
    book.save("book.xlsx")
    return Path("book.xlsx")


def read(path, family="time_windows", **options):
    with collecting() as notes:
        return find_family(family).read(path, options), " ".join(notes)


def length(route):
    return sum(ROADS[a][b] for a, b in itertools.pairwise([0, *route, 0]))


@pytest.mark.compiles
def test_plans_follow_one_way_roads_and_a_mixed_fleet():
    file, orders = (
        workbook(Distances=matrix(), Fleet=FLEET),
        list(itertools.permutations(range(1, 5))),
    )
    one = cli_json(
        "solve", "time_windows/ruin", file, "--problem", "capacity=20", "--evaluations", 500
    )
    assert one["metrics"]["distance"] == min(map(length, orders))
    mixed = cli_json("solve", "location/ruin", file, "--evaluations", 2000, "--out", "plan.json")
    assert mixed["cost"] == 14 + min(length(own[:2]) + length(own[2:]) for own in orders)


def test_a_matrix_is_read_by_its_labels_in_any_order_unit_or_half():
    shuffled = workbook(km=[["Road km"], *matrix(order=[3, 0, 4, 1, 2])])
    problem, notes = read(shuffled, capacity=20)
    assert problem.distances.tolist() == ROADS and "km as distances" in notes
    hours = [[value / 60 for value in row] for row in ROADS]
    problem = read(workbook(Times_h=matrix(hours), Fleet=FLEET), "perishables")[0]
    assert problem.travel_times == [pytest.approx(row) for row in hours]
    assert [each.capacity for each in problem.vehicles] == [10, 10, 20]
    half = [
        [value if b <= a else None for b, value in enumerate(row)] for a, row in enumerate(ROADS)
    ]
    problem, notes = read(workbook(Distances=matrix(half)), capacity=20)
    assert problem.distances[1, 3] == problem.distances[3, 1] == ROADS[3][1] and "equal" in notes


TIMED = [[*CUSTOMERS[0], "close"], *([*row, "18:00"] for row in CUSTOMERS[1:])]
HOLED = [
    [None if (a, b) == (1, 2) else v for b, v in enumerate(row)] for a, row in enumerate(ROADS)
]


@pytest.mark.parametrize(
    ("sheets", "message"),
    [
        ({"Distances": matrix(), "Fleet": FLEET}, "Fleet: asks for a mixed fleet"),
        ({"Customers": TIMED, "km": matrix(), "Times": matrix()}, "times apart from distances"),
        (
            {"Customers": [["name", "demand (t)"], *CUSTOMERS[1:]], "km": matrix(), "Fleet": FLEET},
            "is not in the unit of demand",
        ),
        ({"Sheet2": matrix()}, "whether it has distances or times"),
        ({"km": matrix(), "Distances": matrix()}, "two sheets of distances: km, Distances"),
        ({"km": matrix(order=range(4))}, "one row and one column for 'Dora'"),
        ({"km": matrix(HOLED)}, "sheet km, line 5: =Beto: needs a value"),
        ({"km": matrix(), "Fleet": [FLEET[0], ["van", 10, 1.5, 0]]}, "line 2: count: should be"),
    ],
)
def test_what_is_unclear_or_not_modelled_is_refused_by_name(sheets, message):
    with pytest.raises(InputError, match=message):
        read(workbook(**sheets))


def test_sheets_can_be_chosen():
    file = workbook(Customers=TIMED, km=matrix(), Times=matrix(), Fleet=FLEET[:2])
    problem, notes = read(file, sheets="customers,Times,Fleet")
    assert (problem.vehicles, problem.capacity, problem.due[1]) == (2, 10, 18 * 60)
    assert "minutes of driving" in problem.convention and "ignore them" in notes
