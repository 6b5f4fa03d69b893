"""Measures how long the workers of a repeatable study wait for each other."""

MOST_IDLE = 0.2  # the share of their time that workers may be idle without a warning
LEAST_SECONDS = 10  # a shorter measurement is too little to judge by
ADVICE = "Workers were idle for"  # the start of the warning, by which a stored one is recognised


class Idleness:
    """Adds up the workers' idle time. Each `now` is the study's elapsed seconds."""

    def __init__(self, now: float) -> None:
        self._last = now
        self._seconds = self._idle = 0.0

    def note(self, now: float, idle_share: float | None) -> None:
        """Records the share of the workers that were idle since the last call.

        If `idle_share` is None, that period is left out of the measurement.
        """
        if idle_share is not None:
            self._seconds += now - self._last
            self._idle += idle_share * (now - self._last)
        self._last = now

    def warning(self, after: float = LEAST_SECONDS) -> str | None:
        """Returns a warning if the workers were idle too much, over at least `after` seconds."""
        if self._seconds < after or self._idle <= MOST_IDLE * self._seconds:
            return None
        return (
            f"{ADVICE} {100 * self._idle / self._seconds:.0f} % of the search, waiting for slower "
            "runs so that its results repeat. `repeatable: false` keeps them busy, and may be "
            "added on resuming."
        )
