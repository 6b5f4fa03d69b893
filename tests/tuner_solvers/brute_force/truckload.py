"""The optimum of a tiny day that starts at midnight, in whole hours."""

import itertools
import math

from tests.tuner_solvers.brute_force.routing import partitions


def optimum(document):
    hours, centres = document["period"] // 60, document["centres"]
    trips = [centre for centre in centres for _ in range(centre["trips"])]
    best = math.inf
    for loads in itertools.permutations(range(0, 24, hours), len(trips)):
        arrivals = [
            at + hours + trip["travel"] // 60 for at, trip in zip(loads, trips, strict=True)
        ]
        if not all(map(_open, trips, arrivals)):
            continue
        unloading, days = [], []
        for trip, load, arrival in zip(trips, loads, arrivals, strict=True):
            unloading += [(id(trip), (arrival + h) % 24) for h in range(trip["unload"] // 60)]
            days.append((load, arrival + (trip["unload"] + trip["travel"]) // 60))
        if len(set(unloading)) == len(unloading):
            plans = partitions(tuple(sorted(days)))
            best = min(best, *(_cost(trucks, document["shift"] // 60) for trucks in plans))
    return best


def _open(centre, hour):
    opens, closes = (int(text[:2]) for text in centre["windows"][0])
    return opens <= hour % 24 < closes if opens < closes else not closes <= hour % 24 < opens


def _cost(trucks, shift):
    spans = [day[-1][1] - day[0][0] for day in trucks]
    clash = any(b[0] < a[1] for day in trucks for a, b in itertools.pairwise(day))
    busy = sum(back - load for day in trucks for load, back in day)
    return math.inf if clash or max(spans) > shift else len(trucks) + 1 - busy / sum(spans)
