"""Sheets of customers, and the published layouts beyond Solomon's, Prodhon's and plain VRPLIB."""

import csv
import datetime
import itertools
import math
import random
import re
from pathlib import Path

import openpyxl
import pytest

import solvers
import tuner
from tests.helpers import cli, cli_json, write
from tuner.base.errors import InputError
from tuner.base.notes import collecting
from tuner.base.plugin.catalogue import find_family

FLEET = {"capacity": 20, "speed": 10}
GIVEN = ["--problem", "capacity=20", "--problem", "speed=10"]
# At 10 an hour, Ana is half an hour away, and Beto half an hour further.
SHEET = """name,x,y,demand,open,close,service (min)
Depot,0,0,0,08:00,18:00,
Ana,3,4,10,08:30,10:00,15
Señor Beto,6,8,5,09:00,09:10,0
"""


def read(text, family="time_windows", name="customers.csv", **options):
    path = text if isinstance(text, Path) else Path(write(name, text))
    with collecting() as notes:
        return find_family(family).read(path, options), " ".join(notes)


def essence(problem):
    return problem.demand, problem.ready, problem.due, problem.service, problem.distances.tolist()


@pytest.mark.compiles
def test_names_and_times_reach_the_plan_its_files_and_its_plot():
    file, solve = write("customers.csv", SHEET), ["solve", "time_windows/ruin"]
    cli(*solve, file, *GIVEN, "--evaluations", "200", "--out", "plan.csv", "--plot", "plan.svg")
    assert Path("plan.csv").read_bytes().startswith(b"\xef\xbb\xbf")
    rows = list(csv.reader(Path("plan.csv").read_text("utf-8-sig").splitlines()))
    assert [row[2:] for row in rows[1:]] == [
        ["Señor Beto", "09:00"], ["Ana", "09:30"], ["Depot", "10:15"],
    ]  # fmt: skip
    assert "Señor Beto" in Path("plan.svg").read_text()
    answer = cli_json(*solve, file, *GIVEN, "--evaluations", "200", "--out", "plan.json")
    assert answer["metrics"] == {"vehicles": 1, "distance": 20}
    assert answer["solution"]["routes"][0]["names"] == ["Señor Beto", "Ana"]
    assert cli_json("verify", file, "plan.json")["feasible"]
    write("late.sol", "Route #1: 1 2\n")
    assert (
        "reaches Señor Beto at 09:15, after 09:10"
        in cli("verify", file, "late.sol", *GIVEN, status=1).stdout
    )


@pytest.mark.compiles
def test_the_other_families_solve_a_sheet_and_say_what_they_ignore():
    file = write("customers.csv", SHEET)
    done = cli("solve", "location/ruin", file, "--problem", "capacity=10", "--evaluations", "500")
    assert "cost 30.0" in done.stdout and ": Señor Beto" in done.stdout
    assert "Warning: location does not model open, close, service (min)" in done.stderr
    options = FLEET | {"vehicles": 1, "time_loss": 2, "door_loss": 0.5}
    with pytest.warns(UserWarning, match="perishables does not model open, close"):
        found = solvers.solve("perishables/ruin", file, evaluations=200, problem=options)
    assert found.cost == pytest.approx(2 * (0.5 + 1.25) + 0.5 * (1 + 2))


@pytest.mark.compiles
def test_a_study_runs_on_sheets_and_its_gaps_compare_like_with_like():
    write("in/one.csv", SHEET)
    write("in/two.csv", SHEET.replace("Depot", "Casa"))
    write("best.csv", "instance,vehicles,distance\none,1,20\ntwo,1,16\n")
    entries = [{"name": name, "solver": "time_windows/ruin"} for name in "ab"]
    keys = {"name": "sheets", "design": "compare", "entries": entries, "instances": "in"}
    keys |= {"problem": FLEET, "run": {"evaluations": 200}, "replicates": 1, "tracking": "off"}
    tuner.run(keys | {"best_known": "best.csv"}, workers=2)
    first = cli_json("show", "sheets")["comparison"]["standings"][0]
    assert (first["gap"], first["gaps"]) == (12.5, {"vehicles": 0, "distance": 12.5})


def test_however_a_sheet_is_kept_it_is_the_same_problem():
    book, time = openpyxl.Workbook(), datetime.time
    book.active.append(["Our customers"])
    book.active.append(["Customer", "X", "Y", "Demand", "Ready time", "Due time", "Service"])
    book.active.append(["Depot", 0, 0, None, time(8), time(18)])
    book.active.append(["Ana", 3, 4, 10, time(8, 30), time(10), time(0, 15)])
    book.active.append(["Beto", 6, 8, 5, time(9), time(9, 10)])
    book.save("customers.xlsx")
    spanish = """Cliente;Dirección;Coordenada X;Coordenada Y;Demanda (kg);Horario;Servicio (h)
    Bodega Ana;Calle 1;3,0;4;10;8:30 a. m. - 10:00 a. m.;0,25
    Almacén;;0;0;;8:00 AM - 6:00 PM;
    Beto;Calle 2;6;8;5;9h00–9h10;0
    Total;;;;15;;"""
    clean = essence(read(SHEET, **FLEET)[0])
    assert essence(read(SHEET + "Total,9,12,15,,,15", **FLEET)[0]) == clean
    assert read(SHEET + "Total,9,12,1,,,15", **FLEET)[0].names[-1] == "Total"
    assert essence(read(Path("customers.xlsx"), **FLEET)[0]) == clean
    problem, notes = read(spanish, **FLEET)
    assert essence(problem) == clean and "left out: Dirección" in notes and "line 5" in notes
    assert cli_json("inspect", "customers.xlsx", *GIVEN)["family"] == "time_windows"


