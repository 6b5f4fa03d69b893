"""Where a thesis allows two readings, ours behaves as its own results do."""

import json
import statistics

import numpy as np
import pytest

import solvers
from tests.helpers import ROOT, write
from tuner_solvers.time_windows import FAMILY as TIME_WINDOWS
from tuner_solvers.truckload import FAMILY as TRUCKLOAD

INSTANCES = ROOT / "instances"
BUSIEST = INSTANCES / "truckload/win01-01.json"


def test_at_fifty_customers_the_order_is_that_of_galarcios_table_7():
    """It has the chromatic algorithm 5 % above the genetic, n1 13 % and the swarm 23 %."""
    files = sorted(INSTANCES.glob("perishables/test/case1-n50-*"))
    genetic, *others = (
        np.array([solvers.solve(f"perishables/{name}", f, evaluations=60_000).cost for f in files])
        for name in ("genetic", "chromatic", "n1", "swarm")
    )
    chromatic, n1, swarm = (100 * np.mean(costs / genetic - 1) for costs in others)
    assert 0 < chromatic < 8 < n1 < swarm and swarm > 16


def test_a_swarm_without_a_speed_limit_moves_as_if_it_kept_every_swap():
    from tuner_solvers.perishables import FAMILY, search, swarm

    rng, problem = np.random.default_rng(1), FAMILY.read(INSTANCES / "perishables/annex-1.json")
    state = search.start(problem, {"decoder": "fill"}, solvers.Limits(1), 1)

    def moved(swaps):
        order = list(range(10))
        for one, other in swaps:
            order[one], order[other] = order[other], order[one]
        return order

    for length in 0, 1, 7, 200:
        swaps = rng.integers(10, size=(200, 2)).astype(state.best.dtype)
        whole = moved(swaps[:length])
        fewest = swarm._shorten(state, swaps, length)
        assert fewest < 10 and moved(swaps[:fewest]) == whole


def test_ils_stops_after_the_thesis_iterations():
    file = INSTANCES / "location/train/n50-d5-s101.json"
    few, more = (
        solvers.solve("location/ils", file, {"iterations": n}, evaluations=10**7) for n in (30, 50)
    )
    assert few.evaluations < more.evaluations < 10**4 and more.cost <= few.cost


def test_ils_splits_routes_to_fill_the_fewest_depots():
    """Two depots hold the demand exactly, but not in whole routes or by nearness."""
    demands = [7, 7, 7, 7, 5, 5, 4, 4, 4, 4]
    customers = [{"x": 3 * at, "y": at % 3, "demand": d} for at, d in enumerate(demands)]
    depots = [{"x": x, "y": 0, "capacity": 27, "cost": 1000} for x in (0, 14, 28)]
    keys = {"depots": depots, "customers": customers, "vehicles": [{"capacity": 15, "cost": 50}]}
    file = write("tight.json", json.dumps({"format": "location", "version": 1, **keys}))
    assert solvers.solve("location/ils", file, evaluations=2000).metrics["depots"] == 2


def test_on_a_large_instance_the_first_tabu_search_leaves_time_for_generations():
    file = INSTANCES / "inventory/large/d4-c15-t4-s302.json"
    shared, whole = (
        solvers.solve("inventory/genetic", file, params, evaluations=200_000)
        for params in ({}, {"opening": 1})
    )
    assert whole.metrics["generations_run"] == 0 and shared.metrics["generations_run"] >= 10
    assert shared.cost < whole.cost


def test_the_genetic_algorithm_lasts_the_thesis_generations_on_the_busiest_day():
    found = solvers.solve("truckload/genetic", BUSIEST, {"replicates": 2}, evaluations=10**5)
    assert found.metrics["generations_run"] >= 20


@pytest.mark.parametrize("name", ["greedy", "genetic", "anneal"])
def test_torres_measures_are_given_and_the_deviation_can_break_ties(name):
    found = solvers.solve(
        f"truckload/{name}", BUSIEST, evaluations=3000, problem={"ties": "deviation"}
    )
    centres, days = TRUCKLOAD.read(BUSIEST).centres, {}
    for trip in found.solution["trips"]:
        length = centres[trip["centre"] - 1].round_trip
        days.setdefault(trip["truck"], []).extend(range(trip["period"], trip["period"] + length))
    deviation = statistics.pstdev(map(len, days.values()))
    shares = [(max(day) + 1 - min(day)) / 72 for day in days.values()]
    assert found.cost == pytest.approx(len(days) + deviation / 72)
    assert found.metrics["shift_use"] == pytest.approx(statistics.fmean(shares))


def test_one_close_pair_does_not_hide_the_clusters():
    corners = [(0, 0), (0, 30), (30, 0), (30, 30)]
    places = [(x + dx, y + dy) for x, y in corners for dx in (0, 5) for dy in (0, 5)] + [(0, 1)]
    rows = [f"{at} {x} {y} 1 0 999 0" for at, (x, y) in enumerate(places)]
    file = write("four.txt", "\n".join(["four", "VEHICLE", "NUMBER CAPACITY", "9 9", *rows, ""]))
    assert TIME_WINDOWS.facts(TIME_WINDOWS.read(file))["clusters"] == 4
