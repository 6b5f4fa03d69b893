"""Measures the perishables solvers: their speed against Python and C, and the optima they find."""

import ctypes
import functools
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
from benchmarks.records import Record, Recorder
from tests.helpers import ANNEX_1, ANNEX_4, ROOT, SOLVERS
from tuner_solvers.perishables import decoders, formats

FIVE = SOLVERS[:5]
INSTANCE = ROOT / "instances/perishables/test/case1-n100-s16001.json"


def speed(solver: str) -> Record:
    """Returns the evaluations a second, and the seconds that a run of one second took."""
    run = solvers.solve(solver, INSTANCE, seconds=1)
    return {"rate": run.evaluations / run.seconds, "seconds": run.seconds}


def against_python(solver: str) -> Record:
    """Also measures the speed in a process that has Numba's compiler turned off."""
    command = [sys.executable, "-m", "benchmarks.builtin.kernels", solver]
    printed = subprocess.check_output(command, env={**os.environ, "NUMBA_DISABLE_JIT": "1"})
    return speed(solver) | {"python_rate": json.loads(printed)["rate"]}


def annex_costs(solver: str) -> Record:
    solve = functools.partial(solvers.solve, solver, evaluations=200_000)
    return {annex.stem: solve(annex, {"decoder": "split"}).cost for annex in (ANNEX_1, ANNEX_4)}


@numba.njit
def price_all(tables: decoders.Tables, orders: np.ndarray, assigned: np.ndarray) -> float:
    total = 0.0
    for row in range(len(orders)):
        total += decoders.decode_fill(tables, orders[row], assigned)
    return total


def against_c() -> Record:
    """Returns the nanoseconds of one evaluation, with Numba and with the same loop in C."""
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
    return {
        name: 1e9 * min(timeit.repeat(call, number=20, repeat=40)) / 20 / len(orders)
        for name, call in calls.items()
    }


def main() -> None:
    recorder = Recorder("builtin/kernels")
    for part, measure in ("optima", annex_costs), ("speed", against_python):
        for solver in FIVE:
            recorder.once({"part": part, "solver": solver}, functools.partial(measure, solver))
    recorder.once({"part": "evaluation"}, against_c)


if __name__ == "__main__":
    if os.environ.get("NUMBA_DISABLE_JIT"):
        print(json.dumps(speed(sys.argv[1])))
    else:
        main()