def test_latitudes_give_kilometres():
    """From Nashville's airport to Los Angeles': 2,886.44 km on a sphere of 6,371 km."""
    text = "name;lat;lon;demand\nDepot;36,120;-86,670;0\nLAX;33,940;-118,400;1\n"
    assert read(text, "location", capacity=1)[0].distances[0, 1] == pytest.approx(2886.44, abs=0.01)


@pytest.mark.parametrize(
    ("old", "new", "options", "message"),
    [
        ("", "", {"speed": 10}, "--problem capacity=NUMBER"),
        ("", "", {"capacity": 20}, "--problem speed=NUMBER"),
        ("08:30", "8.5", FLEET, "line 3: open: should be a time such as 08:30"),
        ("08:30", "08:75", FLEET, "line 3: open: should be a time"),
        ("3,4,10", "3,,10", FLEET, "line 3: y: needs a value"),
        ("3,4,10", "3,4,", FLEET | {"vehicles": 1}, "line 3: demand: needs a value"),
        ("3,4,10", "3,4,1.030", FLEET, "--problem decimal=point"),
        ("Depot,0,0,0", "Eva,0,0,1", FLEET, "needs a depot"),
        ("Ana,3,4,10", "Depot 2,3,4,0", FLEET, "line 3: is a second depot"),
        ("x,y", "a,b", FLEET, "needs the columns x and y, or latitude and longitude"),
        ("", "", FLEET | {"speed": 5}, "Beto: its window closes at 09:10, but .* before 10:00"),
    ],
)  # fmt: skip
def test_a_sheet_that_says_too_little_is_refused(old, new, options, message):
    with pytest.raises(InputError, match=message):
        read(SHEET.replace(old, new), **options)


def vrplib(kind, places):
    nodes = range(1, len(places) + 1)
    lines = [f"DIMENSION: {len(places)}", f"EDGE_WEIGHT_TYPE: {kind}", "CAPACITY: 99"]
    lines += [
        "NODE_COORD_SECTION",
        *(f"{n} {x} {y}" for n, (x, y) in zip(nodes, places, strict=True)),
    ]
    return "\n".join([*lines, "DEMAND_SECTION", *(f"{n} {int(n > 1)}" for n in nodes), "EOF\n"])


def test_geo_and_att_follow_tsplibs_own_formulas():
    def radians(value):
        return 3.141592 * (int(value) + 5 * (value - int(value)) / 3) / 180

    def geo(a, b):
        (north, east), (other_north, other_east) = map(radians, a), map(radians, b)
        q1, q2, q3 = map(math.cos, (east - other_east, north - other_north, north + other_north))
        return int(6378.388 * math.acos(((1 + q1) * q2 - (1 - q1) * q3) / 2) + 1)

    def att(a, b):
        exact = math.sqrt(math.dist(a, b) ** 2 / 10)
        return round(exact) + (round(exact) < exact - 1e-9)

    rng = random.Random(1)
    places = [
        [rng.choice([-1, 1]) * (rng.randrange(80) + rng.randrange(60) / 100) for _ in "xy"]
        for _ in range(30)
    ]
    for kind, formula in ("GEO", geo), ("ATT", att):
        problem, notes = read(vrplib(kind, places), "location", "a.vrp")
        for a, b in itertools.permutations(range(30), 2):
            assert problem.distances[a, b] == formula(places[a], places[b])
        assert not notes


@pytest.mark.parametrize("kind", ["EUC_2D", "CEIL_2D"])
def test_rounding_that_erases_the_distances_is_warned_of(kind):
    file = write("town.vrp", vrplib(kind, [(8.75, -75.88), (8.76, -75.87), (8.8, -75.85)]))
    assert "Warning: Rounding erases the distances" in cli("inspect", file).stderr
    assert not cli("inspect", file, "--problem", "rounding=none").stderr


# Both customers are near the first depot, which has one vehicle.
CORDEAU = (
    "2 1 2 2\n0 10\n0 10\n1 3 4 0 6 1 2 1 2\n2 0 5 0 4 1 2 1 2\n3 0 0 0 0 0 0\n4 0 30 0 0 0 0\n"
)
AKCA = "2 2 10 7 0\n0 0 0\n1 3 4 6\n2 -3 -4 6\n3 0 0 100 50 2\n4 90 90 1 50 2\n"


