"""Tells a configuration's own failures from an outage, in which the solver fails whatever it gets.

A failure is held back for a moment. If a streak of them builds up, a run that has worked before is
made again, as a probe. If the probe works, the failures stand. If it fails too, they do not count:
the study waits and probes again, and in the end pauses with the cause.
"""

import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import replace

from tuner.base.errors import MachineTrouble
from tuner.base.units import format_duration
from tuner.runs.records import Fault, Outcome, Phase, Run

# A streak is probed once it would be this unlikely by chance, within these bounds on its length.
CHANCE = 0.01
SHORTEST_STREAK, LONGEST_STREAK = 3, 8
LONGEST_REST = 30  # seconds between probes. The first rest is of one second, and then they double
# A study waits for this share of the time that it has run, within these bounds in seconds.
PATIENCE, LEAST_PATIENCE, MOST_PATIENCE = 0.1, 120, 1800
PROBE = Phase("probe", "checking that the solver works", steers=False)
OUTAGE = Fault("solver", "failed while the solver was failing for every configuration")

Ended = list[tuple[Run, Outcome]]


class Outages:
    """Sifts the outcomes of a study's runs, before they are recorded.

    Each solver is watched on its own, since one of a comparison's may be down while the rest work.

    Args:
        runs: The study's runs so far.
        solver_of: Returns something that is equal for the runs of one solver.
        say: Shows a line to the user.
    """

    def __init__(
        self, runs: Iterable[Run], solver_of: Callable[[Run], Hashable], say: Callable[[str], None]
    ) -> None:
        self._solver_of, probe_ids = solver_of, itertools.count(-1, -1)
        self._health = defaultdict[Hashable, _Health](lambda: _Health(say, probe_ids))
        for run in runs:
            if run.outcome:
                self._health[solver_of(run)].count(run, run.outcome)

    @property
    def is_in_doubt(self) -> bool:
        """Whether some solver may be out of order, so that no further runs should be planned."""
        return any(each.is_in_doubt for each in self._health.values())

    @property
    def is_down(self) -> bool:
        """Whether some solver has been found to be out of order."""
        return any(each.is_down for each in self._health.values())

    @property
    def is_holding(self) -> bool:
        return any(each.held for each in self._health.values())

    def sift(self, finished: Ended, now: float) -> Ended:
        """Returns the outcomes that can be recorded now. Those of an outage have a fault."""
        return [
            settled
            for run, outcome in finished
            for settled in self._health[self._solver_of(run)].sift(run, outcome, now)
        ]

    def probes_to_make(self, now: float) -> list[Run]:
        """Returns the probes that are due. They are no runs of the study."""
        return [probe for each in self._health.values() if (probe := each.probe_to_make(now))]

    def overheld(
        self,
        running: Sequence[tuple[Run, float]],
        is_idle: bool,
        now: float,
        time_is_up: bool = False,
    ) -> Ended:
        """Returns the failures that have been held for long enough to stand.

        That is so once nothing more can come to decide on them, or once a run or the probe has gone
        on for far longer than they did. `is_idle` says that no run is queued or being planned.
        With `time_is_up`, a probe in progress is not waited for.
        """
        holding = [each for each in self._health.values() if each.held]
        return [
            ended for each in holding for ended in each.overheld(running, is_idle, now, time_is_up)
        ]

    def at_a_pause(self) -> Ended:
        """Returns the held failures, unless they are in doubt and so had better be made again."""
        sure = [each for each in self._health.values() if not each.is_in_doubt]
        return [ended for each in sure for ended in each.release()]


