"""Reads and writes JSON files, and checks nested data against a schema.

The schemas are Pydantic models. Pydantic's errors are reworded here as an InputError that names the
file and the key.
"""

import json
from collections.abc import Callable, Sequence
from numbers import Real
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator
from pydantic_core import ErrorDetails, PydanticCustomError

from tuner.base.errors import InputError, brief, unknown
from tuner.base.text import read_text

# The keys and list indices that lead to a value in nested data, such as ("customers", 3, "demand").
KeyPath = Sequence[str | int]
# A function that makes the error for the value at a key path, given the cause.
ErrorAt = Callable[[KeyPath, str], InputError]
S = TypeVar("S", bound="Schema")


def _whole(value: Any) -> int:
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    if not is_number or value % 1 != 0:
        raise ValueError(f"should be a whole number, not {brief(value)}")
    return int(value)


Whole = Annotated[int, BeforeValidator(_whole)]  # an integer, which may be written 2.0 or 2e5
# The largest number that an instance may hold. The limit keeps every cost and penalty finite.
LARGEST = 1e12
Amount = Annotated[float, Field(ge=0, le=LARGEST, strict=True)]
Coordinate = Annotated[float, Field(ge=-LARGEST, le=LARGEST, strict=True)]


class Schema(BaseModel):
    """The base class of schemas. It accepts keys in any letter case, and refuses unknown keys."""

    model_config = ConfigDict(allow_inf_nan=False, frozen=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys_only(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        known = [field.alias or name for name, field in cls.model_fields.items()]
        folded = {}
        for key, value in data.items():
            name = str(key).strip().lower()
            if name in folded or name not in known:
                cause = "is given twice" if name in folded else unknown("key", key, known)
                if name.count(")") > name.count("("):  # YAML cuts an unquoted text at each comma
                    cause = "is the end of an expression with a comma: put that in quotes"
                raise PydanticCustomError("key", "{cause}", {"cause": cause, "key": str(key)})
            folded[name] = value
        return folded


class Versioned(Schema):
    """The keys that every JSON instance file of a built-in family has. `format` is the family."""

    format: str
    version: Whole
    name: str | None = None


V = TypeVar("V", bound=Versioned)


def validate_versioned(schema: type[V], data: Any, family: str, version: int, path: Path) -> V:
    """Checks an instance file's data against a family's schema, and returns it as that schema.

    The format and the version are checked first. A file of another family or a later version has
    other keys, and an error about one of those keys would hide the real cause.
    """
    error_at = errors_in(path)
    head = {str(k).lower(): v for k, v in data.items()} if isinstance(data, dict) else {}
    if str(head.get("format", family)).lower() != family:
        raise error_at(["format"], f"is {brief(head['format'])}, not {family!r}")
    if isinstance(head.get("version"), int) and head["version"] > version:
        raise error_at(["version"], f"is {head['version']}, which needs a later heuristic-tuner")
    instance = validate(schema, data, error_at)
    if instance.version != version:
        raise error_at(["version"], f"should be {version}, not {instance.version}")
    return instance


def check_square(matrix: list[list[float]], size: int, key: str, order: str, path: Path) -> None:
    """Raises InputError unless the matrix has `size` rows of `size` values.

    `key` is the matrix's key in the file at `path`. `order` tells the user what the rows and
    columns stand for.
    """
    error_at, wanted = errors_in(path), f"but needs {size}: {order}"
    if len(matrix) != size:
        raise error_at([key], f"has {len(matrix)} rows, {wanted}")
    for index, row in enumerate(matrix):
        if len(row) != size:
            raise error_at([key, index], f"has {len(row)} values, {wanted}")


def validate(schema: type[S], data: Any, error_at: ErrorAt) -> S:
    """Returns the data as an instance of the schema, or raises InputError for the first fault."""
    try:
        return schema.model_validate(data)
    except ValidationError as failure:
        error = failure.errors(include_url=False)[0]
        key = [error["ctx"]["key"]] if error["type"] == "key" else []
        raise error_at([*error["loc"], *key], _cause(error)) from None


def _cause(error: ErrorDetails) -> str:
    """Rewords one of Pydantic's errors as a phrase that follows the key, such as "is missing"."""
    match error["type"]:
        case "key":
            return error["msg"]
        case "missing":
            return "is missing"
        case "value_error":
            return str(error["ctx"]["error"])
        case "model_type" | "dict_type":
            return f"should hold keys with values, not {brief(error['input'])}"
        case "literal_error":
            options = error["ctx"]["expected"].replace(" or ", ", ").replace("'", "").split(", ")
            return unknown("value", error["input"], options)
        case "too_long":
            return f"has more than the limit of {error['ctx']['max_length']} entries"
        case "too_short" | "string_too_short":
            return "is empty" if not error["input"] else "has too few entries"
    wanted = error["msg"].removeprefix("Input ").split(", unable to")[0]
    return f"{wanted}, not {brief(error['input'])}"


def dotted(path: KeyPath) -> str:
    """Returns a key path as text: `customers[3].demand` for `("customers", 3, "demand")`."""
    return "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in path).lstrip(".")


def errors_in(file: Path) -> ErrorAt:
    """Returns a function that makes an InputError for a key path in this file."""
    return lambda path, cause: InputError(cause, file, key=dotted(path))


def is_json(path: Path, text: str) -> bool:
    """Returns whether a file is meant as JSON, judging by its suffix or its first character."""
    return path.suffix.lower() == ".json" or text.lstrip().startswith(("{", "["))


def read_json(path: Path) -> Any:
    """Returns the data of a JSON file. Raises InputError if it is invalid or repeats a key."""

    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        mapping: dict[str, Any] = {}
        for key, value in pairs:
            if key in mapping:
                raise InputError("is given twice", path, key=key)
            mapping[key] = value
        return mapping

    text = read_text(path)
    if not text.strip():
        raise InputError("is empty", path)
    try:
        return json.loads(text, object_pairs_hook=without_repeats)
    except json.JSONDecodeError as error:
        cut_short = error.pos >= len(text.rstrip()) or error.msg.startswith("Unterminated")
        cause = "the file ends early" if cut_short else f"{error.msg} (column {error.colno})"
        raise InputError(f"not valid JSON: {cause}", path, error.lineno) from None
    except RecursionError:
        raise InputError("is nested too deeply", path) from None
    except InputError:
        raise
    except ValueError:
        raise InputError("holds a number with too many digits", path) from None


def format_json(document: dict[str, Any]) -> str:
    """Returns JSON with a line for each key, and for each row of a list of lists or mappings.

    Lists of customers and distance matrices then read like tables.
    """

    def entry(key: str, value: Any) -> str:
        if isinstance(value, list) and value and isinstance(value[0], dict | list):
            rows = ",\n".join(f"    {json.dumps(row, ensure_ascii=False)}" for row in value)
            return f'  "{key}": [\n{rows}\n  ]'
        return f'  "{key}": {json.dumps(value, ensure_ascii=False)}'

    return "{\n" + ",\n".join(entry(*item) for item in document.items()) + "\n}\n"


def named_json(document: dict[str, Any]) -> tuple[str, str]:
    """Returns a generated instance's name and JSON text, as `Family.generate` must return them."""
    return document["name"], format_json(document)
