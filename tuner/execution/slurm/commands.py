"""Calls SLURM's commands, and reads what they say of a job."""

import re
import subprocess
from collections.abc import Mapping
from dataclasses import dataclass

from tuner.base.errors import MachineTrouble

PATIENCE = 120  # seconds; the commands themselves try again while the controller is busy


class SlurmError(MachineTrouble):
    """A command is missing, or refused. The message has its own words."""


def call(
    *words: str, text: str = "", environment: Mapping[str, str] | None = None
) -> subprocess.CompletedProcess[str]:
    try:
        done = subprocess.run(
            words,
            input=text,
            env=environment,
            capture_output=True,
            text=True,
            errors="surrogateescape",
            timeout=PATIENCE,
        )
    except FileNotFoundError:
        raise SlurmError(f"{words[0]} is not on the PATH") from None
    except (OSError, subprocess.TimeoutExpired) as error:
        cause = getattr(error, "strerror", f"no answer in {PATIENCE} s")
        raise SlurmError(f"{words[0]}: {cause}") from None
    if done.returncode:
        said = (done.stderr or done.stdout).strip()
        raise SlurmError(said or f"{words[0]} exited with status {done.returncode}")
    return done


@dataclass(frozen=True)
class JobFacts:
    state: str  # COMPLETING for any job that is being ended, whatever the cause
    reason: str
    was_preempted: bool
    may_requeue: bool
    restarts: int
    limit: float  # seconds, or infinity
    elapsed: float
    log: str
    nodes: str  # in SLURM's short form


def job_facts(job: str, *options: str) -> JobFacts:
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
    return call("scontrol", "show", "hostnames", listed).stdout.split()


def _seconds(duration: str) -> float:
    found = re.fullmatch(r"(?:(\d+)-)?(\d+):(\d+):(\d+)", duration)
    if not found:  # UNLIMITED
        return float("inf")
    days, hours, minutes, seconds = map(int, found.groups("0"))
    return 86_400 * days + 3600 * hours + 60 * minutes + seconds
