"""Finds the centre, or the dock, that makes a day impossible."""

import numpy as np

from tuner.base.documents import ErrorAt
from tuner.base.plugin import Limits
from tuner_solvers.programs import Effort, Program
from tuner_solvers.truckload.problem import Problem

PROOF_LIMITS = Limits(evaluations=200, seconds=3)  # a day not proved impossible goes to the solver


def loading_program(problem: Problem, reward: float = 0) -> tuple[Program, np.ndarray]:
    """With a variable for each centre and period, and the rules of the dock and of the bays."""
    program, shape = Program(), problem.allowed.shape
    loads = program.variables(shape, problem.allowed, -reward)
    program.require(shape[1:], (1, loads.T), high=1)
    for centre, own in zip(problem.centres, loads, strict=True):
        program.require(shape[1:], (1, lately(own, centre.unload)), high=1)
        program.require((), (1, own), low=0 if reward else centre.trips, high=centre.trips)
    return program, loads


def lately(by_period: np.ndarray, periods: int) -> np.ndarray:
    """[period]: the values of so many periods up to it, around the clock."""
    return by_period[(np.arange(len(by_period))[:, None] - np.arange(periods)) % len(by_period)]


def check_possible(problem: Problem, error_at: ErrorAt) -> None:
    for index, centre in enumerate(problem.centres):
        if centre.trips and centre.round_trip > problem.shift:
            cause = f"a trip to {centre.name} takes {centre.round_trip * problem.period} minutes"
            cause += f", but a shift has {problem.shift * problem.period} minutes in whole periods"
            raise error_at(["centres", index], cause)
        if centre.trips > (most := _most_unloads(problem.allowed[index], centre.unload)):
            cause = (
                f"{centre.name} needs {centre.trips} trips, but its windows have room for {most}"
            )
            raise error_at(["centres", index], cause)
    wanted = np.array([centre.trips for centre in problem.centres])
    if wanted.sum() > (usable := problem.allowed[wanted > 0].any(axis=0).sum()):
        cause = f"has {usable} periods that suit a centre, but there are {wanted.sum()} trips"
        raise error_at(["dock"], cause)
    program, loads = loading_program(problem, reward=1)
    answer = program.solve(Effort(PROOF_LIMITS))
    if answer.values is not None and -answer.bound < wanted.sum() - 0.5:
        short = np.flatnonzero(answer.values[loads].sum(axis=1) < wanted)
        cause = (
            f"can load at most {int(0.5 - answer.bound)} of the {wanted.sum()} trips in time for"
        )
        names = ", ".join(problem.centres[index].name for index in short)
        raise error_at(["dock"], f"{cause} the windows; the fullest plan leaves {names} short")


def _most_unloads(allowed: np.ndarray, unload: int) -> int:
    """Taking each as early as possible is best, once the first is chosen."""
    periods, most = np.flatnonzero(allowed).tolist(), 0
    for index, first in enumerate(periods):
        free, count = first, 0
        for period in periods[index:]:
            if free <= period <= first + len(allowed) - unload:
                free, count = period + unload, count + 1
        most = max(most, count)
    return most
