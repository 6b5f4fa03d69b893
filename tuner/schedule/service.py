"""Installs the scheduler as a background service, with systemd or launchd."""

import hashlib
import os
import plistlib
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

from tuner.base.errors import StudyFailed
from tuner.ledger.home import Home


def install(home: Home, platform: str = sys.platform) -> str:
    """Installs a scheduler service for this home, and returns the message for the user.

    If there is neither launchd nor a systemd user session, nothing is installed, and the message
    gives a line to add to the crontab.
    """
    command = [sys.executable, "-P", "-m", "tuner", "scheduler", "--home", str(home.path)]
    name = f"heuristic-tuner-{hashlib.sha256(bytes(home.path)).hexdigest()[:8]}"
    (home.path / "logs").mkdir(parents=True, exist_ok=True)
    log = home.path / "logs" / "scheduler.txt"
    if platform == "darwin":
        return _launchd(name, command, log)
    if (
        shutil.which("systemctl")
        and not _call("systemctl", "--user", "show-environment").returncode
    ):
        return _systemd(name, command)
    line = f"* * * * * {shlex.join([*command, '--once'])} >> {shlex.quote(str(log))} 2>&1"
    escaped = line.replace("%", "\\%")  # cron reads a bare % as the end of the command
    return f"There is no systemd user session here. Add this line with `crontab -e`:\n{escaped}"


def _call(*command: str) -> "subprocess.CompletedProcess[str]":
    return subprocess.run(command, capture_output=True, text=True)


def _require(*command: str) -> None:
    """Runs a command, and raises StudyFailed if it fails."""
    if (done := _call(*command)).returncode:
        raise StudyFailed(f"`{shlex.join(command)}` failed: {done.stderr.strip()}")


def _systemd(name: str, command: list[str]) -> str:
    """Writes and starts a systemd user service, and returns the message for the user."""
    escapes = str.maketrans({"\\": "\\\\", '"': '\\"', "%": "%%", "$": "$$", "\n": "\\n"})
    words = " ".join(f'"{word.translate(escapes)}"' for word in command)
    settings = Path(os.environ.get("XDG_CONFIG_HOME") or Path.home() / ".config")
    unit = settings / "systemd" / "user" / f"{name}.service"
    unit.parent.mkdir(parents=True, exist_ok=True)
    # With KillMode=mixed only the scheduler is told to stop, and it pauses its study. Without
    # OOMPolicy, one solver that the kernel kills for memory would stop the whole unit.
    unit.write_text(
        "[Unit]\nDescription=heuristic-tuner's scheduler\n\n"
        f"[Service]\nExecStart={words}\nRestart=always\nRestartSec=30\nKillMode=mixed\n"
        "OOMPolicy=continue\n\n"
        "[Install]\nWantedBy=default.target\n"
    )
    _require("systemctl", "--user", "daemon-reload")
    _require("systemctl", "--user", "enable", "--now", unit.name)
    return (
        f"Installed and started {unit}.\n"
        "To keep it running after you log out: loginctl enable-linger\n"
        f"To remove it: systemctl --user disable --now {unit.name}"
    )


def _launchd(name: str, command: list[str], log: Path) -> str:
    """Writes and starts a launchd agent on macOS, and returns the message for the user."""
    agent = Path.home() / "Library" / "LaunchAgents" / f"{name}.plist"
    agent.parent.mkdir(parents=True, exist_ok=True)
    settings = {"Label": name, "ProgramArguments": command, "RunAtLoad": True, "KeepAlive": True}
    settings |= {"StandardOutPath": str(log), "StandardErrorPath": str(log), "ExitTimeOut": 90}
    settings["ProcessType"] = "Interactive"  # launchd throttles the CPU of every other type
    agent.write_bytes(plistlib.dumps(settings))
    session = f"gui/{os.getuid()}"
    _call("launchctl", "bootout", f"{session}/{name}")  # unloads an earlier installation, if any
    _require("launchctl", "bootstrap", session, str(agent))
    return (
        f"Installed and started {agent}.\nTo remove it: launchctl bootout {session}/{name}, and "
        "delete that file."
    )
