"""Finds the example studies that come with the package."""

from pathlib import Path


def bundle_folder() -> Path:
    """Returns the folder that holds `studies/` and `instances/`.

    That is the root of a source checkout. An installed wheel has a copy of both in `tuner/bundled`.
    """
    package = Path(__file__).resolve().parents[1]
    checkout = package.parent
    in_checkout = (checkout / "pyproject.toml").exists() and (checkout / "studies").is_dir()
    return checkout if in_checkout else package / "bundled"


def bundled_studies() -> dict[str, Path]:
    """Returns the file of each bundled study, by the study's name."""
    return {file.stem: file for file in sorted((bundle_folder() / "studies").glob("*.yaml"))}
