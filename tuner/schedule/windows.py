"""The stretches of time in which a scheduled study may run. Moments are Unix times."""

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
DAY = 86400
LOOKBACK = 32 * DAY  # how late a start without an end is still made up


@dataclass(frozen=True)
class Window:
    start: float
    end: float | None


@dataclass(frozen=True)
class Timing:
    """Either `at` with `days`, or `cron`. Without a time zone, it is the machine's."""

    at: str | None = None
    until: str | None = None
    days: str | None = None
    cron: str | None = None
    timezone: str | None = None

    def check(self, now: float) -> None:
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
            raise InputError("never comes", key="--cron")

    @property
    def zone(self) -> tzinfo:
        if self.timezone is None:
            return get_localzone()
        names = _zone_names()
        if self.timezone.lower() not in names:
            raise InputError(
                unknown("time zone", self.timezone, sorted(names.values())), key="--timezone"
            )
        return ZoneInfo(names[self.timezone.lower()])

    def open_at(self, now: float, added: float) -> Window | None:
        """The latest window that has begun and not ended."""
        since = now - 2 * DAY if self.until else max(added, now - LOOKBACK)
        begun = list(itertools.takewhile(lambda window: window.start <= now, self._after(since)))
        return begun[-1] if begun and (begun[-1].end or float("inf")) > now else None

    def following(self, now: float) -> Window | None:
        return next(self._after(now), None)

    def _after(self, moment: float) -> Iterator[Window]:
        zone = self.zone
        until = parse_clock(self.until, "--until") if self.until else None
        for start in self._starts(datetime.fromtimestamp(moment, zone)):
            if start.timestamp() > moment:
                yield Window(start.timestamp(), None if until is None else next_time(until, start))

    def _starts(self, since: datetime) -> Iterator[datetime]:
        if self.cron is not None:
            try:
                yield from CronSim(self.cron, since)
            except CronSimError as error:
                raise InputError(
                    f"{brief(self.cron)} is not valid: {error}", key="--cron"
                ) from None
            return
        # One start for each date: a time that the clocks skip comes late, and one that they
        # repeat comes the first time.
        clock, days = parse_clock(str(self.at), "--at"), parse_days(self.days or "mon-sun")
        dates: Iterator[date] = (since.date() + timedelta(days=n) for n in itertools.count())
        yield from (
            datetime.combine(day, clock, since.tzinfo) for day in dates if day.weekday() in days
        )

    def describe(self) -> str:
        start = f"cron {self.cron}" if self.cron else " ".join(filter(None, [self.days, self.at]))
        return " ".join(filter(None, [start, self.until and f"to {self.until}", self.timezone]))


@functools.cache
def _zone_names() -> dict[str, str]:
    """The time zones by their lower case. Cached, since listing them opens every zone's file."""
    return {name.lower(): name for name in available_timezones()}


def next_time(clock: time, after: datetime) -> float:
    """When the clocks next show this time."""
    end = datetime.combine(after.date(), clock, after.tzinfo)
    if end.time() <= after.time():
        end += timedelta(days=1)
    if end.timestamp() > after.timestamp():
        return end.timestamp()
    # A change of the clocks swallowed the stretch between them, which keeps its usual length.
    return (
        after.timestamp() + (end.replace(tzinfo=None) - after.replace(tzinfo=None)).total_seconds()
    )


def parse_clock(text: str, option: str) -> time:
    match = re.fullmatch(r"(\d{1,2})(?:[:.](\d\d))?(?::(\d\d))?\s*([ap]m)?", text.strip().lower())
    if match and (match[2] or match[4]):
        hour, minute, second = (int(part or 0) for part in match.groups()[:3])
        if match[4] and 1 <= hour <= 12:
            hour = hour % 12 + 12 * (match[4] == "pm")
        if (hour < 24 or (hour, minute, second) == (24, 0, 0)) and minute < 60 and second < 60:
            return time(hour % 24, minute, second)
    raise InputError(f"should be a time such as 06:30, not {brief(text)}", key=option)


def parse_days(text: str) -> set[int]:
    """The weekdays' numbers in a list of days and ranges, such as `mon-wed,sat`."""
    days: set[int] = set()
    for part in text.lower().replace(" ", "").split(","):
        names = part.split("-", 1)
        for name in (name for name in names if name[:3] not in DAYS or not name.isalpha()):
            raise InputError(unknown("day", name, DAYS), key="--days")
        first, last = DAYS.index(names[0][:3]), DAYS.index(names[-1][:3])
        days |= {(first + step) % 7 for step in range((last - first) % 7 + 1)}
    return days


def parse_deadline(text: str, now: float) -> float:
    """The next such time of day, or a whole ISO date and time."""
    if not re.match(r"\d{4}-", text):
        return next_time(parse_clock(text, "--until"), datetime.fromtimestamp(now, get_localzone()))
    try:
        return datetime.fromisoformat(text).timestamp()
    except ValueError:
        cause = f"should be like 06:30 or 2027-01-31T06:30, not {brief(text)}"
        raise InputError(cause, key="--until") from None
