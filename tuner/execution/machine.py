"""Finds the cores and memory that this process may use.

That includes the limits of its cgroups, which is how Linux restricts a container or a service.
"""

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
PROCESSORS = Path("/sys/devices/system/cpu")
# Memory is short when the free part is below both this share of the total and this many bytes.
SPARE_SHARE, MOST_SPARE = 0.05, 2**31
# For each version of cgroups: the file with the limit, the file with the current use, and the key
# in `memory.stat` for the part of that use which is only a cache.
MEMORY_FILES = {
    2: ("memory.max", "memory.current", "inactive_file"),
    1: ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
}


def usable_cores(physical: bool = False) -> int:
    """Returns how many whole cores this process may use, which is at least 1.

    With `physical`, the hyperthreads of one core count as one.
    """
    if hasattr(os, "sched_getaffinity"):
        threads = os.sched_getaffinity(0)
        cores: int | None = len(set(map(_core_of, threads)) if physical else threads)
    else:
        cores = psutil.cpu_count(logical=not physical)
    return max(1, math.floor(min([cores or 1, *_cpu_quotas()])))


def _core_of(thread: int) -> str:
    with contextlib.suppress(OSError):
        return (PROCESSORS / f"cpu{thread}/topology/thread_siblings_list").read_text()
    return str(thread)


def _cpu_quotas() -> Iterator[float]:
    """Yields the CPU quota, in cores, of each of this process's cgroups that has one."""
    for version, folder in _cgroups("cpu"):
        names = ["cpu.max"] if version == 2 else ["cpu.cfs_quota_us", "cpu.cfs_period_us"]
        with contextlib.suppress(OSError, ValueError):  # a quota of "max" means no limit
            quota, period = map(int, " ".join((folder / n).read_text() for n in names).split())
            if quota > 0:
                yield quota / period


def is_short_of_memory() -> bool:
    """Whether little memory is free, on the machine or under the limit of any of its cgroups."""
    return any(free < min(SPARE_SHARE * total, MOST_SPARE) for free, total in _memories())


def _memories() -> Iterator[tuple[int, int]]:
    """Yields the free and the total bytes of the machine, and of each cgroup with a lower limit."""
    machine = psutil.virtual_memory()
    yield machine.available, machine.total
    for version, folder in _cgroups("memory"):
        limit, use, cache = MEMORY_FILES[version]
        with contextlib.suppress(OSError, ValueError):
            if (total := int((folder / limit).read_text())) < machine.total:
                counts = dict(map(str.split, (folder / "memory.stat").read_text().splitlines()))
                yield total - int((folder / use).read_text()) + int(counts.get(cache, 0)), total


def _cgroups(controller: str) -> Iterator[tuple[int, Path]]:
    """Yields the version and the folder of this process's cgroup, and of each cgroup above it.

    In a container, the process's own folder may be missing, and only one above it may exist.
    """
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
    """Returns the host's name and its processor's model, as `host: processor`."""
    try:
        model = re.search(r"model name\s*: (.+)", Path("/proc/cpuinfo").read_text())
    except OSError:
        model = None
    return f"{socket.gethostname()}: {model[1] if model else platform.machine()}"
