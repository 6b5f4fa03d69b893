"""Exact answers for tiny time-window and location instances, from their plain data alone."""

import functools
import itertools
import math


def partitions(items):
    if not items:
        yield []
        return
    for rest in partitions(items[1:]):
        yield [items[:1], *rest]
        for index, group in enumerate(rest):
            yield [*rest[:index], items[:1] + group, *rest[index + 1 :]]


def time_windows_plans(data):
    """The vehicles and the least distance of every feasible way to share out the customers."""

    def length(stops):
        clock = total = 0
        for here, node in itertools.pairwise([0, *stops, 0]):
            opens, closes = data["windows"][node]
            total += data["matrix"][here][node]
            clock = max(clock + data["service"][here] + data["matrix"][here][node], opens)
            if clock > closes:
                return math.inf
        return (
            total if sum(data["demand"][stop] for stop in stops) <= data["capacity"] else math.inf
        )

    shortest = functools.cache(lambda group: min(map(length, itertools.permutations(group))))
    plans = [
        (len(groups), sum(map(shortest, groups)))
        for groups in partitions(tuple(range(1, len(data["demand"]))))
    ]
    return [plan for plan in plans if plan[0] <= data["vehicles"] and plan[1] < math.inf]


def location_optimum(document):
    depots, customers, kinds = (document[key] for key in ("depots", "customers", "vehicles"))

    @functools.cache
    def shortest(depot, group):
        home = depots[depot]["x"], depots[depot]["y"]
        points = [(customers[index]["x"], customers[index]["y"]) for index in group]
        return min(
            sum(map(math.dist, [home, *order], [*order, home]))
            for order in itertools.permutations(points)
        )

    def cost(groups, choices):
        total, supplied, used = 0, [0] * len(depots), [0] * len(kinds)
        for group, (depot, kind) in zip(groups, choices, strict=True):
            load = sum(customers[index]["demand"] for index in group)
            total += depots[depot]["cost"] * (not supplied[depot]) + kinds[kind]["cost"]
            total += kinds[kind]["distance_cost"] * shortest(depot, group)
            supplied[depot] += load
            used[kind] += 1
            if load > kinds[kind]["capacity"] or used[kind] > kinds[kind]["count"]:
                return math.inf
            if supplied[depot] > depots[depot]["capacity"]:
                return math.inf
        return total

    options = list(itertools.product(range(len(depots)), range(len(kinds))))
    return min(
        cost(groups, choices)
        for groups in partitions(tuple(range(len(customers))))
        for choices in itertools.product(options, repeat=len(groups))
    )
