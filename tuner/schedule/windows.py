"""Works out the windows of time in which a scheduled study may run.

Points in time are Unix times, unless their type says otherwise.
"""

import functools
import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta, tzinfo
from zoneinfo import ZoneInfo, available_timezones

from cronsim import CronSim, CronSimError
from tzlocal import get_localzone

from tuner.base.errors import InputError, brief, unknown

DAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
DAY = 86400  # in seconds
LOOKBACK = 32 * DAY  # a study without --until still makes up a start that it missed this long ago


@dataclass(frozen=True)
class Window:
    """A period in which a study may run. `end` is None if the study has no `--until`."""

    start: float
    end: float | None


@dataclass(frozen=True)
class Timing:
    """When a study may run, as the options of `tuner schedule add` give it.

    The starts come from either `at` with `days`, or `cron`. Without `timezone`, times are in the
    machine's time zone.
    """

    at: str | None = None
    until: str | None = None
    days: str | None = None
    cron: str | None = None
    timezone: str | None = None

    def check(self, now: float) -> None:
        """Raises InputError if the options are invalid, conflict, or give no start after `now`."""
        if (self.at is None) == (self.cron is None):
            raise InputError("give one of --at and --cron")
        if self.cron and self.days:
            raise InputError("goes with --at; a cron expression has its own days", key="--days")
        if (
            self.at
            and self.until
            and parse_clock(self.at, "--at") == parse_clock(self.until, "--until")
        ):
            raise InputError("is the same time as --at", key="--until")
        if self.following(now) is None:
            raise InputError("matches no future time", key="--cron")

    @property
    def zone(self) -> tzinfo:
        """The time zone of the schedule. Its name may be written in upper or lower case."""
        if self.timezone is None:
            return get_localzone()
        names = _zone_names()
        if self.timezone.lower() not in names:
            raise InputError(
                unknown("time zone", self.timezone, sorted(names.values())), key="--timezone"
            )
        return ZoneInfo(names[self.timezone.lower()])

    def open_at(self, now: float, added: float) -> Window | None:
        """Returns the latest window to have begun, if it is still open at `now`, or else None.

        A window without an end counts only if it began after the study was `added`.
        """
        since = now - 2 * DAY if self.until else max(added, now - LOOKBACK)
        begun = list(itertools.takewhile(lambda window: window.start <= now, self._after(since)))
        return begun[-1] if begun and (begun[-1].end or float("inf")) > now else None

    def following(self, now: float) -> Window | None:
        """Returns the first window that starts after `now`, or None if there is none."""
        return next(self._after(now), None)

    def _after(self, moment: float) -> Iterator[Window]:
        """Yields the windows that start after this moment, in order."""
        zone = self.zone
        until = parse_clock(self.until, "--until") if self.until else None
        for start in self._starts(datetime.fromtimestamp(moment, zone)):
            if start.timestamp() > moment:
                yield Window(start.timestamp(), None if until is None else next_time(until, start))

    def _starts(self, since: datetime) -> Iterator[datetime]:
        """Yields the start times from `since` on. The first may be earlier on the same day."""
        if self.cron is not None:
            try:
                yield from CronSim(self.cron, since)
            except CronSimError as error:
                raise InputError(
                    f"{brief(self.cron)} is not valid: {error}", key="--cron"
                ) from None
            return
        # Each date has exactly one start, even when daylight saving time begins or ends. If the
        # clocks skip the time, the start is late. If they repeat it, the first occurrence counts.
        clock, days = parse_clock(str(self.at), "--at"), parse_days(self.days or "mon-sun")
        dates: Iterator[date] = (since.date() + timedelta(days=n) for n in itertools.count())
        yield from (
            datetime.combine(day, clock, since.tzinfo) for day in dates if day.weekday() in days
        )

    def describe(self) -> str:
        """Returns the timing as short text, such as `mon-fri 22:00 to 06:30`."""
        start = f"cron {self.cron}" if self.cron else " ".join(filter(None, [self.days, self.at]))
        return " ".join(filter(None, [start, self.until and f"to {self.until}", self.timezone]))


@functools.cache
def _zone_names() -> dict[str, str]:
    """Maps each time zone's name in lower case to its proper spelling.

    It is cached because listing the zones opens every zone's file.
    """
    return {name.lower(): name for name in available_timezones()}


def next_time(clock: time, after: datetime) -> float:
    """Returns the first Unix time later than `after` at which the local time is `clock`."""
    end = datetime.combine(after.date(), clock, after.tzinfo)
    if end.time() <= after.time():
        end += timedelta(days=1)
    if end.timestamp() > after.timestamp():
        return end.timestamp()
    # A change to or from daylight saving time has put the end at or before `after`. So use the
    # interval that the two times of day have on an ordinary day.
    return (
        after.timestamp() + (end.replace(tzinfo=None) - after.replace(tzinfo=None)).total_seconds()
    )


def parse_clock(text: str, option: str) -> time:
    """Parses a time of day, such as `06:30`, `6.30` or `10pm`. `option` is named in errors."""
    match = re.fullmatch(r"(\d{1,2})(?:[:.](\d\d))?(?::(\d\d))?\s*([ap]m)?", text.strip().lower())
    if match and (match[2] or match[4]):
        hour, minute, second = (int(part or 0) for part in match.groups()[:3])
        if match[4] and 1 <= hour <= 12:
            hour = hour % 12 + 12 * (match[4] == "pm")
        if (hour < 24 or (hour, minute, second) == (24, 0, 0)) and minute < 60 and second < 60:
            return time(hour % 24, minute, second)
    raise InputError(f"should be a time such as 06:30, not {brief(text)}", key=option)


def parse_days(text: str) -> set[int]:
    """Parses days and ranges such as `mon-wed,sat` into weekday numbers, with Monday as 0."""
    days: set[int] = set()
    for part in text.lower().replace(" ", "").split(","):
        names = part.split("-", 1)
        for name in names:
            if name[:3] not in DAYS or not name.isalpha():
                raise InputError(unknown("day", name, DAYS), key="--days")
        first, last = DAYS.index(names[0][:3]), DAYS.index(names[-1][:3])
        days |= {(first + step) % 7 for step in range((last - first) % 7 + 1)}
    return days


def parse_deadline(text: str, now: float) -> float:
    """Parses the value of --until into a Unix time.

    The value is an ISO date and time, or a time of day, which means its next occurrence after
    `now`.
    """
    if not re.match(r"\d{4}-", text):
        return next_time(parse_clock(text, "--until"), datetime.fromtimestamp(now, get_localzone()))
    try:
        return datetime.fromisoformat(text).timestamp()
    except ValueError:
        cause = f"should be like 06:30 or 2027-01-31T06:30, not {brief(text)}"
        raise InputError(cause, key="--until") from None
