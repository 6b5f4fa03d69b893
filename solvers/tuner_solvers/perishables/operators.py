"""The thesis' operators. They reorder an individual's customers and leave its vehicles alone."""

import numpy as np

from tuner.base.plugin import Integer
from tuner_solvers.compiled.arrays import (
    below,
    between,
    copy,
    fill,
    index_of,
    signed,
    swap,
    two_below,
)
from tuner_solvers.compiled.jit import kernel
from tuner_solvers.compiled.meter import running
from tuner_solvers.perishables.search import Search, evaluate

OCTAVE = 8
SCALE = Integer("scale", 2, 48, default=12, log=True, help="Notes in a degree of the scale.")


@kernel
def swap_two(search: Search, individual: np.ndarray) -> None:
    """The genetic algorithm's mutation, and the chromatic algorithm's inspiration."""
    first, second = two_below(search.rng, search.customers)
    swap(individual, first, second)


@kernel
def sb2ox(
    search: Search, parent: np.ndarray, mate: np.ndarray, cuts: tuple[int, int], child: np.ndarray
) -> None:
    """Similar-block two-point order crossover (Ruiz, Maroto and Alcaraz 2005).

    The child keeps its parent's customers between the cuts, and wherever both parents share two
    or more in a row. The others follow in the mate's order.
    """
    count, taken = search.customers, search.taken
    copy(parent, child)
    fill(taken, False)
    for position in range(min(cuts), max(cuts) + 1):
        taken[parent[position]] = True
    for position in range(count - 1):
        if parent[position] == mate[position] and parent[position + 1] == mate[position + 1]:
            taken[parent[position]] = taken[parent[position + 1]] = True
    donor = 0
    for position in range(count):
        if not taken[parent[position]]:
            while taken[mate[donor]]:
                donor += 1
            child[position] = mate[donor]
            donor += 1


@kernel
def cross(search: Search, first: np.ndarray, second: np.ndarray) -> None:
    """Replaces two individuals by their children."""
    cuts = two_below(search.rng, search.customers)
    sb2ox(search, first, second, cuts, search.spare[0])
    sb2ox(search, second, first, cuts, search.spare[1])
    copy(search.spare[0], first)
    copy(search.spare[1], second)


@kernel
def combine_two(search: Search, population: np.ndarray, melody: np.ndarray) -> None:
    """Takes each position from one of two random members, or that member's next unused note."""
    count, taken, blend = search.customers, search.taken, search.spare[0]
    first, second = two_below(search.rng, len(population))
    fill(taken, False)
    for position in range(count):
        source = population[first if search.rng.random() < 0.5 else second]
        at = position
        while taken[source[at]]:
            at = at + 1 if at + 1 < count else 0
        blend[position] = source[at]
        taken[source[at]] = True
    copy(blend[:count], melody)


@kernel
def use_best(search: Search, melody: np.ndarray, position: int) -> None:
    """Swaps into `position` the note that the best melody has there."""
    if melody[position] != search.best[position]:
        swap(melody, position, index_of(melody, search.best[position]))


@kernel
def scale_search(search: Search, melody: np.ndarray, position: int, scale: int) -> None:
    """Swaps a note with a lower or a higher one from its half of its degree: the cheaper swap."""
    note = signed(melody[position])
    low = max(note // scale * scale, 1)
    high = min(note // scale * scale + scale, search.customers)
    if 2 * note <= low + high:
        high = min((low + high + 1) // 2 + 1, high)
    else:
        low = (low + high) // 2
    lower, higher = search.spare[0], search.spare[1]
    copy(melody, lower)
    swap(lower, position, index_of(lower, between(search.rng, low, note)))
    copy(melody, higher)
    swap(higher, position, index_of(higher, between(search.rng, note, high)))
    copy(lower if evaluate(search, lower) <= evaluate(search, higher) else higher, melody)


@kernel
def arrange(search: Search, melody: np.ndarray, from_best: float, scale: int) -> None:
    """Revises every note, from the best melody with probability `from_best`, else by the scale."""
    for position in range(search.customers):
        if search.rng.random() < from_best:
            use_best(search, melody, position)
        elif running(search.meter):
            scale_search(search, melody, position, scale)


@kernel
def draw_rotation(search: Search) -> tuple[int, int, int, int]:
    """The first, fourth, fifth and eighth notes of an octave, descending or ascending.

    A melody shorter than an octave gets two positions, which makes the rotation a swap.
    """
    if search.customers < OCTAVE:
        one, other = two_below(search.rng, search.customers)
        return one, other, other, other
    first = below(search.rng, search.customers - OCTAVE + 1)
    if search.rng.random() < 0.5:
        return first, first + 3, first + 4, first + 7
    return first + 7, first + 4, first + 3, first


@kernel
def rotate(melody: np.ndarray, keys: tuple[int, int, int, int]) -> None:
    """Moves the note at each key position to the next one, and the last to the first."""
    swap(melody, keys[3], keys[2])
    swap(melody, keys[2], keys[1])
    swap(melody, keys[1], keys[0])
