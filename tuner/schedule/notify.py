"""Tells the user how a night went, by a command or a webhook of their choice."""

import json
import os
import subprocess
import urllib.request
from http.client import HTTPException
from pathlib import Path

from tuner.schedule.queue import Night, Scheduled

PATIENCE = 30  # seconds


def notify(item: Scheduled, night: Night, report: Path | None) -> list[str]:
    """Sends the night's summary. Returns what went wrong, which never holds up the queue."""
    facts = {"name": night.study, "status": night.status, "report": str(report or "")}
    problems = []
    if item.notify:
        environment = {f"TUNER_{name.upper()}": value for name, value in facts.items()}
        try:
            subprocess.run(
                item.notify,
                input=f"{night.summary}\n".encode(),
                env={**os.environ, **item.environment, **environment},
                cwd=item.folder if os.path.isdir(item.folder) else None,
                stdout=subprocess.DEVNULL,
                timeout=PATIENCE,
                check=True,
            )
        except (OSError, subprocess.SubprocessError) as error:
            problems.append(f"the notify command failed: {error}")
    if item.webhook:
        body = json.dumps({"text": night.summary, **facts}).encode()
        try:
            request = urllib.request.Request(
                item.webhook, body, {"Content-Type": "application/json"}
            )
            urllib.request.urlopen(request, timeout=PATIENCE).close()
        except (OSError, ValueError, HTTPException) as error:
            problems.append(f"the webhook failed: {error}")
    return problems