@pytest.mark.compiles
@pytest.mark.parametrize("solver", ["location/ruin", "location/ils"])
def test_cordeaus_akcas_and_barretos_layouts(solver):
    # The depot could supply all three, but its two vehicles cannot carry them.
    tight = "2 2 3 2\n0 10\n0 10\n1 0 1 0 6\n2 0 2 0 6\n3 0 3 0 6\n4 0 0\n5 0 30\n"
    four = "1\n1\n0 0 0 0.000\n3 4\n50\n500\n10\n100\n0\n1\n"
    for text, cost in (tight, 2 + 4 + 54), (AKCA, 100 + 14 + 20), (four, 110):
        assert solvers.solve(solver, write("p01", text), evaluations=3000).cost == cost
    routes = [{"vehicle": at, "depot": 0, "customers": [at + 1]} for at in range(2)]
    verdict = find_family("location").check(read(CORDEAU, "location", "p02")[0], {"routes": routes})
    assert verdict.violations == ["depot 0 sends out 2 vehicles, but has 1"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("5 200 1\n" + "0 0 0 0 0 900 0 0 0\n" * 3, "Li and Lim's layout, for pickup and delivery"),
        ("3 3 289\n1 154 417 510 193 0.03\n" + "2 172 334 130 195 0 65 0.02\n" * 2, "Archetti's"),
        ("6" + CORDEAU[1:], "several depots with time windows"),
        (CORDEAU.replace("\n0 10\n", "\n200 10\n", 1), "line 2: asks for a route-duration limit"),
        (CORDEAU.rpartition("4 0 30")[0], "ends early, if it is in Cordeau's layout"),
        (AKCA.replace("7 0", "7 1"), "a cost for each unit carried"),
        ("7 8\n1 2 3\n4 5 6\n", "fits none of the layouts of numbers that were tried: Prodhon's"),
    ],
)
def test_other_layouts_are_refused_for_what_they_are(text, message):
    assert message in cli("inspect", write("instance.txt", text), status=2).stderr


@pytest.mark.parametrize(
    ("cost", "said"),
    [("1500000", "times 100,000"), ("1.5000", "divided by 10"), ("1510000", None), ("2", None)],
)
def test_a_published_cost_may_be_scaled_by_a_power_of_ten(cost, said):
    file = write("toy.vrp", vrplib("EXACT_2D", [(0, 0), (4.5, 6)]))
    done = cli(
        "verify", file, write("toy.sol", f"Route #1: 1\nCost: {cost}\n"), status=int(not said)
    )
    assert (said or "but it costs 15.0") in done.stdout


def offers(text, family="time_windows"):
    """The values of `columns` that the question about this sheet spells out."""
    with pytest.raises(InputError) as asked:
        read(text, family, **FLEET)
    return re.findall(r"--problem '?columns=(.+?)'?(?:, or |$)", str(asked.value))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("demand", "pallets"),
        ("open,close", "time_min,time_max"),
        ("service (min)", '"stop, duration (min)"'),
    ],
)
def test_an_unread_column_that_may_matter_is_asked_about(old, new):
    taken, left = offers(text := SHEET.replace(old, new))
    problem, notes = read(text, columns=taken, **FLEET)
    assert essence(problem) == essence(read(SHEET, **FLEET)[0]) and "x as x, y as y" in notes
    if old != "demand":
        assert essence(read(text, columns=left, **FLEET)[0]) != essence(problem)
        assert read(text, "location", capacity=20)  # it models no times


def test_order_numbers_are_not_taken_for_demands():
    text = "order,name,x,y,cajas\n,Depot,0,0,0\n11,A,1,1,4\n12,B,2,2,6\n13,C,3,3,5"
    assert read(text, columns=offers(text)[0], **FLEET)[0].demand == [0, 4, 6, 5]
    text = text.replace("cajas", "zone")
    assert read(text, columns=offers(text)[0], **FLEET)[0].demand == [0, 11, 12, 13]
    assert read(text.replace("12,B", "3,B"), **FLEET)[0].demand == [0, 11, 3, 13]


@pytest.mark.parametrize(
    ("columns", "message"),
    [("demand", "should be like"), ("x:weight", "unknown role"), ("z:none", "unknown column")],
)
def test_a_wrong_role_is_named(columns, message):
    with pytest.raises(InputError, match=message):
        read(SHEET, columns=columns, **FLEET)


def test_a_value_that_is_given_twice_is_named():
    text = vrplib("EUC_2D", [(0, 0), (0, 50)])
    twice = "SERVICE_TIME : 30\nSERVICE_TIME_SECTION\n1 0\n2 7\nDEMAND_SECTION"
    problem, notes = read(text.replace("DEMAND_SECTION", twice), name="a.vrp")
    assert problem.service[1] == 7 and re.search("SERVICE_TIME on .* SERVICE_TIME_SECTION", notes)


def test_rounding_is_judged_by_the_legs_that_plans_use():
    board = [(x, y) for x in range(10) for y in range(10) if (x + y) % 2 == 0]
    assert "short legs" in read(vrplib("EUC_2D", board), name="a.vrp")[1]
    wide = [(10 * x, 10 * y) for x, y in board]
    assert "Rounding" not in read(vrplib("EUC_2D", wide), name="a.vrp")[1]
