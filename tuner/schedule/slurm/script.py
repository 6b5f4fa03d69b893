"""Writes the batch script that runs a study in a SLURM job."""

import re
import shlex
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from tuner.base.errors import InputError
from tuner.ledger.home import Home
from tuner.schedule.drivers import tuner_command

# The environment variable that passes the webhook to the job. The address may be a secret, and
# anyone on a node can read a command line.
WEBHOOK = "TUNER_WEBHOOK"
# The options of sbatch that are refused: they would start several jobs, or replace the script.
REFUSED = re.compile(r"-a|--array\b|--wrap\b")


@dataclass(frozen=True)
class Order:
    """The arguments of `tuner slurm`, in a form that stays valid in every job of the chain.

    For example, the study's path is absolute, and `until` is a fixed time and not a time of day.
    """

    source: str
    name: str
    home: Home
    workers: int | None
    until: float | None  # Unix time
    notify: str | None
    webhook: str | None
    sbatch_options: Sequence[str]

    def command(self, command: str, **more: object) -> list[str]:
        """Returns the command line of `tuner COMMAND` for this study, with `more` as options."""
        own = {"name": self.name, "home": self.home.path, "workers": self.workers}
        return tuner_command(command, self.source, self.until, **own, **more)


def check_options(options: Sequence[str]) -> None:
    """Raises InputError if the words after `--` are not sbatch options that a study can use."""
    for word in options:
        if REFUSED.match(word):
            raise InputError("cannot be used: the study needs one job of its own", key=word)
        if "\n" in word:
            raise InputError(f"an option of sbatch cannot have a line break: {word!r}")
    if options and not options[0].startswith("-"):
        raise InputError(f"give one study, and only sbatch's options after --, not {options[0]!r}")


def job_script(order: Order, standalone: bool) -> str:
    """Returns the text of the batch script.

    A `standalone` script is one that the user submits by hand, so it has the user's sbatch options
    as #SBATCH directives. Otherwise the caller puts them on sbatch's command line, where they also
    take precedence over sbatch's environment variables.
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
    elif order.webhook:  # this is safe, since SLURM shows a script only to its owner
        lines.append(f"export {WEBHOOK}={shlex.quote(order.webhook)}")
    return "\n".join([*lines, command, ""])


def _directives(options: Sequence[str]) -> list[str]:
    """Groups command-line words into #SBATCH directives, each an option with its value."""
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
    """Quotes a word for an #SBATCH directive, whose rules differ from the shell's."""
    if re.fullmatch(r"[^\s#\"'\\]+", word):
        return word
    return '"' + re.sub(r'(["\\])', r"\\\1", word) + '"'
