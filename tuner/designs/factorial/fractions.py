"""Constructs two-level fractional factorial designs.

Each halving leaves out half of the cells. The first factors, called basic, still take every
combination of levels. Each of the others follows a generator: it is the product of some basic
factors, with the levels written as −1 and 1.

The price is that some effects are aliases, which the runs cannot tell apart. A word is a product of
factors that is 1 in every cell, and an effect times a word gives one of its aliases. So long words
are better. The length of the shortest is the design's resolution.

Here an effect or a word is a bit mask of its factors, and a product is an exclusive or.
"""

import functools
import itertools
import math
from collections import Counter
from collections.abc import Sequence

MOST_FACTORS = 20
MOST_TRIED = 3000  # bounds the search for generators


@functools.cache
def generators(factors: int, halvings: int) -> tuple[int, ...]:
    """Returns a generator for each factor that is not basic, chosen to give few short words.

    If there are few possible sets, all are tried for the least aberration, which is the fewest of
    the shortest words. Otherwise the generators are chosen one at a time.
    """
    basic = factors - halvings
    products = [mask for mask in range(2**basic) if mask.bit_count() > 1][::-1][:MOST_TRIED]

    def aberration(chosen: Sequence[int]) -> list[int]:
        lengths = Counter(word.bit_count() for word in defining_words(basic, chosen))
        return [lengths[length] for length in range(factors + 1)]

    if math.comb(len(products), halvings) * 2**halvings <= 16 * MOST_TRIED:
        return min(itertools.combinations(products, halvings), key=aberration)
    # Generators with an odd number of factors keep main effects from being aliases of two-factor
    # interactions, so only those are tried if there are enough of them.
    odd = [mask for mask in products if mask.bit_count() % 2]
    products = (odd if len(odd) >= halvings else products)[
        : max(halvings, 16 * MOST_TRIED >> halvings)
    ]
    chosen: tuple[int, ...] = ()
    for _ in range(halvings):
        chosen = min(((*chosen, mask) for mask in products if mask not in chosen), key=aberration)
    return chosen


def defining_words(basic: int, chosen: Sequence[int]) -> list[int]:
    """Returns all the words that these generators give, with so many basic factors."""
    words = [0]
    for index, mask in enumerate(chosen):
        words += [word ^ mask ^ (1 << basic + index) for word in words]
    return words[1:]


def fraction_rows(factors: int, halvings: int) -> list[tuple[int, ...]]:
    """Returns the fraction's cells, each as a level of 0 or 1 for every factor."""
    basic = factors - halvings
    return [
        tuple(
            1 - (~row & mask).bit_count() % 2
            for mask in [*(1 << f for f in range(basic)), *generators(factors, halvings)]
        )
        for row in range(2**basic)
    ]


def aliases(names: Sequence[str], halvings: int) -> tuple[int, list[str]]:
    """Returns the resolution, and chains of effects that cannot be told apart, such as "a = b:c".

    Every effect of one or two factors is in a chain. A chain shows up to 12 aliases of at most
    three factors, or else the shortest alias.
    """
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
