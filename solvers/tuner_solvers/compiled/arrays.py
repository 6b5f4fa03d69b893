"""Random draws and array moves that allocate nothing."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.random import Generator

from tuner_solvers.compiled.jit import kernel

# Numba takes arithmetic that mixes signed and unsigned numbers into floats.
signed: Callable[[Any], Any] = np.int64
# An unsigned index spares the test for a negative one, which the hottest loops notice.
unsigned: Callable[[Any], Any] = np.uint64


@kernel
def below(rng: Generator, count: int) -> int:
    return int(rng.random() * count)


@kernel
def between(rng: Generator, low: int, high: int) -> int:
    """A whole number from `low` to `high`, both included."""
    return low + below(rng, high - low + 1)


@kernel
def two_below(rng: Generator, count: int) -> tuple[int, int]:
    """Two different numbers, unless there is only one."""
    first = below(rng, count)
    return first, (first + 1 + below(rng, count - 1)) % count


@kernel
def copy(source: np.ndarray, target: np.ndarray) -> None:
    for index in range(len(source)):
        target[index] = source[index]


@kernel
def fill(target: np.ndarray, value: float) -> None:
    for index in range(len(target)):
        target[index] = value


@kernel
def swap(values: np.ndarray, first: int, second: int) -> None:
    values[first], values[second] = values[second], values[first]


@kernel
def index_of(values: np.ndarray, value: int) -> int:
    index = 0
    while values[index] != value:
        index += 1
    return index


@kernel
def reverse(values: np.ndarray, first: int, last: int) -> None:
    for offset in range((last - first + 1) // 2):
        swap(values, first + offset, last - offset)


@kernel
def shuffle(values: np.ndarray, rng: Generator) -> None:
    for index in range(1, len(values)):
        swap(values, index, below(rng, index + 1))
