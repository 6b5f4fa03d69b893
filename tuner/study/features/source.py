"""Reads the key `features`, and finds the features that need no table or function of the user's."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from tuner.base.notes import collecting
from tuner.base.plugin.catalogue import find_solver
from tuner.base.yaml_documents import Document
from tuner.study.formats.function import read_function
from tuner.study.formats.instances import locate, missing
from tuner.study.formats.keys import StudyKeys, TargetKeys
from tuner.study.study import FeatureSource, Instance, Target

MAX_FEATURES = 500
LARGEST = 1e300  # a number of this size or more counts as missing


def read_source(keys: StudyKeys, document: Document) -> FeatureSource | None:
    """Returns the table or the function that the key `features` names, if it is given."""
    if (given := keys.features) is None:
        return None
    if isinstance(given, str | os.PathLike):
        if os.path.isfile(path := locate(os.fspath(given), document.folder)):
            if path.suffix == ".py":
                raise document.error(["features"], f"needs a function too: {given}:features")
            return FeatureSource(table=str(path))
        if ":" not in os.fspath(given):
            raise document.error(["features"], missing(path))
    elif not callable(given):
        raise document.error(["features"], "should be a table's file, or file.py:function")
    own = TargetKeys(python=given, interpreter=None if callable(given) else keys.interpreter)
    function = read_function(own, document.folder, lambda _, why: document.error(["features"], why))
    return FeatureSource(function=function)


def at_hand(instance: Instance) -> dict[str, float | str]:
    """Returns an instance's name without its numbers, and its file's folder and size."""
    found: dict[str, float | str] = {"kind": re.sub(r"\d+", "*", Path(instance.name).name)}
    if instance.path:
        path = Path(instance.path).absolute()
        found |= {"folder": path.parent.name, "bytes": float(path.stat().st_size)}
    return found


def facts_of(target: Target, instance: Instance) -> dict[str, float | str]:
    """Returns what `tuner inspect` shows of a built-in solver's instance. Others have nothing."""
    if target.kind != "solver":
        return {}
    family = find_solver(target.reference).family
    with collecting():  # the notes on the file are given where it is read to be solved
        return flattened(family.facts(family.read(Path(str(instance.path)), dict(target.problem))))


def flattened(given: Mapping[Any, Any]) -> dict[str, float | str]:
    """Returns features as numbers and labels. A list gives name_1, name_2 and so on."""
    found: dict[str, float | str] = {}
    for name, value in given.items():
        value = value.tolist() if hasattr(value, "tolist") else value  # NumPy's types
        if isinstance(value, list | tuple):
            found |= flattened({f"{name}_{at}": each for at, each in enumerate(value, start=1)})
        elif isinstance(value, Mapping):
            found |= flattened({f"{name}_{key}": each for key, each in value.items()})
        elif isinstance(value, int | float):
            found |= {str(name): float(value)} if abs(value) < LARGEST else {}
        elif value is not None and value != "":
            found[str(name)] = str(value)
    return found
