"""A space file in a study file's terms, and the expressions that its conditions become."""

import json
import operator
from dataclasses import dataclass, field
from typing import Any

from tuner.base.errors import brief, unknown
from tuner.study.formats.keys import is_structured

ORDERINGS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


@dataclass
class Translation:
    """Its methods raise ValueError, for the reader to add the place."""

    parameters: dict[str, dict[str, Any]] = field(default_factory=dict)
    rules: list[tuple[str, int | None]] = field(default_factory=list)
    lines: dict[str, int] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def declare(self, name: str, keys: dict[str, Any]) -> None:
        if name in self.parameters or "`" in name:
            raise ValueError(f"{name} is given twice" if name in self.parameters else "has a `")
        self.parameters[name] = keys

    def require(self, child: str, condition: str) -> None:
        """Several conditions must all hold."""
        keys = self.keys_of(child)
        keys["when"] = f"({keys['when']}) and ({condition})" if "when" in keys else condition

    def keys_of(self, name: str) -> dict[str, Any]:
        if name not in self.parameters:
            raise ValueError(unknown("parameter", name, self.parameters))
        return self.parameters[name]

    def reference(self, name: str) -> str:
        self.keys_of(name)
        return f"`{name}`"

    def member(self, name: str, values: list[Any]) -> str:
        return f"{self.reference(name)} in [{', '.join(self._literal(name, v) for v in values)}]"

    def compared(self, name: str, sign: str, value: Any) -> str:
        literal, levels = self._literal(name, value), self.keys_of(name).get("ordinal")
        if sign in ORDERINGS and levels:
            place = levels.index(value)
            return self.member(
                name, [v for at, v in enumerate(levels) if ORDERINGS[sign](at, place)]
            )
        return f"{self.reference(name)} {sign} {literal}"

    def _literal(self, name: str, value: Any) -> str:
        keys = self.keys_of(name)
        options = keys.get("choice") or keys.get("ordinal")
        if options is None:
            return repr(number(value))
        if value not in options:
            raise ValueError(unknown(f"{name} value", value, options))
        text = json.dumps(value, ensure_ascii=False)
        return json.dumps(text, ensure_ascii=False) if is_structured(value) else text


def number(text: Any) -> int | float:
    try:
        value = float(text)
    except (TypeError, ValueError, OverflowError):
        raise ValueError(f"{brief(text)} should be a number") from None
    return int(value) if value.is_integer() else value
