"""Measures how long the workers of a repeatable study wait for each other."""

MOST_IDLE = 0.2  # of their time
LEAST_SECONDS = 10  # to judge by
ADVICE = "Workers were idle for"


class Idleness:
    def __init__(self, now: float) -> None:
        self._last = now
        self._seconds = self._idle = 0.0

    def note(self, now: float, idle_share: float | None) -> None:
        """The share since the last call, or None for a time that should not count."""
        if idle_share is not None:
            self._seconds += now - self._last
            self._idle += idle_share * (now - self._last)
        self._last = now

    def warning(self, after: float = LEAST_SECONDS) -> str | None:
        if self._seconds < after or self._idle <= MOST_IDLE * self._seconds:
            return None
        return (
            f"{ADVICE} {100 * self._idle / self._seconds:.0f} % of the search, waiting for slower "
            "runs so that its results repeat. `repeatable: false` keeps them busy, and may be "
            "added on resuming."
        )
