"""Reads and writes YAML. Reading keeps each value's file and line, for error messages."""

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

MAX_BYTES = MEGABYTE  # the largest YAML file that is read
MAX_DEPTH = 20  # the deepest nesting of lists and mappings
MAX_VALUES = 200_000  # the most values in a file, counted after its aliases are expanded

Keys = tuple[str | int, ...]
# The keys of a study whose values are passed to the user's program, and so keep their spelling.
_PASSED_TO_PROGRAM = ("parameters", "instances", "command", "env")
# The tags of the scalars that are converted. Any other scalar, such as a date, stays text.
_TYPED = {f"tag:yaml.org,2002:{name}" for name in ("null", "bool", "int", "float")}


class Spelled(str):
    """A number or truth value as the text that the file has, with the parsed form in `value`.

    YAML reads `001` as 1, but a program that is given it as an argument should still get `001`.
    """

    value: bool | int | float


@dataclass
class Document:
    """Nested data, such as a study, together with where each part of it was written.

    Attributes:
        data: The mappings, lists and values.
        file: The file that was read, or None for data that was given in Python.
        text: The text of that file.
        places: The file and line of each key path. A part may come from an included file.
        notes: Remarks for the user, which readers add as they interpret the data.
        cautions: Warnings for the user, added in the same way.
        stored: For a study that has begun, its stored version. Readers keep what that has settled.
        former_runs: The budget in runs that an earlier release read from it, where that differs.
    """

    data: Any
    file: Path | None = None
    text: str = ""
    places: dict[Keys, tuple[Path, int | None]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)
    stored: Any = None
    former_runs: int | None = None

    @property
    def folder(self) -> Path:
        """The folder that relative paths start from: the file's, or else the working directory."""
        return self.file.absolute().parent if self.file else Path.cwd()

    def error(self, keys: KeyPath, cause: str) -> InputError:
        """Returns an InputError for the value at these keys, with its file and line.

        If that value's place is not known, as for a missing key, the nearest enclosing key's is
        used.
        """
        folded = _folded(keys)
        nearest = (folded[:length] for length in range(len(folded), 0, -1))
        file, line = next((self.places[k] for k in nearest if k in self.places), (self.file, None))
        return InputError(cause, file, line, dotted(keys))

    def place(self, keys: KeyPath, file: Path, line: int | None) -> None:
        """Records the file and line where the value at these keys was written."""
        self.places[_folded(keys)] = file, line


def _folded(keys: KeyPath) -> Keys:
    """Returns the key path in lower case, except for parameter names, where case matters."""
    return tuple(
        key.lower() if isinstance(key, str) and (at == 0 or keys[at - 1] != "parameters") else key
        for at, key in enumerate(keys)
    )


def read_yaml(path: Path) -> Document:
    """Reads a YAML file as a Document. Raises InputError if it is invalid or exceeds a limit."""
    return parse_yaml(read_text(path, MAX_BYTES), path)


def parse_yaml(text: str, path: Path) -> Document:
    """Returns the Document that the file at `path` would be if it held this text."""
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
    """Replaces tabs with spaces, except inside quotes.

    YAML forbids tabs in places where editors put them: in indentation, and around values.
    """
    text = re.sub(r"^[ \t]+", lambda indent: indent[0].expandtabs(4), text, flags=re.MULTILINE)
    return re.sub(r"""("[^"\n]*"|'[^'\n]*')|\t""", lambda found: found[1] or " ", text)


class _Converter:
    """Turns YAML's nodes into plain data, and records the line of each in the document."""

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
        """Returns a scalar's value, or a Spelled where the user's program needs the text."""
        if str(node.tag) not in _TYPED:
            return node.value
        try:
            value = self.yaml.constructor.construct_object(node)
        except (ValueError, KeyError, IndexError):
            raise self.error(node, keys, "is not a valid number") from None
        # An entry of a comparison has the same keys as a study, two levels down.
        path = _folded(keys[2:] if _folded(keys[:1]) == ("entries",) else keys)
        if value is None or not path or path[0] not in _PASSED_TO_PROGRAM:
            return value
        if path[0] == "parameters" and node.value == str(value).lower():
            return value
        spelled = Spelled(node.value)
        spelled.value = value
        return spelled

    def mapping(self, node: MappingNode, keys: Keys) -> dict[str, Any]:
        """Returns a mapping's data. Its explicit keys override those that `<<` merges in."""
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
    """Returns the data as YAML, with its keys in their given order and without aliases.

    With `compact`, the innermost lists and mappings are written inline, as in `[1, 2]`.
    """
    yaml = YAML(typ="safe", pure=True)
    yaml.default_flow_style = None if compact else False
    yaml.sort_base_mapping_type_on_output = False  # type: ignore[assignment]
    yaml.representer.ignore_aliases = lambda data: True
    yaml.width = 100
    text = io.StringIO()
    yaml.dump(data, text)
    return text.getvalue()
