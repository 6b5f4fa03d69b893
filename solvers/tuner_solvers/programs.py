"""Integer programs, stated with arrays of variables and solved by HiGHS."""

import contextlib
import math
import os
import sys
import time
import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from tuner.base.errors import InputError
from tuner.base.plugin import Limits, Result
from tuner.base.plugin.family import Solution

MAX_VARIABLES = 2_000_000
FINE_TOLERANCE = 1e-9
Term = tuple[ArrayLike, np.ndarray]  # coefficients, and variables


class Answer(NamedTuple):
    values: np.ndarray | None  # of the best solution found
    bound: float  # infinite if there is proved to be no solution
    optimal: bool


class Effort:
    """A run's limits, spent over several programs. An evaluation is a node of the search tree."""

    def __init__(self, limits: Limits) -> None:
        self._limits, self._started, self.nodes = limits, time.perf_counter(), 0

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._started

    def options(self, share: float) -> dict[str, Any]:
        """For HiGHS: this share of what is left."""
        left: dict[str, Any] = {}
        if self._limits.seconds:
            left["time_limit"] = max(share * (self._limits.seconds - self.seconds), 0)
        if self._limits.evaluations:
            nodes = math.ceil(share * max(self._limits.evaluations - self.nodes, 0))
            left["node_limit"] = min(nodes, 2**31 - 1)
        return left

    def result(self, cost: float | None, solution: Solution | None, bound: float) -> Result:
        trace = [] if cost is None else [(self.nodes, self.seconds, cost)]
        metrics = {"bound": min(bound, math.inf if cost is None else cost)}
        return Result(
            cost, solution, self.nodes, self.seconds, trace, metrics if bound < math.inf else {}
        )


class Program:
    """Minimises. Every variable is 0 or more."""

    def __init__(self) -> None:
        self._columns: list[np.ndarray] = []  # upper bound, cost, whether whole
        self._entries: list[tuple[np.ndarray, np.ndarray, np.ndarray]] = []
        self._limits: list[np.ndarray] = []
        self._width = self._height = 0

    def variables(
        self, shape: tuple[int, ...], upper: ArrayLike, cost: ArrayLike = 0, whole: bool = True
    ) -> np.ndarray:
        first, self._width = self._width, self._width + math.prod(shape)
        if self._width > MAX_VARIABLES:
            raise InputError(f"the integer program is past the limit of {MAX_VARIABLES} variables")
        self._columns.append(_stacked(shape, upper, cost, whole))
        return np.arange(first, self._width).reshape(shape)

    def require(
        self,
        shape: tuple[int, ...],
        *terms: Term,
        low: ArrayLike = -np.inf,
        high: ArrayLike = np.inf,
    ) -> None:
        """A constraint for each index of `shape`. A term's further axes are summed over."""
        first, self._height = self._height, self._height + math.prod(shape)
        rows = np.arange(first, self._height).reshape(shape)
        for coefficients, variables in terms:
            spread = rows.reshape(shape + (1,) * (variables.ndim - len(shape)))
            values, row, column = np.broadcast_arrays(coefficients, spread, variables)
            kept = values != 0
            self._entries.append((values[kept].astype(float), row[kept], column[kept]))
        self._limits.append(_stacked(shape, low, high))

    def solve(
        self, effort: Effort, share: float = 1, gap: float = 0, is_fine: bool = False
    ) -> Answer:
        """With `is_fine`, a whole variable must be far nearer to a whole number than usual."""
        from scipy import optimize, sparse

        upper, cost, whole = np.hstack(self._columns)
        values, rows, columns = map(np.concatenate, zip(*self._entries, strict=True))
        matrix = sparse.csc_array((values, (rows, columns)), shape=(self._height, self._width))
        if 0 in (options := effort.options(share)).values():
            return Answer(None, -np.inf, False)
        if is_fine:
            options["mip_feasibility_tolerance"] = FINE_TOLERANCE
        with _silenced(), warnings.catch_warnings():
            # SciPy passes on an option that it does not know, but warns of it.
            warnings.filterwarnings("ignore", "Unrecognized options")
            found = optimize.milp(
                cost,
                integrality=whole,
                bounds=optimize.Bounds(0, upper),
                constraints=optimize.LinearConstraint(matrix, *np.hstack(self._limits)),
                options=options | {"mip_rel_gap": gap},
            )
        effort.nodes += found.mip_node_count or 0
        unknown = np.inf if found.status == 2 else -np.inf
        bound = unknown if found.mip_dual_bound is None else found.mip_dual_bound
        solution = None if found.x is None else np.rint(found.x).astype(np.int64)
        return Answer(solution, bound, found.status == 0)


def _stacked(shape: tuple[int, ...], *values: ArrayLike) -> np.ndarray:
    return np.array([np.broadcast_to(each, shape).ravel() for each in values], dtype=float)


@contextlib.contextmanager
def _silenced() -> Iterator[None]:
    """HiGHS writes some notes straight to standard output, where they would spoil JSON."""
    import ctypes

    sys.stdout.flush()
    saved, nowhere = os.dup(1), os.open(os.devnull, os.O_WRONLY)
    os.dup2(nowhere, 1)
    try:
        yield
    finally:
        ctypes.CDLL(None).fflush(None)
        os.dup2(saved, 1)
        os.close(saved)
        os.close(nowhere)
