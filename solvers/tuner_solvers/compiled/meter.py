"""Counts a run's evaluations, watches its clock and keeps its trace of best costs."""

import time
from typing import Any, NamedTuple

import numba
import numpy as np

from tuner.base.plugin import Limits, Result
from tuner.base.plugin.family import MAX_EVALUATIONS, Solution
from tuner_solvers.compiled.jit import kernel, with_runtime

TRACE_POINTS = 1024
CLOCK_INTERVAL = 2e-4  # seconds that we aim to leave between two readings
LONGEST_STRIDE = 512  # evaluations between two readings, in case they become slower

_STATE = np.dtype(
    [(name, "i8") for name in ("evaluations", "limit", "next_reading", "stride", "traced")]
    + [("checkpoint", "i8")]
    + [(name, "f8") for name in ("start", "now", "deadline")]
)


class Meter(NamedTuple):
    state: Any  # a NumPy record, which compiled code receives by reference
    trace: np.ndarray
    # [checkpoint]: evaluations, seconds, and the range of costs that stop. The last is never due.
    envelope: np.ndarray


def start_meter(limits: Limits) -> Meter:
    state = np.zeros(1, _STATE).view(np.recarray)[0]
    state.limit = limits.evaluations or MAX_EVALUATIONS
    state.next_reading = state.stride = 1
    state.start = state.now = time.perf_counter()
    state.deadline = state.start + (limits.seconds or np.inf)
    rows = [
        (np.inf, effort, *costs) if limits.seconds else (effort, np.inf, *costs)
        for effort, *costs in limits.envelope
    ]
    return Meter(state, np.zeros((TRACE_POINTS, 3)), np.array([*rows, (np.inf,) * 4]))


def result_of(meter: Meter, cost: float | None, solution: Solution | None) -> Result:
    seconds = time.perf_counter() - float(meter.state.start)
    trace = [(int(at), when, best) for at, when, best in meter.trace[: meter.state.traced].tolist()]
    return Result(cost, solution, int(meter.state.evaluations), seconds, trace)


def _python_clock() -> float:
    # Running Python code now and then is also what lets Ctrl-C through.
    return time.perf_counter()


@with_runtime
def _clock() -> float:
    with numba.objmode(now="float64"):
        now = _python_clock()
    return now  # noqa: RET504 (Numba cannot return from inside objmode)


@kernel
def running(meter: Meter) -> bool:
    return meter.state.evaluations < meter.state.limit


@kernel
def progress(meter: Meter) -> float:
    """From 0 to 1, towards whichever limit is nearer."""
    state = meter.state
    by_time = (state.now - state.start) / (state.deadline - state.start)
    return min(max(state.evaluations / state.limit, by_time), 1.0)


@kernel
def _keep_to_envelope(meter: Meter) -> None:
    """Ends a run that is behind at a checkpoint, at the same evaluation whatever the clock says."""
    state, envelope = meter.state, meter.envelope
    while (
        state.evaluations > envelope[state.checkpoint, 0]
        or state.now - state.start > envelope[state.checkpoint, 1]
    ):
        best = meter.trace[state.traced - 1, 2] if state.traced else np.inf
        if envelope[state.checkpoint, 2] < best <= envelope[state.checkpoint, 3]:
            state.limit = state.evaluations
        state.checkpoint += 1
    if state.next_reading > envelope[state.checkpoint, 0]:
        state.next_reading = int(envelope[state.checkpoint, 0]) + 1


@kernel
def count_evaluation(meter: Meter) -> None:
    state = meter.state
    state.evaluations += 1
    if state.evaluations >= state.next_reading:
        now = _clock()
        if now - state.now < CLOCK_INTERVAL:
            state.stride = min(2 * state.stride, LONGEST_STRIDE)
        else:
            state.stride = max(state.stride // 2, 1)
        state.now = now
        state.next_reading = state.evaluations + state.stride
        if now >= state.deadline:
            state.limit = state.evaluations
        _keep_to_envelope(meter)


@kernel
def look_at_clock(meter: Meter) -> None:
    """Ends the run if its time is up. It is for use within an evaluation that may take long."""
    state = meter.state
    if state.deadline < np.inf:
        state.now = _clock()
        if state.now >= state.deadline:
            state.limit = state.evaluations


@kernel
def record_best(meter: Meter, cost: float) -> None:
    state, trace = meter.state, meter.trace
    if state.traced == len(trace):  # full: keep every other point
        state.traced //= 2
        for point in range(state.traced):
            for column in range(3):
                trace[point, column] = trace[2 * point, column]
    trace[state.traced, 0] = state.evaluations
    trace[state.traced, 1] = state.now - state.start
    trace[state.traced, 2] = cost
    state.traced += 1
