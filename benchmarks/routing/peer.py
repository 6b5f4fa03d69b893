"""Runs PyVRP with its default settings. The vrplib package reads the files, and not our code."""

import sys
import time
from pathlib import Path
from unittest import mock

import numpy as np
import pyvrp
import vrplib
from pyvrp.stop import MaxRuntime

FLEET_SHARE = 0.75  # of the time, at most: no less than time_windows/ruin takes


def fewest_vehicles(path: Path, seconds: float, seed: int) -> list[dict]:
    """Runs PyVRP's own fleet minimisation, then shortens the last solution that it found."""
    # Times are rounded up, so that what is in time here is in time in double precision too.
    data = _solomon(path, 1000, np.round, np.ceil)
    started, found = time.perf_counter(), []

    def solve_and_keep(*args, **options):
        result = pyvrp.solve(*args, **options)
        if result.is_feasible():
            found.append(result.best)
        return result

    with mock.patch.object(sys.modules["pyvrp.minimise_fleet"], "solve", solve_and_keep):
        fleet = pyvrp.minimise_fleet(data, MaxRuntime(FLEET_SHARE * seconds), seed)
    fleet = fleet.replace(num_available=found[-1].num_routes())
    data = data.replace(vehicle_types=[fleet])
    start = pyvrp.Solution(data, [_clients(route) for route in found[-1].routes()])
    return _solve(data, max(seconds - (time.perf_counter() - started), 0), seed, start)


def distance_alone(path: Path, seconds: float, seed: int) -> list[dict]:
    return _solve(_solomon(path, 10, np.floor, np.floor), seconds, seed)


def mixed_fleet(path: Path, seconds: float, seed: int) -> list[dict]:
    return _solve(pyvrp.read(path, "exact"), seconds, seed)


def _solve(data, seconds: float, seed: int, start=None) -> list[dict]:
    """Returns routes as our checkers take them. A vehicle type's name lists its vehicles."""
    best = pyvrp.solve(data, MaxRuntime(seconds), seed, False, initial_solution=start).best
    vehicles = [iter(map(int, kind.name.split(","))) for kind in data.vehicle_types()]
    return [
        {
            "vehicle": next(vehicles[route.vehicle_type()]),
            "depot": 0,
            "customers": [client + 1 for client in _clients(route)],
        }
        for route in best.routes()
    ]


def _clients(route) -> list[int]:
    return [activity.idx for activity in route if activity.is_client()]


def _solomon(path: Path, scale: int, round_distance, round_time):
    file = vrplib.read_instance(path, instance_format="solomon")
    windows, lengths = (scale * file["time_window"]).tolist(), scale * file["edge_weight"]
    clients = [
        pyvrp.Client(node, [scale * file["demand"][node]], [], scale * service, *windows[node])
        for node, service in enumerate(file["service_time"])
        if node
    ]
    fleet = pyvrp.VehicleType(
        file["vehicles"],
        [scale * file["capacity"]],
        tw_late=windows[0][1],
        name=",".join(map(str, range(file["vehicles"]))),
    )
    return pyvrp.ProblemData(
        [pyvrp.Location(x, y) for x, y in file["node_coord"]],
        clients,
        [pyvrp.Depot(0, *windows[0])],
        [fleet],
        [round_distance(lengths).astype(int)],
        [round_time(lengths).astype(int)],
    )
