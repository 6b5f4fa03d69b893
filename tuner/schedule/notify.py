"""Tells the user how a night or a job went, by a command or a webhook of their choice."""

import base64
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
from tuner.base.secrets import split_login

TIMEOUT_SECONDS = 30  # how long the notify command or the webhook may take


@dataclass(frozen=True)
class Recipients:
    """Where notifications go: to a command, to a webhook, to both or to neither."""

    command: Sequence[str] = ()
    webhook: str | None = None
    folder: str = "."  # where the command runs
    environment: Mapping[str, str] = field(default_factory=dict)


def read_recipients(command: str | None, webhook: str | None) -> Recipients:
    """Checks the values of --notify and --webhook, and returns them as recipients."""
    if webhook and not webhook.startswith(("http://", "https://")):
        raise InputError("should start with http:// or https://", key="--webhook")
    try:
        words = shlex.split(command or "")
    except ValueError as error:
        raise InputError(f"cannot be split into words: {error}", key="--notify") from None
    if command and not (words and shutil.which(words[0])):
        raise InputError(f"there is no program {' '.join(words[:1])!r} to run", key="--notify")
    return Recipients(words, webhook)


def notify(to: Recipients, study: Path, status: str, summary: str) -> list[str]:
    """Sends a study's status and summary to the recipients. `study` is the study's folder.

    Returns a message for each notification that failed. These are not raised, so that a failed
    notification never holds up a study.
    """
    report = study / "report.html"
    facts = {"name": study.name, "status": status, "report": str(report) if report.exists() else ""}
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
                timeout=TIMEOUT_SECONDS,
                check=True,
            )
        except (
            subprocess.CalledProcessError
        ) as error:  # leave out the arguments: they may be secret
            problems.append(
                f"the notify command {to.command[0]} ended with status {error.returncode}"
            )
        except subprocess.TimeoutExpired:
            problems.append(f"the notify command {to.command[0]} took over {TIMEOUT_SECONDS} s")
        except OSError as error:
            problems.append(f"the notify command failed: {error}")
    if to.webhook and (problem := _post(to.webhook, {"text": summary, **facts})):
        problems.append(f"the webhook failed: {problem}")
    return problems


def _post(webhook: str, fields: Mapping[str, str]) -> str | None:
    """Posts the fields to the webhook as JSON, and returns what went wrong, or None.

    The message leaves out the webhook's address, because its path is often a secret.
    """
    user, password, address = split_login(webhook)
    try:
        body = json.dumps(fields).encode()
        request = urllib.request.Request(address, body, {"Content-Type": "application/json"})
        if user is not None:
            login = base64.b64encode(f"{user}:{password or ''}".encode()).decode()
            request.add_unredirected_header("Authorization", f"Basic {login}")
        urllib.request.urlopen(request, timeout=TIMEOUT_SECONDS).close()
    except OSError as error:
        return str(error)
    except (ValueError, HTTPException) as error:
        return f"its address or its answer is not valid ({type(error).__name__})"
    return None
