"""Reads `parameters: FILE`, where the file is a space from SMAC, ParamILS or ConfigSpace."""

import os
import re
from collections.abc import Collection
from pathlib import Path

from tuner.base.errors import InputError
from tuner.base.text import read_text
from tuner.base.yaml_documents import Document
from tuner.study.formats.configurations import HEADING, read_values
from tuner.study.formats.instances import locate, missing
from tuner.study.formats.keys import as_list
from tuner.study.formats.space_files.configspace import read_configspace
from tuner.study.formats.space_files.pcs import read_pcs

# The option of a scenario of SMAC or ParamILS that names its parameters.
SMAC_SPACE = re.compile(
    r"^[ \t]*(?:param[-_]?file|pcs[-_]?(?:fn|file))[ \t]*[= ][ \t]*(\S.*)", re.M | re.I
)


def refuse_smac_scenario(path: Path) -> None:
    """Raises InputError, with the keys to write instead, if the file is a scenario of SMAC's."""
    if path.suffix.lower() in (".yaml", ".yml", ".json") or not (
        found := SMAC_SPACE.search(text := read_text(path))
    ):
        return
    cause = (
        "is a scenario of SMAC or ParamILS, which cannot be run as it is. Its space can: write a "
        f"study file with `parameters: {found[1].strip()}`, and with `command`, `instances` and "
        "`budget`. `tuner init command` gives one to start from"
    )
    raise InputError(cause, path, text.count("\n", 0, found.start()) + 1)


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
    if read_text(path).startswith(HEADING):  # a best.yaml, for a comparison of one entry
        values, its_rule = read_values(path)
        data[spelled["parameters"]] = {n: {"fixed": v} for n, v in values.data.items()}
        if its_rule:
            document.cautions.append(
                f"Only the single configuration of {path.name} is used. To apply its rule, write "
                f"`entries: [{{parameters: {given}}}]`."
            )
        return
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
