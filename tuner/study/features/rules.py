"""Turns a rule to and from the plain data of best.yaml and of the JSON."""

from typing import Any

from pydantic import TypeAdapter, ValidationError

from tuner.base.documents import ErrorAt
from tuner.base.errors import brief
from tuner.space.rule import VERSION, Rule

KEY = "tuner.rule"  # in best.yaml, where a parameter may well be called `rule`
APPLIED = "The rule in {} applies, and not the single values above it."


def as_data(rule: Rule) -> dict[str, Any]:
    data = TypeAdapter(Rule).dump_python(rule, mode="json")
    return {"version": data.pop("version"), **data}


def rule_from(data: Any, error_at: ErrorAt) -> Rule:
    """Returns the rule in this data, or raises InputError."""
    version = data.get("version") if isinstance(data, dict) else None
    if isinstance(version, int) and version > VERSION:
        raise error_at([KEY, "version"], f"is {version}, which needs a later heuristic-tuner")
    if version != VERSION:
        raise error_at([KEY], f"should be a rule as a study wrote it, not {brief(data)}")
    try:
        return TypeAdapter(Rule).validate_python(data, extra="forbid")
    except ValidationError as failure:
        error = failure.errors()[0]
        cause = error["msg"].removeprefix("Value error, ")
        raise error_at([KEY, *error["loc"][:5]], f"is not as a study wrote it: {cause}") from None
