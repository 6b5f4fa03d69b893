"""Runs crace in virtual time, with its own settings and the defaults as its first configuration.

crace is asynchronous, so its choices depend on the order in which runs end. Runs that really sleep
would have to be long to keep that order, because crace looks for a free worker only once a second.
So all of crace's own code runs, but on an event loop whose clock jumps over every wait, and the
processes that it starts for its runs are simulated.
"""

import asyncio
import contextlib
import io
import math
import re
import selectors
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any
from unittest import mock

from benchmarks.common import scratch_folder
from benchmarks.search import peers
from benchmarks.search.scenario import Params, Scenario

NONE = "none_"  # in place of the choice "none", which crace reads as a missing value


class _JumpingSelector(selectors.DefaultSelector):
    """Adds each wait to `now`, and returns at once."""

    now = 0.0

    def select(self, timeout: float | None = None) -> list[Any]:
        self.now += timeout or 0
        return super().select(0)


class _VirtualLoop(asyncio.SelectorEventLoop):
    def __init__(self) -> None:
        self._clock = _JumpingSelector()
        super().__init__(self._clock)

    def time(self) -> float:
        return self._clock.now


class _Process:
    """Stands in for the process of one run, which prints its cost after so many seconds."""

    pid, returncode = 0, 0

    def __init__(self, cost: float, seconds: float) -> None:
        self._cost, self._seconds, self._ended = cost, seconds, asyncio.Event()

    def terminate(self) -> None:
        self._ended.set()

    async def communicate(self) -> tuple[bytes, bytes]:
        asyncio.get_running_loop().call_later(self._seconds, self._ended.set)
        await self._ended.wait()
        return repr(self._cost).encode(), b""


@contextlib.contextmanager
def _quiet() -> Iterator[None]:
    """Hides what crace prints, unless it exits: it prints its errors there too."""
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        try:
            yield
        except SystemExit:
            raise RuntimeError(f"crace failed:\n{printed.getvalue()[-2000:]}") from None


@dataclass(frozen=True)
class Tuning:
    """What crace found, and how long it took.

    Attributes:
        winner: Its best configuration.
        run_seconds: The time of each run whose result it took in. A cancelled run is not listed.
        elapsed: The seconds from its start to its end, on the virtual clock.
    """

    winner: Params
    run_seconds: list[float]
    elapsed: float


def crace(
    scenario: Scenario,
    runs: int,
    seed: int,
    workers: int,
    seconds_of: Callable[[Params, int, int], float],
) -> Tuning:
    """Runs one tuning. Call it only once in a process, because crace keeps state in its modules."""
    from crace.configurator.crace import Crace
    from crace.containers.scenario import Scenario as Setting

    # crace 1.4 loops for ever on a real parameter with a log scale, so it gets the logarithm.
    logs = {
        name: {"float": [math.log(end) for end in each["float"]]}
        for name, each in scenario.parameters.items()
        if "float" in each and each.get("log")
    }
    as_told = replace(scenario, parameters=scenario.parameters | logs)
    space, run_seconds = as_told.study().space, []

    def read_params(words: list[str]) -> Params:
        given = dict(word.removeprefix("--").replace(NONE, "none").split("=") for word in words)
        params = peers.read_values(space, [given.get(name, "NA") for name in space.by_name])
        return {name: math.exp(value) if name in logs else value for name, value in params.items()}

    def read_run(words: list[str]) -> tuple[Params, int, int]:
        """Reads the arguments that crace gives its target runner."""
        *_, seed, instance = (word for word in words if not word.startswith("--"))
        switches = [word for word in words if word.startswith("--")]
        return read_params(switches), int(Path(instance).name), int(seed)

    async def start_process(program: str, *words: str, **pipes: object) -> _Process:
        run = read_run(list(words))
        return _Process(peers.cost_as_number(scenario, *run), seconds_of(*run))

    with scratch_folder() as folder, _quiet():
        peers.write_space(as_told, folder, switch="--{}=")
        for file in folder / "parameters.txt", folder / "start.txt":
            file.write_text(re.sub(r"\bnone\b", NONE, file.read_text()))
        (folder / "Instances").mkdir()
        for instance in scenario.train:
            (folder / "Instances" / str(instance)).touch()
        (folder / "target-runner").touch(mode=0o700)
        (folder / "scenario.txt").write_text(
            f"maxExperiments = {runs}\nseed = {seed}\nparallel = {workers}\n"
            f'testType = "{scenario.test_type}"\nconfigurationsFile = "start.txt"\n'
        )
        setting = Setting.from_input(scenario_file=str(folder / "scenario.txt"))
        loop = _VirtualLoop()
        with mock.patch("asyncio.new_event_loop", lambda: loop):
            tuner = Crace(setting)
        take_in = tuner.race.race_callback

        def note_and_take_in(experiment: Any, *result: float) -> None:
            run_seconds.append(seconds_of(*read_run(experiment.get_exec_line().split())))
            take_in(experiment, *result)

        tuner.master.experiment_pool.experiment_finished_callback = note_and_take_in
        with mock.patch("asyncio.create_subprocess_exec", start_process):
            tuner.run()
        best = tuner.race.configurations.get_configuration(tuner.race.best_id)
    return Tuning(read_params(best.cmd.split()), run_seconds, loop.time())
