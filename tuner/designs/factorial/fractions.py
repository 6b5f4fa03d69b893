"""Two-level fractional factorial designs. An effect is a bit mask of its factors."""

import functools
import itertools
import math
from collections import Counter
from collections.abc import Sequence

MOST_FACTORS = 20
MOST_TRIED = 3000  # sets of generators; beyond that they are chosen one at a time


@functools.cache
def generators(factors: int, halvings: int) -> tuple[int, ...]:
    """Each of the last factors, as a product of the first ones. Short words are avoided first."""
    basic = factors - halvings
    products = [mask for mask in range(2**basic) if mask.bit_count() > 1][::-1][:MOST_TRIED]

    def aberration(chosen: Sequence[int]) -> list[int]:
        lengths = Counter(word.bit_count() for word in defining_words(basic, chosen))
        return [lengths[length] for length in range(factors + 1)]

    if math.comb(len(products), halvings) * 2**halvings <= 16 * MOST_TRIED:
        return min(itertools.combinations(products, halvings), key=aberration)
    # Products of an odd number keep main effects clear of pairs, while there are enough of them.
    odd = [mask for mask in products if mask.bit_count() % 2]
    products = (odd if len(odd) >= halvings else products)[
        : max(halvings, 16 * MOST_TRIED >> halvings)
    ]
    chosen: tuple[int, ...] = ()
    for _ in range(halvings):
        chosen = min(((*chosen, mask) for mask in products if mask not in chosen), key=aberration)
    return chosen


def defining_words(basic: int, chosen: Sequence[int]) -> list[int]:
    words = [0]
    for index, mask in enumerate(chosen):
        words += [word ^ mask ^ (1 << basic + index) for word in words]
    return words[1:]


def fraction_rows(factors: int, halvings: int) -> list[tuple[int, ...]]:
    """For each run, each factor's level: 0 or 1."""
    basic = factors - halvings
    return [
        tuple(
            1 - (~row & mask).bit_count() % 2
            for mask in [*(1 << f for f in range(basic)), *generators(factors, halvings)]
        )
        for row in range(2**basic)
    ]


def aliases(names: Sequence[str], halvings: int) -> tuple[int, list[str]]:
    """The resolution, and the chains of effects that cannot be told apart, up to three factors."""
    words = defining_words(len(names) - halvings, generators(len(names), halvings))
    resolution = min(word.bit_count() for word in words)

    def named(mask: int) -> str:
        return ":".join(name for at, name in enumerate(names) if mask >> at & 1)

    chains, seen = [], set()
    for factors in [
        *itertools.combinations(range(len(names)), 1),
        *itertools.combinations(range(len(names)), 2),
    ]:
        if (effect := sum(1 << factor for factor in factors)) not in seen:
            same = sorted(
                (effect ^ word for word in words), key=lambda mask: (mask.bit_count(), mask)
            )
            shown = [mask for mask in same if mask.bit_count() <= 3][:12] or same[:1]
            seen.update(same)
            chains.append(" = ".join(map(named, [effect, *shown])))
    return resolution, chains
