"""Makes the files of a starter, which is a working study that the user edits into their own.

There is a folder beside this file for each kind of starter. A bundled study or an irace scenario
can be a starter too.
"""

import os
import random
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from tuner.base.errors import InputError, unknown
from tuner.base.plugin.catalogue import find_family
from tuner.base.plugin.family import complete
from tuner.base.yaml_documents import format_yaml
from tuner.designs.registry import read_study
from tuner.study.bundled import bundle_folder, bundled_studies
from tuner.study.formats.irace.scenario import read_scenario

KINDS = ("python", "command", "solver", "pyvrp", "cbc", "highs")
Files = dict[str, bytes]  # each file's content, by its path in the new folder


def starter(kind: str) -> Files:
    """Returns the files of a starter, with the study file first.

    `kind` is one of KINDS, or the name of a bundled study. Any other raises InputError.
    """
    if kind in bundled_studies():
        return _bundled_files(bundled_studies()[kind])
    if kind not in KINDS:
        raise InputError(unknown("starter", kind, [*KINDS, *bundled_studies()]))
    sources = sorted(Path(__file__).with_name(kind).glob("*.*"), key=lambda f: f.suffix != ".yaml")
    files = {source.name: source.read_bytes() for source in sources}
    makers = {"solver": _perishables_instance, "pyvrp": _vrplib_instance}
    if make := (makers | dict.fromkeys(["cbc", "highs"], _lp_instance)).get(kind):
        for seed in range(1, 21):
            name, text = make(seed)
            files[f"instances/{'train' if seed <= 10 else 'test'}/{name}"] = text.encode()
    return files


def _perishables_instance(seed: int) -> tuple[str, str]:
    """Returns the file name and the text of a random instance of the perishables family."""
    family = find_family("perishables")
    assert family.generate is not None
    name, text = family.generate(complete(family.generator_parameters, {}), seed)
    return f"{name}.json", text


def _vrplib_instance(seed: int, nodes: int = 200) -> tuple[str, str]:
    """Returns the file name and the text of a random routing instance, whose depot is node 1."""
    rng, numbers = random.Random(seed), range(1, nodes + 1)
    lines = [f"NAME: random-{seed}", "TYPE: CVRP", f"DIMENSION: {nodes}", "CAPACITY: 200"]
    lines += ["EDGE_WEIGHT_TYPE: EUC_2D", "NODE_COORD_SECTION"]
    lines += [f"{node} {rng.randint(0, 1000)} {rng.randint(0, 1000)}" for node in numbers]
    lines += ["DEMAND_SECTION", *(f"{node} {rng.randint(1, 40) * (node > 1)}" for node in numbers)]
    return f"random-{seed}.vrp", "\n".join([*lines, "DEPOT_SECTION", "1", "-1", "EOF", ""])


def _lp_instance(seed: int, items: int = 40, limits: int = 4) -> tuple[str, str]:
    """Returns the file name and the text of a random knapsack with several limits, as a MIP."""
    rng, names = random.Random(seed), [f"x{item}" for item in range(items)]
    weights = [[rng.randint(1, 99) for _ in names] for _ in range(limits)]
    values = [sum(own) // limits + rng.randint(1, 50) for own in zip(*weights, strict=True)]

    def total(factors: list[int]) -> str:
        return "\n  + ".join(f"{each} {name}" for each, name in zip(factors, names, strict=True))

    rows = [f" limit{at}: {total(own)} <= {sum(own) // 3}" for at, own in enumerate(weights)]
    lines = ["Maximize", f" value: {total(values)}", "Subject To", *rows, "Binaries"]
    return f"knapsack-{seed}.lp", "\n".join([*lines, *(f" {each}" for each in names), "End", ""])


def _bundled_files(file: Path) -> Files:
    """Returns a bundled study with its instances and code, laid out to work in a single folder."""
    study = read_study(file)
    files = {file.name: re.sub(rb"\.\./(instances/)", rb"\1", file.read_bytes())}
    for instance in filter(None, (each.path for each in study.instances)):
        files[os.path.relpath(instance, bundle_folder())] = Path(instance).read_bytes()
    for code in (Path(each) for entry in study.entries for each in entry.target.files):
        files[os.path.relpath(code, file.parent)] = code.read_bytes()
    return files


def from_irace(scenario: Path, folder: Path) -> tuple[str, list[str]]:
    """Converts an irace scenario to a study file that will be saved in `folder`.

    Returns the text of that file, and notes on how the scenario was read.
    """
    document = read_scenario(scenario)
    data = document.data
    data.setdefault("name", scenario.stem)

    def moved(path: str) -> str:
        """Makes a path that is relative to the scenario's folder relative to `folder`."""
        if Path(path).is_absolute() or document.folder.resolve() == folder.resolve():
            return path
        return os.path.join(
            ".", os.path.relpath(document.folder.resolve() / path, folder.resolve())
        )

    def moved_instance(item: Mapping[str, Any]) -> Any:
        return {**item, "path": moved(item["path"])} if "path" in item else item

    data["workdir"] = moved(data["workdir"])
    data["command"] = [
        moved(word) if (at == 0 and "/" in word) or os.path.isfile(document.folder / word) else word
        for at, word in enumerate(data["command"])
    ]
    for part, given in data["instances"].items():
        listed = isinstance(given, list)
        data["instances"][part] = list(map(moved_instance, given)) if listed else moved(given)
    header = f"# From the irace scenario {scenario.name}.\n"
    return header + format_yaml(data, compact=True), document.notes + document.cautions