class _Health:
    """What is known of one solver: whether it works, and which of its failures are in doubt."""

    def __init__(self, say: Callable[[str], None], probe_ids: Iterator[int]) -> None:
        self._say, self._probe_ids = say, probe_ids
        # The success that a probe repeats, after whether it was capped and its seconds.
        self._quickest: tuple[tuple[bool, float], Run] | None = None
        self._ended = self._failed = self._streak = 0
        self.held: Ended = []
        self._held_since = self._next_probe = 0.0
        self._down_since: float | None = None
        self._up_since = -math.inf
        self.probe: Run | None = None  # while one is queued or in progress

    @property
    def is_in_doubt(self) -> bool:
        return self.probe is not None or self.is_down

    @property
    def is_down(self) -> bool:
        return self._down_since is not None

    def sift(self, run: Run, outcome: Outcome, now: float) -> Ended:
        has_failed = outcome.failure not in (None, "infeasible")  # that one is an answer
        began = now - outcome.wall
        if run.phase == PROBE:
            return self._after_probe(run, outcome if has_failed else None, now)
        if outcome.fault and outcome.fault.whose != "solver":
            return [(run, outcome)]
        if not has_failed or self._quickest is None:
            # Until something has worked, a solver that cannot load is simply the user's error.
            outcome.fault = None
            self.count(run, outcome)
            # A run that began before an outage may end well during it, and so proves nothing.
            if self.is_in_doubt or (self.held and began < self._held_since):
                return [(run, outcome)]
            self._streak = 0
            return [*self.release(), (run, outcome)]
        if self.is_down or began < self._up_since:
            return [(run, replace(outcome, fault=OUTAGE))]
        self._held_since = self._held_since if self.held else now
        self.held.append((run, outcome))
        could_not_start = outcome.fault or outcome.failure == "start"
        self._streak += LONGEST_STREAK if could_not_start else 1
        return []

    def probe_to_make(self, now: float) -> Run | None:
        """Returns a run to make as a probe, if one is due."""
        is_due = now >= self._next_probe if self.is_down else self._streak >= self._odd_streak()
        if self.probe or self._quickest is None or not is_due:
            return None
        number = next(self._probe_ids)
        (was_capped, _), run = self._quickest
        cap = run.cap if was_capped else None  # or it might never end
        self.probe = replace(run, id=number, phase=PROBE, cap=cap, turn=None)
        return self.probe

    def overheld(
        self, running: Sequence[tuple[Run, float]], is_idle: bool, now: float, time_is_up: bool
    ) -> Ended:
        long_enough = 1 + 2 * max(outcome.wall for _, outcome in self.held)
        if self.probe:
            most = -1 if time_is_up else long_enough
            if not any(run is self.probe and seconds > most for run, seconds in running):
                return []
            self.probe, self._streak = None, 0
        elif (running or not is_idle) and now < self._held_since + long_enough:
            return []
        return self.release()

    def _after_probe(self, run: Run, failure: Outcome | None, now: float) -> Ended:
        if run is not self.probe:  # it was taken to work before it had ended
            return []
        self.probe, self._streak = None, 0
        if failure is None:
            if self.is_down:
                self._say("The solver works again. The runs that failed meanwhile are made again.")
                self._down_since, self._up_since = None, now - 1e-6
            return self.release()
        cause = f"the solver fails even in a run that worked before ({failure.error})"
        if self._down_since is None:
            self._down_since = now
            self._say(f"Warning: {cause}. Waiting for it to work again.")
        waited = now - self._down_since
        if waited >= min(max(PATIENCE * now, LEAST_PATIENCE), MOST_PATIENCE):
            raise MachineTrouble(
                f"{cause}, and has done so for {format_duration(waited)}. Those failures do not "
                "count"
            )
        self._next_probe = now + min(max(waited, 1), LONGEST_REST)
        held, self.held = self.held, []
        return [(run, replace(outcome, fault=OUTAGE)) for run, outcome in held]

    def release(self) -> Ended:
        held, self.held = self.held, []
        for run, outcome in held:
            self.count(run, outcome)
        return held

    def count(self, run: Run, outcome: Outcome) -> None:
        self._ended += 1
        if outcome.failure not in (None, "infeasible"):
            self._failed += 1
            return
        slowness = outcome.capped is not None, outcome.wall
        if not self._quickest or slowness < self._quickest[0]:
            self._quickest = slowness, run

    def _odd_streak(self) -> int:
        """Returns the length from which a streak is unlikely, at the study's rate of failures."""
        length = math.log(CHANCE) / math.log((self._failed + 1) / (self._ended + 2))
        return min(max(math.ceil(length), SHORTEST_STREAK), LONGEST_STREAK)
