"""A day of equal periods, which repeats. A load takes the dock for one period."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

DAY = 24 * 60
Window = tuple[int, int]  # opening and closing, in minutes after midnight


def as_clock(minute: int) -> str:
    return "{:02}:{:02}".format(*divmod(minute % DAY, 60))


def is_open(windows: tuple[Window, ...], minute: int) -> bool:
    """A window that closes when it opens is always open."""
    return any(
        (minute - opens) % DAY < ((closes - opens) % DAY or DAY) for opens, closes in windows
    )


@dataclass(frozen=True)
class Centre:
    name: str
    trips: int
    travel: int  # periods, one way
    unload: int  # periods
    windows: tuple[Window, ...]

    @property
    def round_trip(self) -> int:
        return 1 + 2 * self.travel + self.unload


@dataclass(frozen=True)
class Problem:
    name: str
    start: int  # of period 0, in minutes after midnight
    period: int  # minutes
    shift: int  # periods
    dock: tuple[Window, ...]
    centres: tuple[Centre, ...]
    order: tuple[int, ...] | None  # in which the greedy algorithm first takes the centres, from 0
    evens_workloads: bool = False  # whether their deviation breaks ties, not the utilisation

    @property
    def periods(self) -> int:
        return DAY // self.period

    @property
    def busy(self) -> int:
        return sum(centre.trips * centre.round_trip for centre in self.centres)

    def minute(self, period: int) -> int:
        """After the first day's midnight."""
        return self.start + period * self.period

    def clock(self, period: int) -> str:
        return as_clock(self.minute(period))

    @cached_property
    def allowed(self) -> np.ndarray:
        """[centre, period]: whether a truck loaded then finds both the dock and the centre open."""
        dock = [is_open(self.dock, self.minute(period)) for period in range(self.periods)]
        return np.array(
            [
                [is_open(c.windows, self.minute(p + 1 + c.travel)) for p in range(self.periods)]
                for c in self.centres
            ]
        ) & np.array(dock)
