"""The cores and memory that this process may use, within the limits of its cgroups."""

import contextlib
import math
import os
import platform
import re
import socket
from collections.abc import Iterator
from pathlib import Path

import psutil

CGROUPS, MEMBERSHIP = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")
SPARE_SHARE, MOST_SPARE = 0.05, 2**31  # memory, below which a machine is short of it
MEMORY_FILES = {  # by version: the limit, the use, and the part of it that is only a cache
    2: ("memory.max", "memory.current", "inactive_file"),
    1: ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
}


def usable_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return max(1, math.floor(min([cores or 1, *_cpu_quotas()])))


def _cpu_quotas() -> Iterator[float]:
    for version, folder in _cgroups("cpu"):
        names = ["cpu.max"] if version == 2 else ["cpu.cfs_quota_us", "cpu.cfs_period_us"]
        with contextlib.suppress(OSError, ValueError):  # "max" is no number, and no limit
            quota, period = map(int, " ".join((folder / n).read_text() for n in names).split())
            if quota > 0:
                yield quota / period


def is_short_of_memory() -> bool:
    return any(free < min(SPARE_SHARE * total, MOST_SPARE) for free, total in _memories())


def _memories() -> Iterator[tuple[int, int]]:
    """The bytes that are free and in all: on the machine, and under each limit."""
    machine = psutil.virtual_memory()
    yield machine.available, machine.total
    for version, folder in _cgroups("memory"):
        limit, use, cache = MEMORY_FILES[version]
        with contextlib.suppress(OSError, ValueError):
            if (total := int((folder / limit).read_text())) < machine.total:
                counts = dict(map(str.split, (folder / "memory.stat").read_text().splitlines()))
                yield total - int((folder / use).read_text()) + int(counts.get(cache, 0)), total


def _cgroups(controller: str) -> Iterator[tuple[int, Path]]:
    """This process's cgroup and those above it, which in a container may be all that shows."""
    try:
        lines = MEMBERSHIP.read_text().splitlines()
    except OSError:
        return
    for line in lines:
        _, controllers, path = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            own = Path(path.lstrip("/"))
            for folder in (own, *own.parents):
                yield (1, CGROUPS / controller / folder) if controllers else (2, CGROUPS / folder)


def describe_machine() -> str:
    """`host: processor`."""
    try:
        model = re.search(r"model name\s*: (.+)", Path("/proc/cpuinfo").read_text())
    except OSError:
        model = None
    return f"{socket.gethostname()}: {model[1] if model else platform.machine()}"
