"""Published layouts of numbers whose problems we do not model."""

from tuner_solvers.routing.words import Row

CORDEAU_TYPES = {
    "0": "plain routing, in a layout that is not read",
    "1": "periodic routing",
    "3": "site dependencies",
    "4": "time windows, in a layout that is not read",
    "5": "periodic routing with time windows",
    "6": "several depots with time windows",
    "7": "site dependencies with time windows",
    "8": "site dependencies",
}


def refuse_unmodelled(rows: list[Row]) -> None:
    if len(rows) < 3 or not all(row.numeric for row in rows):
        return
    first, second, *others = (len(row.words) for row in rows)
    if first == 3 and {second, *others} == {9}:
        raise rows[0].error(
            "is in Li and Lim's layout, for pickup and delivery, which no family models"
        )
    if first in (3, 4) and second == 6 and set(others) == {8}:
        raise rows[0].error(
            "is in Archetti's layout, for inventory routing with one supplier and maximum levels, "
            "which no family models"
        )
    if first == 4 and second == 2 and len(rows[-1].words) > 6 and rows[0].words[0] in CORDEAU_TYPES:
        problem = CORDEAU_TYPES[rows[0].words[0]]
        raise rows[0].error(f"is in Cordeau's layout, for {problem}; only his type 2 is modelled")
