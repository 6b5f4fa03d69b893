"""The one place where studies, metadata and the stages' states turn to and from JSON.

A field's name, or its alias, is part of the ledger's format. A new field needs a default.
"""

import functools
from typing import Any, TypeVar, cast

from pydantic import TypeAdapter

T = TypeVar("T")


@functools.cache
def _adapter(kind: type) -> TypeAdapter[Any]:
    return TypeAdapter(kind)


def to_json(value: Any, with_defaults: bool = True) -> Any:
    """Returns a dataclass, or None, as plain data that `json.dumps` accepts."""
    kind: type = type(value)
    return _adapter(kind).dump_python(
        value, mode="json", by_alias=True, exclude_defaults=not with_defaults
    )


def from_json(kind: type[T], data: Any) -> T:
    """Builds a `kind` from what `to_json` gave.

    Keys that `kind` lacks are passed over, so a base class can read what a subclass wrote.
    """
    return _adapter(cast(type, kind)).validate_python(data)
