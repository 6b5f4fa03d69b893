"""Run a command in this checkout's own environment, which is set up first if need be.

python3 bootstrap.py tuner run quickstart
python3 bootstrap.py pytest
"""

import hashlib
import os
import platform
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
SCRIPTS = ENVIRONMENT / "bin"
PYTHON = SCRIPTS / "python"
PINS = ROOT / "constraints.txt"
STAMP = ENVIRONMENT / "installed"
OLDEST_GLIBC = (2, 28)


def succeeds(*command: object) -> bool:
    words = [str(word) for word in command]
    return subprocess.run(words, cwd=ROOT, stdout=sys.stderr).returncode == 0


def install() -> None:
    print("Installing into .venv. This happens once.", file=sys.stderr)
    uv = shutil.which("uv")
    create = (uv, "venv", "--python", sys.executable) if uv else (sys.executable, "-m", "venv")
    if not STAMP.exists() and not succeeds(*create, "--clear", ENVIRONMENT):
        sys.exit("Could not create .venv. On Debian and Ubuntu, install python3-venv first.")

    pip = (PYTHON, "-m", "pip", "install", "--quiet")
    project = ("--constraint", PINS.name, "--editable", ".[dev]")
    if not uv and succeeds(*pip, "uv"):
        uv = str(SCRIPTS / "uv")
    # uv is several times faster, but only pip reads a site's pip.conf.
    with_uv = (uv, "pip", "install", "--quiet", "--compile-bytecode", "--python", PYTHON)
    if not (uv and succeeds(*with_uv, *project)) and not succeeds(*pip, *project):
        sys.exit("Could not install the dependencies: see the messages above.")


def unsupported() -> str:
    """Returns why the dependencies have no wheels for this system, or else an empty text."""
    library, version = platform.libc_ver()
    if not (3, 11) <= sys.version_info[:2] <= (3, 14):
        return f"needs Python 3.11 to 3.14, as Ray does, and this is {platform.python_version()}"
    if sys.platform == "darwin" and platform.machine() != "arm64":
        return "needs a Mac with Apple silicon, and a Python built for that, as Ray does"
    if library == "glibc" and tuple(map(int, version.split(".")[:2])) < OLDEST_GLIBC:
        needed = ".".join(map(str, OLDEST_GLIBC))
        return f"needs glibc {needed} or later, as its libraries do, and this is {version}"
    return ""


def main(command: "list[str]") -> None:
    if cause := unsupported():
        sys.exit(f"heuristic-tuner {cause}.")
    if not command:
        sys.exit(__doc__)
    recipe = (ROOT / "pyproject.toml").read_bytes() + PINS.read_bytes() + bytes(ROOT)
    wanted = hashlib.sha256(recipe).hexdigest()
    if not STAMP.exists() or STAMP.read_text() != wanted:
        install()
        STAMP.write_text(wanted)
    os.environ["PATH"] = f"{SCRIPTS}{os.pathsep}{os.environ.get('PATH', '')}"
    try:
        os.execvp(command[0], command)
    except OSError as error:
        sys.exit(f"Cannot run {command[0]}: {error.strerror}")


if __name__ == "__main__":
    main(sys.argv[1:])
