"""2-opt and 3-opt within one route, on any matrix, with or without time windows.

A move cuts before `first`, after `middle` and after `last`, and puts the two pieces back in another
order or direction. The route's depot stands after its last stop.
"""

from typing import NamedTuple

import numpy as np

from tuner_solvers.compiled.arrays import reverse, unsigned
from tuner_solvers.compiled.jit import inlined, kernel

TURN_FIRST, TURN_SECOND, EXCHANGE = 1, 2, 4  # the bits of a move's form


class Timing(NamedTuple):
    leave: np.ndarray  # [position]: when the stop before it is left
    latest: np.ndarray  # [position]: the latest start that keeps the rest of the route in time
    ready: np.ndarray
    due: np.ndarray
    service: np.ndarray


class Move(NamedTuple):
    gain: float
    first: int
    middle: int
    last: int
    form: int


@kernel
def best_move_from(
    path: np.ndarray, first: int, reach: int, distance: np.ndarray, timing: Timing | None
) -> Move:
    """With two pieces, they have at most `reach` stops together. So 0 leaves 2-opt alone."""
    best, length = Move(0.0, first, first, first, 0), len(path) - 1
    before, a = unsigned(path[first - 1]), unsigned(path[first])
    turn_ab = 0.0  # what it adds to drive the first piece, from a to b, backwards
    for middle in range(first, length):
        b, c = unsigned(path[middle]), unsigned(path[middle + 1])
        cut = distance[before, a] + distance[b, c]
        gain = cut - distance[before, b] - distance[a, c] - turn_ab
        if gain > best.gain:
            move = Move(gain, first, middle, middle, TURN_FIRST)
            best = move if _in_time(path, move, distance, timing) else best
        turn_cd = 0.0
        for last in range(middle + 1, min(first + reach, length)):
            d, after = unsigned(path[last]), unsigned(path[last + 1])
            added = (
                distance[before, b] + distance[a, d] + distance[c, after] + turn_ab + turn_cd,
                distance[before, c] + distance[d, a] + distance[b, after],
                distance[before, c] + distance[d, b] + distance[a, after] + turn_ab,
                distance[before, d] + distance[c, a] + distance[b, after] + turn_cd,
            )
            removed = cut + distance[d, after]
            if removed - min(added[0], added[1], added[2], added[3]) > best.gain:
                for way in range(4):  # forms 3 to 6; the other three are 2-opt moves
                    move = Move(removed - added[way], first, middle, last, 3 + way)
                    if move.gain > best.gain and _in_time(path, move, distance, timing):
                        best = move
            turn_cd += distance[after, d] - distance[d, after]
        turn_ab += distance[c, b] - distance[b, c]
    return best


@inlined
def _in_time(path: np.ndarray, move: Move, distance: np.ndarray, timing: Timing | None) -> bool:
    if timing is None:
        return True
    clock, here = timing.leave[move.first], path[move.first - 1]
    for piece in range(2):
        if (piece == 0) != bool(move.form & EXCHANGE):
            low, high, turned = move.first, move.middle, move.form & TURN_FIRST
        else:
            low, high, turned = move.middle + 1, move.last, move.form & TURN_SECOND
        for offset in range(high - low + 1):
            node = path[high - offset if turned else low + offset]
            clock = max(clock + distance[here, node], timing.ready[node])
            if clock > timing.due[node]:
                return False
            clock, here = clock + timing.service[node], node
    return clock + distance[here, path[move.last + 1]] <= timing.latest[move.last + 1]


@kernel
def apply_move(path: np.ndarray, move: Move) -> None:
    # Turning the whole exchanges the pieces, and turns each once more.
    exchange = bool(move.form & EXCHANGE)
    if bool(move.form & TURN_FIRST) != exchange:
        reverse(path, move.first, move.middle)
    if bool(move.form & TURN_SECOND) != exchange:
        reverse(path, move.middle + 1, move.last)
    if exchange:
        reverse(path, move.first, move.last)
