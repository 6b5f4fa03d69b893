"""Parses and formats durations and sizes as people write them, such as `8h` or `2GB`."""

from __future__ import annotations

import re
from typing import Any

from tuner.base.errors import brief

# The metrics that are run times. The tuner measures them, unless the solver reports them itself.
TIMES = ("seconds", "cpu_seconds")
# What an Optuna objective passes to `set_constraint` is a metric with this before its name.
SET_CONSTRAINT = "set_constraint."
_SECONDS = {"ms": 0.001, "s": 1, "sec": 1, "second": 1, "m": 60, "min": 60, "minute": 60}
_SECONDS |= {"h": 3600, "hr": 3600, "hour": 3600, "d": 86400, "day": 86400, "": 1}
_BYTES = {"k": 2**10, "m": 2**20, "g": 2**30, "t": 2**40}
_AMOUNT = re.compile(r"\s*(\d+\.?\d*|\.\d+)\s*([a-z]*)")
LONGEST_DURATION = 10 * 365 * 86400  # ten years, in seconds


def parse_duration(value: Any) -> float:
    """Returns a duration in seconds, from a number of seconds or text such as `90s` or `1h30m`.

    Raises ValueError unless it is above 0 and at most ten years.
    """
    seconds = value if type(value) in (int, float) else 0
    if isinstance(value, str) and len(value) < 50 and not _AMOUNT.sub("", value.lower()).strip():
        for amount, unit in _AMOUNT.findall(value.lower()):
            scale = _SECONDS.get(unit, _SECONDS.get(unit.removesuffix("s"), float("nan")))
            seconds += float(amount) * scale
    if not 0 < seconds <= LONGEST_DURATION:
        raise ValueError(f"should be a duration above 0, such as 90s or 8h, not {brief(value)}")
    return float(seconds)


def parse_size(value: Any) -> int:
    """Returns a size in bytes, from text such as `500MB` or `2 GiB`, or raises ValueError.

    Units are powers of 1024, with or without the `i`.
    """
    match = re.fullmatch(r"(\d{1,9}(?:\.\d+)?)\s*([kmgt])(?:i?b)?", str(value).strip().lower())
    if not match or not float(match[1]):
        raise ValueError(f"should be a size with a unit, such as 500MB or 2GB, not {brief(value)}")
    return int(float(match[1]) * _BYTES[match[2]])


def format_duration(seconds: float) -> str:
    """Returns a rounded duration for a message, such as `0.25 s`, `45 min` or `2 h 05 min`."""
    if seconds < 10:
        return f"{seconds:.2g} s"
    if seconds < 120:
        return f"{seconds:.0f} s"
    minutes = round(seconds / 60)
    return f"{minutes} min" if minutes < 120 else f"{minutes // 60} h {minutes % 60:02} min"
