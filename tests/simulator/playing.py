"""Plays a scenario: starts its study, and starts it again after each event that ends the driver."""

import contextlib
import functools
from collections import deque
from dataclasses import dataclass, field, replace
from pathlib import Path
from unittest import mock

from tests.simulator.scenario import Scenario
from tests.simulator.study_keys import changed, study_keys
from tests.simulator.virtual_pool import AtOnce, Killed, Machine, VirtualPool
from tests.simulator.world import World, as_function
from tuner.base.errors import InputError
from tuner.designs.registry import conclusions_of, read_study
from tuner.designs.retest.study import retest_of
from tuner.execution.loop.pacing import Pacer
from tuner.execution.loop.progress import Progress
from tuner.ledger.ledger import Ledger
from tuner.operations.finish import ask_to_finish
from tuner.operations.read import as_earlier
from tuner.operations.resume import check_resumable, open_ledger
from tuner.operations.work import work

EDITS = ("raise", "widen", "narrow", "move", "grow", "test")
MOST_EXCHANGES = 60_000  # a study that takes more is taken never to end


class NeverEnds(Exception):
    pass


@dataclass
class Play:
    """A scenario's study, and what was seen of it on the way."""

    world: World
    folder: Path
    maximize: bool
    machine: Machine = field(default_factory=Machine)
    stored: list[dict] = field(default_factory=list)  # after each start, the outcomes by run
    happened: list[str] = field(default_factory=list)
    retest: object = None  # its conclusions, once a check has made one

    def to_the_end(self):
        self.folder.mkdir()
        Path("study-folder").touch()
        self.keys = study_keys(self.world, self.maximize)
        self._events, self._exchanges = deque(self.world.scenario.events), 0
        is_real = self.world.scenario.quirk != "none"
        self._target = as_function(self.world, -1 if self.maximize else 1) if is_real else _unused
        self._earlier = self._earlier_study() if self.world.cheap == "earlier" else None
        while True:
            self._stopping = False
            with contextlib.suppress(Killed):
                self._start()
            # An edit that was to come later is made to the study as it has ended.
            while not self._stopping and self._events:
                if self._events[0][0] in EDITS:
                    self._let_happen(None)
                else:
                    self._events.popleft()
            if not self._stopping:
                self.conclusions = conclusions_of(self.folder, driven=False)
                return self

    def _earlier_study(self):
        """Plays a study of the solver as it was, with a parameter that has since been removed."""
        own, is_reversed = self.world.scenario, self.world.scenario.cheap_runs == "backwards"
        plain = Scenario(own.seed + 1, noise=own.noise, spread=own.spread, size=40, conditions=True)
        folder = self.folder.with_name(f"before-{self.folder.name}")
        found = as_earlier(Play(World(plain), folder, False).to_the_end().conclusions)
        if not is_reversed:
            return found
        return replace(found, runs=[run._replace(losses=(-run.losses[0],)) for run in found.runs])

    def retested(self):
        """Returns the conclusions of a retest of the winner, on a machine without troubles."""
        found = self.conclusions
        tested = replace(found.study.entries[0], defaults=found.best.params)
        play = Play(self.world, self.folder.with_name("retest"), self.maximize)
        play._events, play._exchanges, play._stopping = deque(), 0, False
        play.folder.mkdir()
        play._run(retest_of(found.study, tested, 1, []))
        return conclusions_of(play.folder, driven=False)

    def _start(self):
        keys = self.keys | {"python": self._target}
        with mock.patch("tuner.designs.tune.short_runs.limits_told_to"):  # that starts a process
            study = read_study(keys, earlier=lambda name: self._earlier)
        self._run(study)

    def _run(self, study):
        machine = self.machine
        check_resumable(study, self.folder)
        ledger, study, _ = open_ledger(study, self.folder, self.world.scenario.workers)
        try:
            with ledger:
                if ledger.metadata().status == "finished":
                    return
                ledger.save(replace(ledger.metadata(), status="running", error=None))
                pacer = Pacer(ledger.metadata().elapsed, machine.now, None, lambda: machine.now)
                pool = VirtualPool(machine, self.world, study, self._at_each_exchange)
                quiet, planning = _quiet_progress(), AtOnce(pool)
                work(study, ledger, pacer, quiet, lambda: pool, lambda: self._stopping, planning)
        finally:
            with Ledger(self.folder) as ledger:
                runs = [run for each in ledger.searches() for run in ledger.contents(each.id)[1]]
            self.stored.append({run.key: run.outcome for run in runs if run.outcome})

    def _at_each_exchange(self, pool):
        self._exchanges += 1
        if self._exchanges > MOST_EXCHANGES:
            raise NeverEnds
        if self._events and self._events[0][1] <= self.machine.finished and not self._stopping:
            self._let_happen(pool)

    def _let_happen(self, pool):
        (event, moment), machine = self._events.popleft(), self.machine
        self.happened.append(event)
        if event == "outage":
            machine.outage_until = machine.now + (15 if moment % 4 else 3600)
        elif event == "suspend":
            pool.suspend(20 + 5 * self.world.scenario.seconds)
        elif event == "slow":
            machine.slowness *= 4
        elif event.startswith("finish"):
            with contextlib.suppress(InputError):  # it has no search, or no successful run yet
                ask_to_finish(self.folder)
            if event.endswith("kill"):
                self._stopping = True
                raise Killed
        else:
            self.keys, self._stopping = changed(self.keys, event), True
            if event == "kill":
                raise Killed


def _unused(params, instance, seed, evaluations=None):
    """Stands in for the solver, whose runs the virtual pool makes."""


@functools.cache
def _quiet_progress():
    return Progress("study", shown=False)
