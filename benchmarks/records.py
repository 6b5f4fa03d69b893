"""Keeps the benchmarks' raw results in benchmarks/results, as one line of JSON for each record.

Every record names the commit that was measured. A peer's record also names the peer's version.
Records are only ever added, so a file can hold the results of several commits.
"""

import functools
import hashlib
import json
import math
import subprocess
from collections.abc import Callable
from importlib import metadata
from pathlib import Path
from typing import Any

CHECKOUT = Path(__file__).resolve().parent.parent
RESULTS = CHECKOUT / "benchmarks/results"
OUTPUT = CHECKOUT / "benchmarks/output"  # for caches and plots, which git ignores
# What the benchmarks measure. A change to anything else leaves their results valid.
MEASURED = ("tuner", "solvers", "studies", "instances", "constraints.txt")
DIGITS = 9

Record = dict[str, Any]


class Recorder:
    """Reads and adds the records of one file, such as "search/real/minisat".

    A record's key is the fields that say which measurement it is, such as a method and a seed.

        record = Recorder("capping/minisat").once({"method": "ours", "seed": 1}, measure)
    """

    def __init__(self, name: str) -> None:
        self.file = RESULTS / f"{name}.jsonl"

    def all(self) -> list[Record]:
        """Returns every record, the oldest first."""
        if not self.file.exists():
            return []
        return [json.loads(line) for line in self.file.read_text("utf-8").splitlines()]

    def latest(self, commit: str | None = None) -> list[Record]:
        """Returns our records of one commit, and each peer's records of its last version.

        The commit is the one that was measured last, unless another is given.
        """
        records = self.all()
        ours = [record["commit"] for record in records if "peer" not in record]
        wanted = commit or (ours[-1] if ours else None)
        peers = [record["peer"] for record in records if "peer" in record]
        last_versions = {peer.rpartition(" ")[0]: peer for peer in peers}.values()
        return [
            record
            for record in records
            if (record["peer"] in last_versions if "peer" in record else record["commit"] == wanted)
        ]

    def find(self, key: Record, peer: str | None = None) -> Record | None:
        """Returns the record with this key, if the present code has been measured.

        A peer does not depend on our code, so its record may be of any commit.
        """
        records = self.all()
        source = {"peer": peer} if peer else {"commit": _commit_for(records), "peer": None}
        wanted = (_plain(key) | source).items()
        return next((r for r in records if all(r.get(k) == v for k, v in wanted)), None)

    def add(self, fields: Record, peer: str | None = None) -> Record:
        """Adds a record, prints it, and returns it as it will be read back."""
        source = {"commit": _commit_for(self.all())}
        if peer:
            source["peer"] = peer
        line = json.dumps(source | _plain(fields), ensure_ascii=False)
        self.file.parent.mkdir(parents=True, exist_ok=True)
        # A single unbuffered write, so that the lines of several processes do not mix.
        with self.file.open("ab", buffering=0) as file:
            file.write(f"{line}\n".encode())
        print(f"{self.file.stem}: {line}", flush=True)
        return json.loads(line)

    def once(self, key: Record, measure: Callable[[], Record], peer: str | None = None) -> Record:
        """Returns the record with this key. If there is none, `measure` gives its other fields."""
        return self.find(key, peer) or self.add(key | measure(), peer)


def package_version(name: str) -> str:
    """Returns a Python package's name and version, as a record names a peer."""
    return f"{name} {metadata.version(name)}"


@functools.cache
def measured_commit() -> str:
    """Returns the checkout's commit, then "+" and a digest of any uncommitted changes."""
    found = _git("rev-parse", "--short=7", "HEAD")
    if found.returncode:
        raise SystemExit("The benchmarks need a git checkout, to name the commit they measure.")
    commit = found.stdout.decode().strip()
    if changes := _git("diff", "HEAD", "--", *MEASURED).stdout:
        return f"{commit}+{hashlib.sha256(changes).hexdigest()[:6]}"
    return commit


def _plain(value: Any) -> Any:
    """Returns the value in JSON's types, with rounded numbers and None for NaN and infinity."""
    if hasattr(value, "tolist"):  # NumPy's arrays and numbers
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    if isinstance(value, float):
        return float(f"{value:.{DIGITS}g}") if math.isfinite(value) else None
    return value


def _commit_for(records: list[Record]) -> str:
    """Returns the commit to name in a record that is added to these.

    An earlier record's commit is kept while the measured code is the same, so that committing
    some results, or a page of the manual, does not start the benchmark over.
    """
    earlier = dict.fromkeys(record["commit"] for record in records[::-1] if "peer" not in record)
    return next(filter(_is_checked_out, earlier), None) or measured_commit()


@functools.cache
def _is_checked_out(commit: str) -> bool:
    if "+" in commit:
        return commit == measured_commit()
    return _git("diff", "--quiet", commit, "--", *MEASURED).returncode == 0


def _git(*words: str) -> subprocess.CompletedProcess[bytes]:
    return subprocess.run(["git", *words], cwd=CHECKOUT, capture_output=True)
