"""Nested data that remembers the file and line of each part, and the YAML that it comes from."""

import io
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.error import MarkedYAMLError, YAMLError
from ruamel.yaml.nodes import MappingNode, Node, ScalarNode

from tuner.base.documents import KeyPath, dotted
from tuner.base.errors import InputError
from tuner.base.text import MEGABYTE, read_text

MAX_BYTES = MEGABYTE
MAX_DEPTH = 20
MAX_VALUES = 200_000  # with aliases expanded

Keys = tuple[str | int, ...]
_REACH_A_PROGRAM = ("parameters", "instances", "command", "env")
_TYPED = {f"tag:yaml.org,2002:{name}" for name in ("null", "bool", "int", "float")}


class Spelled(str):
    """A number or truth value as it was written, where that is what a program should get: 001."""

    value: bool | int | float


@dataclass
class Document:
    data: Any
    file: Path | None = None
    text: str = ""
    places: dict[Keys, tuple[Path, int | None]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)

    @property
    def folder(self) -> Path:
        return self.file.absolute().parent if self.file else Path.cwd()

    def error(self, keys: KeyPath, cause: str) -> InputError:
        folded = _folded(keys)
        nearest = (folded[:length] for length in range(len(folded), 0, -1))
        file, line = next((self.places[k] for k in nearest if k in self.places), (self.file, None))
        return InputError(cause, file, line, dotted(keys))

    def place(self, keys: KeyPath, file: Path, line: int | None) -> None:
        self.places[_folded(keys)] = file, line


def _folded(keys: KeyPath) -> Keys:
    """Keys may be in any letter case, but parameters' names are the user's own."""
    return tuple(
        key.lower() if isinstance(key, str) and (at == 0 or keys[at - 1] != "parameters") else key
        for at, key in enumerate(keys)
    )


def read_yaml(path: Path) -> Document:
    text = read_text(path, MAX_BYTES)
    document = Document(None, path, text)
    yaml = YAML(typ="safe", pure=True)
    try:
        root = yaml.compose(_without_tabs(text))
        if root is None:
            raise InputError("is empty", path)
        document.data = _Converter(yaml, document, path).convert(root, ())
    except MarkedYAMLError as error:
        mark = error.problem_mark
        cause = f"not valid YAML: {error.problem}"
        if error.context and error.context_mark and error.context_mark.line != mark.line:
            cause += f" ({error.context}, from line {error.context_mark.line + 1})"
        hint = "Check the indentation and brackets, and quote text that holds : , [ ] { } or #"
        raise InputError(f"{cause}. {hint}", path, mark.line + 1) from None
    except (YAMLError, AssertionError) as error:
        raise InputError(f"not valid YAML: {str(error).splitlines()[0]}", path) from None
    except RecursionError:
        raise InputError(f"is nested deeper than the limit of {MAX_DEPTH}", path) from None
    return document


def _without_tabs(text: str) -> str:
    """YAML forbids tabs where editors put them: in indentation, and around values."""
    text = re.sub(r"^[ \t]+", lambda indent: indent[0].expandtabs(4), text, flags=re.MULTILINE)
    return re.sub(r"""("[^"\n]*"|'[^'\n]*')|\t""", lambda found: found[1] or " ", text)


class _Converter:
    def __init__(self, yaml: YAML, document: Document, path: Path) -> None:
        self.yaml, self.document, self.path = yaml, document, path
        self.values = 0

    def convert(self, node: Node, keys: Keys) -> Any:
        self.values += 1
        if len(keys) > MAX_DEPTH:
            raise self.error(node, (), f"is nested deeper than the limit of {MAX_DEPTH}")
        if self.values > MAX_VALUES:
            raise self.error(node, (), f"expands to more than the limit of {MAX_VALUES} values")
        if not str(node.tag).startswith("tag:yaml.org,2002:") or "python/" in str(node.tag):
            raise self.error(node, keys, f"{node.tag} reads as a YAML tag; quote the text")
        if isinstance(node, ScalarNode):
            return self.scalar(node, keys)
        if isinstance(node, MappingNode):
            return self.mapping(node, keys)
        for index, item in enumerate(node.value):
            self.document.place((*keys, index), self.path, item.start_mark.line + 1)
        return [self.convert(item, (*keys, index)) for index, item in enumerate(node.value)]

    def scalar(self, node: ScalarNode, keys: Keys) -> Any:
        if str(node.tag) not in _TYPED:
            return node.value
        try:
            value = self.yaml.constructor.construct_object(node)
        except (ValueError, KeyError, IndexError):
            raise self.error(node, keys, "is not a valid number") from None
        path = _folded(keys[2:] if _folded(keys[:1]) == ("entries",) else keys)
        if value is None or not path or path[0] not in _REACH_A_PROGRAM:
            return value
        if path[0] == "parameters" and node.value == str(value).lower():
            return value
        spelled = Spelled(node.value)
        spelled.value = value
        return spelled

    def mapping(self, node: MappingNode, keys: Keys) -> dict[str, Any]:
        merged: dict[str, Any] = {}
        own: dict[str, Any] = {}
        for key, value in node.value:
            if not isinstance(key, ScalarNode):
                raise self.error(key, keys, "has a key that is not a name; quote text with { }")
            inner = (*keys, key.value)
            if key.value in own:
                raise self.error(key, inner, "is given twice")
            self.document.place(inner, self.path, key.start_mark.line + 1)
            converted = self.convert(value, inner)
            if key.value == "<<" and isinstance(converted, dict):
                merged |= converted
            else:
                own[key.value] = converted
        return merged | own

    def error(self, node: Node, keys: Keys, cause: str) -> InputError:
        return InputError(cause, self.path, node.start_mark.line + 1, dotted(keys))


def format_yaml(data: Any, compact: bool = False) -> str:
    """With `compact`, innermost lists and mappings take one line each."""
    yaml = YAML(typ="safe", pure=True)
    yaml.default_flow_style = None if compact else False
    yaml.sort_base_mapping_type_on_output = False  # type: ignore[assignment]
    yaml.representer.ignore_aliases = lambda data: True
    yaml.width = 100
    text = io.StringIO()
    yaml.dump(data, text)
    return text.getvalue()
