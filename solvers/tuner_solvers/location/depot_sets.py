"""Which sets of depots are worth a search: moves that open, close and swap depots."""

import heapq

import numpy as np

from tuner_solvers.location.search import Tables

DepotSet = tuple[int, ...]
MOST_NEIGHBOURS = 40  # of one set that are kept for later


class Frontier:
    """Offers the sets one move away from those tried so far, the most promising first.

    A set is estimated at its opening costs, plus each customer's share of a full vehicle's trip to
    the nearest depot. A neighbour is expected to differ from a tried set as their estimates do.
    """

    def __init__(self, tables: Tables) -> None:
        self._tables, customers = tables, len(tables.demand)
        trips = (tables.distance + tables.arriving)[tables.home, :customers]
        usable = tables.capacity > 0
        rate = (tables.rate[usable] / tables.capacity[usable]).min() if usable.any() else 0
        self._radial = trips * tables.demand * rate
        self._queue: list[tuple[float, DepotSet, DepotSet]] = []
        self._tried: set[DepotSet] = set()

    def first(self) -> DepotSet:
        """The cheapest depots for their capacity, and then downhill by the estimate."""
        tables = self._tables
        order = np.argsort(tables.opening / np.maximum(tables.supply, 1e-9), kind="stable")
        enough = np.searchsorted(tables.supply[order].cumsum(), tables.demand.sum()) + 1
        depots = tuple(sorted(order[:enough].tolist()))
        while (around := self._around(depots)) and around[0][0] < -1e-6 * self._estimate(depots):
            depots = around[0][1]
        return depots

    def tell(self, depots: DepotSet, cost: float) -> None:
        self._tried.add(depots)
        for change, other in self._around(depots):
            heapq.heappush(self._queue, (cost + change, other, depots))

    def next(self) -> tuple[DepotSet, DepotSet] | None:
        """A new set, and the tried one that it comes from."""
        while self._queue:
            _, depots, parent = heapq.heappop(self._queue)
            if depots not in self._tried:
                return depots, parent
        return None

    def _estimate(self, depots: DepotSet) -> float:
        chosen = list(depots)
        return self._tables.opening[chosen].sum() + self._radial[chosen].min(axis=0).sum()

    def _around(self, depots: DepotSet) -> list[tuple[float, DepotSet]]:
        """The neighbours that can supply the demand, by how much they add to the estimate."""
        tables, base, found = self._tables, self._estimate(depots), []
        closed = [depot for depot in range(len(tables.home)) if depot not in depots]
        for leaving in (None, *depots):
            kept = [depot for depot in depots if depot != leaving]
            nearest = self._radial[kept].min(axis=0, initial=np.inf)
            rest = tables.opening[kept].sum() - base
            lacking = tables.demand.sum() - tables.supply[kept].sum()
            if kept and leaving is not None and lacking <= 0:
                found.append((rest + nearest.sum(), tuple(kept)))
            added = np.minimum(nearest, self._radial[closed]).sum(axis=1) + tables.opening[closed]
            found += [
                (rest + cost, tuple(sorted([*kept, depot])))
                for depot, cost in zip(closed, added.tolist(), strict=True)
                if tables.supply[depot] >= lacking
            ]
        return heapq.nsmallest(MOST_NEIGHBOURS, found)
