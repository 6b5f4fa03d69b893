"""Discovers the parameters of an Optuna objective, by starting it with several sets of values.

Each start is called a probe. It runs in a forked process, which is killed once the objective has
made no suggestion for a while and so has presumably begun its real work. Several probes are needed
because some parameters are suggested only for certain values of others.
"""

from __future__ import annotations

import contextlib
import os
import pickle
import random
import signal
import time
import traceback
from collections import deque
from collections.abc import Callable
from multiprocessing import Pipe
from multiprocessing.connection import Connection
from typing import Any

from tuner.targets.job import RunFailure
from tuner.targets.python.optuna_trial import LoneTrial, declaration

# What one call of the objective suggested, in order: for each parameter's name, its declaration in
# a study file's keys and the value that it was given.
Probe = dict[str, tuple[dict[str, Any], Any]]

FIRST_SUGGESTION_SECONDS = (
    300  # the seconds that a probe waits for the objective's first suggestion
)
FIRST_SILENCE_SECONDS = (
    5  # the first probe ends after this many seconds without a further suggestion
)
LEAST_SILENCE_SECONDS = (
    0.5  # later probes wait three times the longest gap seen, and at least this long
)
MOST_PROBES = 200  # the most times that the objective is started
RANDOM_PROBES = 8  # how many probes give every parameter a random value
FEW_VALUES = 12  # a range with no more values than this has every value tried


def tried_values(keys: dict[str, Any]) -> list[Any]:
    """Returns the values to try for a parameter that is declared by these keys.

    These are all the values of a choice or of a short range, and the middle and both ends of any
    other range. The first value is the one that a probe uses unless it asks for another.
    """
    if "choice" in keys:
        return keys["choice"]
    (low, high), step = keys.get("int") or keys["float"], keys.get("step", "int" in keys)
    if not step:
        return [(low * high) ** 0.5 if keys.get("log") else (low + high) / 2, low, high]
    last = round((high - low) / step)
    slots = range(last + 1) if last < FEW_VALUES else (0, last)
    return [low + slot * step for slot in dict.fromkeys([last // 2, *slots])]


class _RecordingTrial(LoneTrial):
    """An Optuna trial that sends every suggestion to the parent process through the pipe `to`.

    A parameter gets its value from `wishes` if that has a valid one. Otherwise it gets the first of
    its `tried_values`, or a random one of them if `seed` is not 0.
    """

    def __init__(self, wishes: dict[str, Any], seed: int, instance: str, to: Connection) -> None:
        super().__init__({}, 0, instance, 1)
        self._wishes, self._random, self._to = wishes, seed and random.Random(seed), to

    def _suggest(self, name: str, distribution: Any) -> Any:
        if name not in self._params:
            values = tried_values(keys := declaration(distribution))
            usual = self._random.choice(values) if self._random else values[0]
            wish = self._wishes.get(name, usual)
            self._params[name] = wish if wish in values else usual
            self._to.send((name, keys, self._params[name]))
        return super()._suggest(name, distribution)


def probes_of(objective: Callable[..., Any], instance: str) -> list[Probe]:
    """Returns what the objective suggests in each of its probes on this instance."""
    return _Explorer(objective, instance).probes()


class _Explorer:
    """Probes one objective on one instance."""

    def __init__(self, objective: Callable[..., Any], instance: str) -> None:
        self._objective, self._instance = objective, instance
        self._silence, self._longest_gap = float(FIRST_SILENCE_SECONDS), 0.0

    def probes(self) -> list[Probe]:
        """Runs the probes, and returns what each one suggested.

        The first probe gives each parameter its first value, and the next few give random values.
        Whenever a probe shows a new parameter, further probes are queued that change only that
        parameter.
        """
        waiting: deque[tuple[dict[str, Any], int]] = deque([({}, 0)])
        waiting += [({}, seed + 1) for seed in range(RANDOM_PROBES)]
        found: list[Probe] = []
        seen: set[str] = set()
        while waiting and len(found) < MOST_PROBES:
            found.append(probe := self._probe(*waiting.popleft(), is_first=not found))
            self._silence = max(3 * self._longest_gap, LEAST_SILENCE_SECONDS)
            values = {name: value for name, (_, value) in probe.items()}
            for name in [name for name in probe if name not in seen]:
                seen.add(name)
                others = [value for value in tried_values(probe[name][0]) if value != values[name]]
                waiting += [(values | {name: value}, 0) for value in others]
        return found

    def _probe(self, wishes: dict[str, Any], seed: int, is_first: bool) -> Probe:
        """Starts the objective in a forked process, and collects its suggestions.

        An exception in the objective ends the probe. It is raised as a RunFailure only if it comes
        before any suggestion of the first probe.
        """
        ours, theirs = Pipe(duplex=False)
        if (child := os.fork()) == 0:
            self._start(_RecordingTrial(wishes, seed, self._instance, theirs), theirs)
        theirs.close()
        probe: Probe = {}
        try:
            last = time.monotonic()
            while ours.poll(self._silence if probe else FIRST_SUGGESTION_SECONDS):
                if isinstance(message := ours.recv(), str):
                    if is_first and not probe:
                        raise RunFailure("exception", message)
                    break
                gap, last = time.monotonic() - last, time.monotonic()
                self._longest_gap = max(self._longest_gap, gap if probe else 0)
                probe[message[0]] = message[1:]
        except (EOFError, pickle.UnpicklingError):
            pass
        finally:
            ours.close()
            os.kill(child, signal.SIGKILL)
            with contextlib.suppress(OSError):
                os.killpg(child, signal.SIGKILL)
            os.waitpid(child, 0)
        return probe

    def _start(self, trial: _RecordingTrial, to: Connection) -> None:
        """Runs the objective in the forked process, sends any exception as text, and exits."""
        try:
            os.setpgid(0, 0)
            self._objective(trial)
        except BaseException as error:
            text = "".join(traceback.format_exception_only(type(error), error)).strip()
            to.send(error.cause if isinstance(error, RunFailure) else text)
        finally:
            os._exit(0)
