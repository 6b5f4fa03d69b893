"""Calls SLURM's commands, and parses what they print about a job."""

import re
import subprocess
from collections.abc import Mapping
from dataclasses import dataclass

from tuner.base.errors import MachineTrouble

# How long a SLURM command may take. It is long because the commands retry by themselves while
# SLURM's controller is busy.
TIMEOUT_SECONDS = 120


class SlurmError(MachineTrouble):
    """Raised when a SLURM command is missing, fails or hangs. The message has what it printed."""


def call(
    *words: str, text: str = "", environment: Mapping[str, str] | None = None
) -> subprocess.CompletedProcess[str]:
    """Runs a SLURM command with `text` on its standard input. Raises SlurmError if it fails."""
    try:
        done = subprocess.run(
            words,
            input=text,
            env=environment,
            capture_output=True,
            text=True,
            errors="surrogateescape",
            timeout=TIMEOUT_SECONDS,
        )
    except FileNotFoundError:
        raise SlurmError(f"{words[0]} is not on the PATH") from None
    except (OSError, subprocess.TimeoutExpired) as error:
        cause = getattr(error, "strerror", f"no answer in {TIMEOUT_SECONDS} s")
        raise SlurmError(f"{words[0]}: {cause}") from None
    if done.returncode:
        said = (done.stderr or done.stdout).strip()
        raise SlurmError(said or f"{words[0]} exited with status {done.returncode}")
    return done


@dataclass(frozen=True)
class JobFacts:
    """What `scontrol show job` says about a job."""

    state: str  # COMPLETING for any job that is being ended, whatever the cause
    reason: str
    was_preempted: bool
    may_requeue: bool
    restarts: int  # how often the job has been requeued
    limit: float  # the time limit in seconds, or infinity
    elapsed: float  # the seconds for which the job has run
    log: str  # the path of the job's standard output
    nodes: str  # in SLURM's short form, which `node_names` expands


def job_facts(job: str, *options: str) -> JobFacts:
    """Asks SLURM about the job with this number. `options` are passed to scontrol."""
    text = call("scontrol", *options, "show", "job", job).stdout

    def field(name: str, value: str = r"\S*") -> str:
        found = re.search(rf"\s{name}=({value})", text)
        return found[1] if found else ""

    return JobFacts(
        field("JobState"),
        field("Reason"),
        field("PreemptTime") not in ("", "None"),
        field("Requeue") == "1",
        int(field("Restarts", r"\d*") or 0),
        _seconds(field("TimeLimit")),
        _seconds(field("RunTime")),
        field("StdOut", ".*"),
        field("NodeList"),
    )


def node_names(listed: str) -> list[str]:
    """Expands SLURM's short form of a list of nodes, such as `node[1-3]`, into their names."""
    return call("scontrol", "show", "hostnames", listed).stdout.split()


def _seconds(duration: str) -> float:
    """Converts SLURM's `[days-]hours:minutes:seconds` to seconds, and other text to infinity."""
    found = re.fullmatch(r"(?:(\d+)-)?(\d+):(\d+):(\d+)", duration)
    if not found:  # UNLIMITED
        return float("inf")
    days, hours, minutes, seconds = map(int, found.groups("0"))
    return 86_400 * days + 3600 * hours + 60 * minutes + seconds
