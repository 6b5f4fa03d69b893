import csv
import json
from pathlib import Path

import pytest

import solvers
from solvers import InputError
from tests.helpers import ROOT, cli, write
from tests.tuner_solvers import tight
from tuner.base.plugin import Limits
from tuner.base.plugin.catalogue import find_solver
from tuner_solvers.truckload import FAMILY

WIN01 = sorted(ROOT.glob("instances/truckload/win01-*.json"))
NORTH = {"name": "North", "trips": 2, "travel": 50, "unload": 120, "windows": [["22:00", "08:00"]]}
DAY = {"format": "truckload", "version": 1, "start": "06:00", "period": 60, "centres": [NORTH]}


def plan(*trips):
    return {"trips": [{"truck": truck, "centre": 1, "period": period} for truck, period in trips]}


def test_the_cost_is_the_trucks_and_the_idle_share():
    verdict = FAMILY.check(tight.problem_of(DAY), plan((0, 14), (0, 21)))
    assert verdict.feasible and verdict.cost == pytest.approx(1 + 2 / 12)


@pytest.mark.parametrize(
    ("changes", "solution", "violation"),
    [
        ({}, plan((0, 0), (1, 20)), "North is closed at 08:00"),
        ({}, plan((0, 14), (1, 14)), "the dock has 2 loads at 20:00"),
        ({}, plan((0, 14), (1, 15)), "North is still unloading at 23:00"),
        ({"start": "00:00"}, plan((0, 0), (1, 23)), "North is still unloading at 02:00"),
        ({}, plan((0, 14), (0, 18)), "truck 0 loads at 00:00, but is not back until 01:00"),
        ({"shift": 600}, plan((0, 14), (0, 20)), "truck 0 works 11 periods, but a shift is 10"),
        ({"dock": [["21:00", "05:00"]]}, plan((0, 14), (1, 20)), "the dock is closed at 20:00"),
        ({}, plan((0, 14)), "North gets 1 trips, but needs 2"),
    ],
)
def test_the_checker_names_what_is_wrong(changes, solution, violation):
    assert violation in FAMILY.check(tight.problem_of(DAY | changes), solution).violations


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"centres": [NORTH | {"trips": 6}]},
            "North needs 6 trips, but its windows have room for 5",
        ),
        ({"shift": 240}, "a trip to North takes 300 minutes, but a shift has 240"),
        ({"centres": [NORTH] * 6}, "dock: has 10 periods that suit a centre, but there are 12"),
        (
            {"centres": [NORTH] * 6 + [{"trips": 1, "travel": 0, "unload": 0}]},
            "dock: can load at most 11 of the 13 trips",
        ),
        ({"start": "7 am"}, "start: should be a clock time"),
    ],
)
def test_an_impossible_day_names_the_centre_or_the_dock(changes, message):
    with pytest.raises(InputError, match=message):
        FAMILY.read(tight.saved(DAY | changes))


def test_the_win01_days_have_the_printed_trips():
    trips = [sum(c["trips"] for c in json.loads(file.read_text())["centres"]) for file in WIN01]
    assert trips == [71, 70, 65, 60, 55, 50, 47, 42, 35, 33, 26, 21]


@pytest.mark.parametrize("rule", ["most_used", "least_used", "random"])
def test_the_greedy_order_is_repaired_on_the_fullest_day(rule):
    result = solvers.solve("truckload/greedy", WIN01[0], {"rule": rule}, evaluations=50)
    assert len(result.solution["trips"]) == 71 and result.metrics["trucks"] >= 13


@pytest.mark.parametrize(("day", "bound"), [(10, 7), (11, 5), (12, 5)])
def test_annealing_meets_the_independent_bound_on_light_days(day, bound):
    result = solvers.solve("truckload/anneal", WIN01[day - 1], evaluations=3_000_000)
    assert result.metrics["trucks"] == bound


def test_the_dispatch_table_keeps_a_name_as_text():
    file = tight.saved(DAY | {"centres": [NORTH | {"name": "=1+$x^$", "trips": 1}]})
    options = "--evaluations", 1, "--out", "day.csv", "--plot", "day.svg"
    cli("solve", "truckload/greedy", file, *options)
    assert list(csv.reader(Path("day.csv").read_text().splitlines())) == [
        ["truck", "centre", "load", "arrive", "back"],
        ["0", "'=1+$x^$", "20:00", "22:00", "01:00 +1"],
    ]
    assert "=1+$x^$" in Path("day.svg").read_text()


def test_exact_refuses_a_day_past_its_limit_before_it_builds_a_program(monkeypatch):
    centres = [{"name": str(n), "trips": 1, "travel": 30, "unload": 5} for n in range(24)]
    day = {"format": "truckload", "version": 1, "period": 5, "centres": centres}
    solver = find_solver("truckload/exact")
    problem = solver.family.read(write("day.json", json.dumps(day)))
    monkeypatch.delattr("tuner_solvers.truckload.exact.loading_program")
    with pytest.raises(InputError, match="24 centres, past the limit of 2,000,000"):
        solver.algorithm.run(problem, {"bounding": 0.5}, Limits(seconds=1), 1)
