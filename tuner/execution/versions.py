"""What is installed, here and on a cluster's nodes."""

import platform
from collections.abc import Callable
from importlib import metadata

LIBRARIES = ("heuristic-tuner", "ray", "optuna", "mlflow", "numba", "numpy", "scipy")


def versions() -> dict[str, str]:
    found = {name: metadata.version(name) for name in LIBRARIES}
    return {**found, "python": platform.python_version()}


def fingerprinter() -> Callable[[], dict[str, str]]:
    """Gives what a node must have in common with the driver.

    As an inner function it travels whole, so it also runs on a node that lacks this package.
    """

    def fingerprint() -> dict[str, str]:
        import hashlib
        import importlib.metadata
        import importlib.util
        import pathlib

        found = {}
        for name in ("heuristic-tuner", "numba", "numpy"):
            try:
                found[name] = importlib.metadata.version(name)
            except importlib.metadata.PackageNotFoundError:
                found[name] = "missing"
        sources = hashlib.sha256()
        for package in ("tuner", "solvers"):
            spec = importlib.util.find_spec(package)
            folder = pathlib.Path(spec.origin).parent if spec and spec.origin else None
            for file in sorted(folder.rglob("*.py")) if folder else ():
                sources.update(file.read_bytes())
        return {**found, "heuristic-tuner's code": sources.hexdigest()[:8]}

    return fingerprint


def mismatch(ours: dict[str, str], theirs: dict[str, str]) -> str:
    return ", ".join(
        f"{name} {theirs[name]} (here: {ours[name]})" for name in ours if theirs[name] != ours[name]
    )
