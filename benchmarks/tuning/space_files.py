"""Reads the PCS files of a folder with our reader and with ConfigSpace's, and compares them.

Each file is also saved by ConfigSpace as JSON and YAML, and read again.
"""

import argparse
import tempfile
from pathlib import Path

from benchmarks.records import Recorder, package_version
from tests.study.formats.configspace_oracle import disagreements, ours, theirs
from tuner.base.errors import InputError


def verdict(path: Path) -> tuple[str, object]:
    """Returns what became of the file in a few words, and the details."""
    try:
        size = len(ours(path).space.parameters)
    except InputError as error:
        return "we refuse", error
    try:
        oracle = theirs(path)
    except Exception as error:
        return "only ConfigSpace refuses", f"{size} parameters; {error!r}"[:100]
    with tempfile.TemporaryDirectory() as folder:
        oracle.to_json(as_json := Path(folder, "space.json"))
        oracle.to_yaml(as_yaml := Path(folder, "space.yaml"))
        found = [disagreements(ours(each), oracle) for each in (path, as_json, as_yaml)]
    return ("differ", str([each[:1] for each in found])[:600]) if any(found) else ("agree", "")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder, recorder = parser.parse_args().folder, Recorder("tuning/space_files")
    for path in sorted(folder.rglob("*.pcs")):
        key = {"file": str(path.relative_to(folder)), "against": package_version("configspace")}
        if not recorder.find(key):
            outcome, details = verdict(path)
            recorder.add(key | {"outcome": outcome})
            print(" ", details)  # not recorded, because a message can hold the file's whole path


if __name__ == "__main__":
    main()
