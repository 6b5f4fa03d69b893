"""Finds the parameters of an Optuna objective, for a study that does not declare `parameters`.

The objective is started several times, with different values. Each start is a probe, which records
what the objective asks its trial to suggest.
"""

import json
from typing import TYPE_CHECKING, Any

from tuner.base.documents import validate
from tuner.base.errors import brief
from tuner.base.yaml_documents import Document, format_yaml
from tuner.space.space import Space
from tuner.study.formats.function import read_function
from tuner.study.formats.instances import read_instance_sets
from tuner.study.formats.keys import StudyKeys, is_structured
from tuner.study.study import Entry
from tuner.targets.command.advice import advice_on_imports
from tuner.targets.job import RunFailure
from tuner.targets.python.function import explored

if TYPE_CHECKING:
    from tuner.targets.python.suggestions import Probe


def with_suggested_space(document: Document) -> Document:
    """Adds the parameters that the objective suggests to the document, and returns the document.

    It is left unchanged if it declares its parameters, or if its target is not an Optuna objective.
    """
    data = document.data if isinstance(document.data, dict) else {}
    given = {str(key).strip().lower(): value for key, value in data.items()}
    if not given.get("python") or given.keys() & {"parameters", "entries", "command", "solver"}:
        return document
    wanted = {key: given[key] for key in ("python", "interpreter", "instances") if key in given}
    probes = _probes(validate(StudyKeys, wanted, document.error), document)
    if probes and any(probes):
        data["parameters"] = found = _declarations(probes, document)
        listed = "".join(f"\n  {line}" for line in format_yaml(found, compact=True).splitlines())
        document.notes.append(f"The objective suggests these parameters:{listed}")
    return document


def _probes(keys: StudyKeys, document: Document) -> "list[Probe] | None":
    """Probes the function on the first instance. Returns None if it is not an Optuna objective."""
    target = read_function(keys, document.folder, document.error)
    entry = Entry("", target, Space(()), {})
    # The instances are read again later. Reading from a copy keeps their notes from showing twice.
    quiet = Document(document.data, document.file, places=document.places)
    first = read_instance_sets(keys.instances, [entry], quiet)[0][0]
    try:
        with explored(entry) as function:
            return function.suggestions(first.text or first.path or first.name)
    except RunFailure as failure:
        cause = f"failed when it was started, to find its parameters: {failure.cause}"
        advice = advice_on_imports(target, failure.cause)
        raise document.error(["python"], f"{cause}.{advice}" if advice else cause) from None


def _declarations(probes: "list[Probe]", document: Document) -> dict[str, dict[str, Any]]:
    """Returns the study's `parameters`, with every parameter that any probe saw.

    Raises InputError if the objective suggests the same name with two different ranges.
    """
    found: dict[str, dict[str, Any]] = {}
    for probe in probes:
        for name, (keys, _) in probe.items():
            if found.setdefault(name, keys) != keys:
                raise document.error(
                    ["python"],
                    f"suggests {name} both as {brief(found[name])} and as {brief(keys)}. Declare "
                    "its parameters in `parameters`, where a bound may be an expression: "
                    "{int: [1, size / 2]}",
                )
    return {name: keys | _condition(name, probes, found) for name, keys in found.items()}


def _condition(name: str, probes: "list[Probe]", found: dict[str, Any]) -> dict[str, str]:
    """Returns the `when` key of a parameter that only some probes saw, or else an empty dict.

    The condition uses the nearest earlier parameter whose value decides whether this one is
    suggested. If there is none, the parameter is always active. That does no harm, because the
    objective does not ask for a value that it does not need.
    """
    having = [probe for probe in probes if name in probe]
    earlier = list(having[0])[: list(having[0]).index(name)]
    for parent in reversed(earlier if len(having) < len(probes) else []):
        if not _all_values_were_tried(found[parent], parent, probes) or "`" in parent:
            continue
        if any(parent not in probe for probe in having):
            continue
        values = [probe[parent][1] for probe in having]
        lacking = [probe[parent][1] for probe in probes if parent in probe and name not in probe]
        if not any(value in lacking for value in values):
            listed = ", ".join(dict.fromkeys(map(_literal, values)))
            return {"when": f"{parent if parent.isidentifier() else f'`{parent}`'} in [{listed}]"}
    return {}


def _all_values_were_tried(keys: dict[str, Any], name: str, probes: "list[Probe]") -> bool:
    """Whether the probes tried every value of an integer or a choice. For a float, they cannot."""
    tried = {_literal(probe[name][1]) for probe in probes if name in probe}
    if "int" in keys:
        return len(tried) > (keys["int"][1] - keys["int"][0]) // keys.get("step", 1)
    return "choice" in keys and len(tried) == len(keys["choice"])


def _literal(value: Any) -> str:
    """Returns the value as it is written in a condition."""
    text = json.dumps(value, ensure_ascii=False, default=str)
    return json.dumps(text, ensure_ascii=False) if is_structured(value) else text
