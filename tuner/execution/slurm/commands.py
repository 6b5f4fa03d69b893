"""Calls SLURM's commands, and parses what they print about a job."""

import re
import subprocess
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TypeVar

from tuner.base.errors import MachineTrouble

TIMEOUT_SECONDS = 120  # how long a SLURM command may take
# SLURM's commands try again to connect, but give up on a reply that is late.
BUSY = re.compile(r"timed out|no answer|unable to contact|zero bytes|connect|try again", re.I)
WAITS = (2, 5, 15)  # the seconds between the tries of a question that must have an answer

Answer = TypeVar("Answer")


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


def is_busy(error: SlurmError) -> bool:
    """Whether the controller may well answer later."""
    return bool(BUSY.search(str(error)))


def patiently(question: Callable[[], Answer]) -> Answer:
    """Returns the answer, and asks again a few times while the controller is busy."""
    for wait in WAITS:
        try:
            return question()
        except SlurmError as error:
            if not is_busy(error):
                raise
        time.sleep(wait)
    return question()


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
    gpus: dict[str, int]  # on each node of such a list, once the job has its nodes


def job_facts(job: str, *options: str) -> JobFacts:
    """Asks SLURM about the job with this number. `options` are passed to scontrol."""
    text = call("scontrol", *options, "--details", "show", "job", job).stdout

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
        {
            listed: sum(map(int, re.findall(r"\bgpu:(?:[^:(,]+:)?(\d+)(?=[(,]|$)", granted)))
            for listed, granted in re.findall(r"\sNodes=(\S+) CPU_IDs=.* GRES=(\S*)", text)
        },
    )


def node_names(listed: str) -> list[str]:
    """Expands SLURM's short form of a list of nodes, such as `node[1-3]`, into their names."""
    return call("scontrol", "show", "hostnames", listed).stdout.split()


def threads_per_core(listed: str) -> dict[str, int]:
    """Returns for each of these nodes how many of SLURM's CPUs are one core."""
    found = {}
    for line in call("scontrol", "--oneliner", "show", "node", listed).stdout.splitlines():
        own = dict(re.findall(r"\b(NodeName|CPUTot|Sockets|CoresPerSocket)=(\S+)", line))
        if len(own) == 4:
            cores = int(own["Sockets"]) * int(own["CoresPerSocket"])
            found[own["NodeName"]] = max(int(own["CPUTot"]) // cores, 1)
    return found


def _seconds(duration: str) -> float:
    """Converts SLURM's `[days-]hours:minutes:seconds` to seconds, and other text to infinity."""
    found = re.fullmatch(r"(?:(\d+)-)?(\d+):(\d+):(\d+)", duration)
    if not found:  # UNLIMITED
        return float("inf")
    days, hours, minutes, seconds = map(int, found.groups("0"))
    return 86_400 * days + 3600 * hours + 60 * minutes + seconds
