"""The job script."""

import re
import shlex
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from tuner.base.errors import InputError
from tuner.ledger.home import Home
from tuner.schedule.drivers import tuner_command

WEBHOOK = "TUNER_WEBHOOK"  # it may be a secret, and anyone on a node can read a command line
REFUSED = re.compile(r"-a|--array\b|--wrap\b")


@dataclass(frozen=True)
class Order:
    """What `tuner slurm` was asked to do, in words that hold in any job."""

    source: str
    name: str
    home: Home
    workers: int | None
    until: float | None  # Unix time
    notify: str | None
    webhook: str | None
    sbatch_options: Sequence[str]

    def command(self, command: str, **more: object) -> list[str]:
        own = {"name": self.name, "home": self.home.path, "workers": self.workers}
        return tuner_command(command, self.source, self.until, **own, **more)


def check_options(options: Sequence[str]) -> None:
    for word in options:
        if REFUSED.match(word):
            raise InputError("would not give the study one job of its own", key=word)
        if "\n" in word:
            raise InputError(f"an option of sbatch cannot have a line break: {word!r}")
    if options and not options[0].startswith("-"):
        raise InputError(f"give one study, and only sbatch's options after --, not {options[0]!r}")


def job_script(order: Order, standalone: bool) -> str:
    """A standalone script has the user's options as directives. Otherwise they go on sbatch's
    command line, where they also outrank its environment variables.
    """
    directives = [
        f"--job-name={_quoted(order.name)}",
        f"--chdir={_quoted(str(Path.cwd()))}",
        f"--output={_quoted(order.name.replace('%', '%%') + '.slurm.log')}",
        "--open-mode=append",
        "--export=ALL",
        "--no-kill  # a lost node does not end the job",
        "--requeue",
        *(_directives(order.sbatch_options) if standalone else ()),
    ]
    command = f'exec {shlex.join(order.command("slurm", notify=order.notify))} --in-job "$0"'
    if order.sbatch_options and not standalone:
        command += f" -- {shlex.join(order.sbatch_options)}"
    lines = ["#!/bin/bash", *(f"#SBATCH {directive}" for directive in directives), ""]
    if order.webhook and standalone:
        lines.append(
            f"# The webhook may be a secret: export it as {WEBHOOK}, and then submit this."
        )
    elif order.webhook:  # SLURM shows a script to its owner alone
        lines.append(f"export {WEBHOOK}={shlex.quote(order.webhook)}")
    return "\n".join([*lines, command, ""])


def _directives(options: Sequence[str]) -> list[str]:
    """A line for each option, with its value."""
    lines: list[str] = []
    for word in options:
        if word == ":":
            lines.append("hetjob")
        elif word.startswith("-") or not lines:
            lines.append(_quoted(word))
        else:
            lines[-1] += f" {_quoted(word)}"
    return lines


def _quoted(word: str) -> str:
    """As sbatch reads a directive, which is not as the shell does."""
    if re.fullmatch(r"[^\s#\"'\\]+", word):
        return word
    return '"' + re.sub(r'(["\\])', r"\\\1", word) + '"'
