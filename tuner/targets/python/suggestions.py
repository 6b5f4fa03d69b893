"""Finds what an Optuna objective suggests, by starting it with several sets of values.

Each start is a fork, which is ended once it has stopped suggesting and begun its real work.
"""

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

import optuna

from tuner.targets.job import RunFailure
from tuner.targets.process.guard import kill_group
from tuner.targets.python.calling import takes_a_trial
from tuner.targets.python.optuna_trial import declaration

Probe = dict[str, tuple[dict[str, Any], Any]]  # each name's keys and value, in the order suggested

FIRST_SUGGESTION, FIRST_SILENCE, LEAST_SILENCE = 300, 5, 0.5  # seconds
MOST_PROBES, RANDOM_PROBES, FEW_VALUES = 200, 8, 12


def tried_values(keys: dict[str, Any]) -> list[Any]:
    """The first is the usual one. For a wide range, they are its middle and its ends."""
    if "choice" in keys:
        return keys["choice"]
    (low, high), step = keys.get("int") or keys["float"], keys.get("step", "int" in keys)
    if not step:
        return [(low * high) ** 0.5 if keys.get("log") else (low + high) / 2, low, high]
    last = round((high - low) / step)
    slots = range(last + 1) if last < FEW_VALUES else (0, last)
    return [low + slot * step for slot in dict.fromkeys([last // 2, *slots])]


class _RecordingTrial(optuna.trial.FixedTrial):
    def __init__(self, wishes: dict[str, Any], seed: int, instance: str, to: Connection) -> None:
        super().__init__({})
        self._wishes, self._luck, self._to = wishes, seed and random.Random(seed), to
        self.set_user_attr("instance", instance)
        self.set_user_attr("seed", 1)

    def _suggest(self, name: str, distribution: Any) -> Any:
        if name not in self._params:
            values = tried_values(keys := declaration(distribution))
            usual = self._luck.choice(values) if self._luck else values[0]
            wish = self._wishes.get(name, usual)
            self._params[name] = wish if wish in values else usual
            self._to.send((name, keys, self._params[name]))
        return super()._suggest(name, distribution)


def explorer(objective: Callable[..., Any]) -> Callable[[str], list[Probe] | None]:
    """Given an instance, it gives the probes, or None for a function of another kind."""
    return lambda instance: (
        _Explorer(objective, instance).probes() if takes_a_trial(objective) else None
    )


class _Explorer:
    def __init__(self, objective: Callable[..., Any], instance: str) -> None:
        self._objective, self._instance = objective, instance
        self._silence, self._longest_gap = float(FIRST_SILENCE), 0.0

    def probes(self) -> list[Probe]:
        """Each parameter is varied alone from where it was first seen. Then all are, at random."""
        waiting: deque[tuple[dict[str, Any], int]] = deque([({}, 0)])
        waiting += [({}, seed + 1) for seed in range(RANDOM_PROBES)]
        found: list[Probe] = []
        seen: set[str] = set()
        while waiting and len(found) < MOST_PROBES:
            found.append(probe := self._probe(*waiting.popleft(), is_first=not found))
            self._silence = max(3 * self._longest_gap, LEAST_SILENCE)
            values = {name: value for name, (_, value) in probe.items()}
            for name in [name for name in probe if name not in seen]:
                seen.add(name)
                others = [value for value in tried_values(probe[name][0]) if value != values[name]]
                waiting += [(values | {name: value}, 0) for value in others]
        return found

    def _probe(self, wishes: dict[str, Any], seed: int, is_first: bool) -> Probe:
        ours, theirs = Pipe(duplex=False)
        if (child := os.fork()) == 0:
            self._start(_RecordingTrial(wishes, seed, self._instance, theirs), theirs)
        theirs.close()
        probe: Probe = {}
        try:
            last = time.monotonic()
            while ours.poll(self._silence if probe else FIRST_SUGGESTION):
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
            kill_group(child)
            os.waitpid(child, 0)
        return probe

    def _start(self, trial: _RecordingTrial, to: Connection) -> None:
        try:
            os.setpgid(0, 0)
            self._objective(trial)
        except BaseException as error:
            to.send("".join(traceback.format_exception_only(error)).strip())
        finally:
            os._exit(0)
