"""The studies that come with the package."""

from pathlib import Path


def bundle_folder() -> Path:
    """The folder that holds studies/ and instances/: the checkout, or their copy in a wheel."""
    package = Path(__file__).resolve().parents[1]
    checkout = package.parent
    in_checkout = (checkout / "pyproject.toml").exists() and (checkout / "studies").is_dir()
    return checkout if in_checkout else package / "bundled"


def bundled_studies() -> dict[str, Path]:
    return {file.stem: file for file in sorted((bundle_folder() / "studies").glob("*.yaml"))}
