"""Reads `parameters: FILE`, where the file is a space from SMAC, ParamILS or ConfigSpace."""

import os
from collections.abc import Collection

from tuner.base.yaml_documents import Document
from tuner.study.formats.instances import locate, missing
from tuner.study.formats.keys import as_list
from tuner.study.formats.space_files.configspace import read_configspace
from tuner.study.formats.space_files.pcs import read_pcs


def include_space_file(document: Document, known_keys: Collection[str]) -> None:
    """If `parameters` names a file, replaces it in the document with that file's parameters.

    The file's forbidden clauses are added to `forbid`, provided that it is among `known_keys`, the
    keys that the study's design takes.
    """
    data = document.data
    spelled = {str(key).strip().lower(): key for key in data} if isinstance(data, dict) else {}
    given = data[spelled["parameters"]] if "parameters" in spelled else None
    if not isinstance(given, str | os.PathLike):
        return
    if not os.path.isfile(path := locate(os.fspath(given), document.folder)):
        raise document.error(["parameters"], f"should be parameters or a file, but {missing(path)}")
    is_configspace = path.suffix.lower() in (".json", ".yaml", ".yml")
    space = read_configspace(path) if is_configspace else read_pcs(path)

    data[spelled["parameters"]] = space.parameters
    for name in space.parameters:
        document.place(["parameters", name], path, space.lines.get(name))
    if space.rules and "forbid" in known_keys:
        key = spelled.get("forbid", "forbid")
        data[key] = rules = list(as_list(data.get(key) or []))
        for rule, line in space.rules:
            document.place(["forbid", len(rules)], path, line)
            rules.append(rule)
    document.notes += space.notes
