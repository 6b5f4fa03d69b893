"""Finds the installed versions and code, to notice an upgrade or a node with other software."""

import hashlib
import platform
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib import metadata

from tuner.base.plugin.catalogue import plugin_packages, source_files
from tuner.study.study import Entry

LIBRARIES = ("heuristic-tuner", "ray", "optuna", "mlflow", "numba", "numpy", "scipy")


def versions() -> dict[str, str]:
    """Returns the versions of Python, of this package and of the main libraries, by name."""
    found = {name: metadata.version(name) for name in LIBRARIES}
    return {**found, "python": platform.python_version()}


def solver_digest(name: str) -> str:
    """Returns a digest of a built-in solver's code, which can change while no version does."""
    return hashlib.sha256(b"".join(file.read_bytes() for file in source_files(name))).hexdigest()


def fingerprinter(plugins: Sequence[str]) -> Callable[[], dict[str, str]]:
    """Returns a function that lists the software which a node must have in common with the driver.

    That function returns the versions of some libraries, and digests of the code of this package
    and of `plugins`. It is an inner function with its own imports, so that Ray sends its code and
    not just its name. It therefore also runs on a node that lacks this package.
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
        for package in ("tuner", *plugins):
            spec = importlib.util.find_spec(package)
            files = [pathlib.Path(spec.origin)] if spec and spec.origin else []
            if spec and spec.submodule_search_locations:
                folders = map(pathlib.Path, spec.submodule_search_locations)
                files = [file for folder in folders for file in sorted(folder.rglob("*.py"))]
            digest = hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()
            owner = "heuristic-tuner" if package == "tuner" else package
            found[f"{owner}'s code"] = digest[:8] if files else "missing"
        return found

    return fingerprint


def plugins_of(entries: Sequence[Entry]) -> list[str]:
    """Returns the names of the plug-in packages that provide the entries' solvers."""
    return plugin_packages(e.target.reference for e in entries if e.target.kind == "solver")


@dataclass(frozen=True)
class Software:
    """The driver's software, as `fingerprinter` lists it for these plug-ins."""

    plugins: Sequence[str]
    fingerprint: dict[str, str]

    def mismatch(self, theirs: dict[str, str]) -> str:
        """Describes how a node's fingerprint differs from this one, or returns an empty string."""
        return ", ".join(
            f"{name} {theirs[name]} (here: {ours})"
            for name, ours in self.fingerprint.items()
            if theirs[name] != ours
        )
