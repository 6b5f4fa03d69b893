"""Our reading of PCS files against ConfigSpace's: `python -m benchmarks.space_files FOLDER`.

Each file is also saved by ConfigSpace as JSON and YAML, and read again.
"""

import sys
import tempfile
from collections import Counter
from pathlib import Path

from tests.study.formats.configspace_oracle import disagreements, ours, theirs
from tuner.base.errors import InputError


def verdict(path: Path) -> tuple[str, object]:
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


def main(folder: str) -> None:
    counts = Counter[str]()
    for path in sorted(Path(folder).rglob("*.pcs")):
        word, detail = verdict(path)
        counts[word] += 1
        print(f"{path.name}: {word}", detail, flush=True)
    print(dict(counts))


if __name__ == "__main__":
    main(sys.argv[1])
