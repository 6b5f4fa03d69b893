"""The perishables solvers: their optima, their speed against Python and C, and their clock."""

import ctypes
import json
import math
import os
import subprocess
import sys
import timeit
from pathlib import Path

import numba
import numpy as np

import solvers
from benchmarks.common import scratch_folder
from tests.helpers import ANNEX_1, ANNEX_4, ROOT, SOLVERS
from tuner_solvers.perishables import decoders, formats

FIVE = SOLVERS[:5]
INSTANCE = ROOT / "instances/perishables/test/case1-n100-s16001.json"


def speeds() -> dict[str, tuple[float, float]]:
    """Evaluations a second, and the seconds that a run of one second took."""
    runs = {name: solvers.solve(name, INSTANCE, seconds=1) for name in FIVE}
    return {name: (run.evaluations / run.seconds, run.seconds) for name, run in runs.items()}


@numba.njit
def price_all(tables: decoders.Tables, orders: np.ndarray, assigned: np.ndarray) -> float:
    total = 0.0
    for row in range(len(orders)):
        total += decoders.decode_fill(tables, orders[row], assigned)
    return total


def against_c() -> None:
    tables = decoders.tables_of(formats.read_instance(INSTANCE))
    orders = np.tile(np.arange(1, 101, dtype=np.uint32), (2000, 1))
    orders, assigned = np.random.default_rng(1).permuted(orders, axis=1), np.zeros(100, np.uint32)
    source = Path(__file__).with_suffix(".c").absolute()
    with scratch_folder() as folder:
        subprocess.run(["cc", "-O3", "-shared", "-fPIC", source, "-o", "kernels.so"], check=True)
        in_c = ctypes.CDLL(str(folder / "kernels.so")).price_all
    in_c.restype = ctypes.c_double
    arguments = [array.ctypes for array in tables[:4]] + [ctypes.c_double(tables.penalty)]
    arguments += [ctypes.c_long(len(tables.capacity)), ctypes.c_long(100), orders.ctypes]
    arguments += [ctypes.c_long(len(orders)), assigned.ctypes]
    calls = {"C": lambda: in_c(*arguments), "Numba": lambda: price_all(tables, orders, assigned)}
    assert math.isclose(calls["C"](), calls["Numba"]())
    best = {
        name: min(timeit.repeat(call, number=20, repeat=40)) / 20 / len(orders)
        for name, call in calls.items()
    }
    print(
        f"An evaluation: {1e9 * best['Numba']:.0f} ns, and {1e9 * best['C']:.0f} ns in C: "
        f"{100 * best['C'] / best['Numba']:.0f} % of its speed"
    )


if os.environ.get("NUMBA_DISABLE_JIT"):
    print(json.dumps(speeds()))
else:
    for annex in (ANNEX_1, ANNEX_4):
        costs = [
            solvers.solve(n, annex, {"decoder": "split"}, evaluations=200_000).cost for n in FIVE
        ]
        print(annex.name, *(f"{cost:.6f}" for cost in costs))
    command = [sys.executable, "-m", "benchmarks.kernels"]
    plain = json.loads(
        subprocess.check_output(command, env={**os.environ, "NUMBA_DISABLE_JIT": "1"})
    )
    for name, (rate, seconds) in speeds().items():
        print(
            f"{name}: {rate:,.0f} a second, {rate / plain[name][0]:.0f} times "
            f"{plain[name][0]:,.0f}; 1 s took {seconds:.4f}"
        )
    against_c()
