"""Real cgroups for tests, made inside the test's own, so that they can only tighten its limits."""

import contextlib
import uuid
from pathlib import Path

import pytest

from tests.helpers import wait_until


@contextlib.contextmanager
def cgroup(controller, version_1, version_2):
    """Its folder, and words that put the command after them in it. The dicts are its settings."""
    lines = [line.split(":", 2) for line in Path("/proc/self/cgroup").read_text().splitlines()]
    old = [f"{controller}{path}" for _, names, path in lines if controller in names.split(",")]
    own = old[0] if old else lines[-1][2].lstrip("/")
    folder = Path("/sys/fs/cgroup", own, f"test-{uuid.uuid4().hex[:8]}")
    try:
        try:
            folder.mkdir()
            for name, value in (version_1 if old else version_2).items():
                (folder / name).write_text(str(value))
        except OSError:
            pytest.skip(f"this user cannot make a {controller} cgroup")
        yield folder, ["sh", "-c", f'echo $$ > {folder}/cgroup.procs && exec "$@"', "sh"]
    finally:
        if folder.exists():
            wait_until(lambda: not (folder / "cgroup.procs").read_text())
            folder.rmdir()
