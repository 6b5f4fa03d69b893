"""Tells the user how a night or a job went, by a command or a webhook of their choice."""

import json
import os
import shlex
import shutil
import subprocess
import urllib.request
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from http.client import HTTPException
from pathlib import Path

from tuner.base.errors import InputError

PATIENCE = 30  # seconds


@dataclass(frozen=True)
class Recipients:
    command: Sequence[str] = ()
    webhook: str | None = None
    folder: str = "."  # where the command runs
    environment: Mapping[str, str] = field(default_factory=dict)


def read_recipients(command: str | None, webhook: str | None) -> Recipients:
    if webhook and not webhook.startswith(("http://", "https://")):
        raise InputError("should start with http:// or https://", key="--webhook")
    try:
        words = shlex.split(command or "")
    except ValueError as error:
        raise InputError(f"cannot be split into words: {error}", key="--notify") from None
    if command and not (words and shutil.which(words[0])):
        raise InputError(f"there is no program to run in {command!r}", key="--notify")
    return Recipients(words, webhook)


def notify(to: Recipients, study: Path, status: str, summary: str) -> list[str]:
    """`study` is its folder. Returns what went wrong, which never holds up a study."""
    report = study / "report.html"
    facts = {"name": study.name, "status": status, "report": str(report) * report.exists()}
    problems = []
    if to.command:
        environment = {f"TUNER_{name.upper()}": value for name, value in facts.items()}
        try:
            subprocess.run(
                to.command,
                input=f"{summary}\n".encode(),
                env={**os.environ, **to.environment, **environment},
                cwd=to.folder if os.path.isdir(to.folder) else None,
                stdout=subprocess.DEVNULL,
                timeout=PATIENCE,
                check=True,
            )
        except (OSError, subprocess.SubprocessError) as error:
            problems.append(f"the notify command failed: {error}")
    if to.webhook:
        body = json.dumps({"text": summary, **facts}).encode()
        try:
            request = urllib.request.Request(to.webhook, body, {"Content-Type": "application/json"})
            urllib.request.urlopen(request, timeout=PATIENCE).close()
        except (OSError, ValueError, HTTPException) as error:
            problems.append(f"the webhook failed: {error}")
    return problems
