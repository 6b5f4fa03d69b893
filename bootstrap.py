"""Run a command in this checkout's own environment, which is set up first if need be.

python3 bootstrap.py tuner run quickstart
python3 bootstrap.py pytest
"""

import hashlib
import os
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


def main(command: "list[str]") -> None:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("heuristic-tuner needs Python 3.11 or later.")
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
