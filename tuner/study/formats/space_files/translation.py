"""Collects what a PCS or ConfigSpace file declares, in the form that a study file uses."""

import json
import operator
from dataclasses import dataclass, field
from typing import Any

from tuner.base.errors import brief, unknown
from tuner.study.formats.keys import is_structured

ORDERINGS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


@dataclass
class Translation:
    """The parameters and rules that have been read from a space file so far.

    Its methods raise ValueError, to which the file's reader adds the file and the line or key.
    """

    parameters: dict[str, dict[str, Any]] = field(default_factory=dict)  # each one's keys, by name
    rules: list[tuple[str, int | None]] = field(default_factory=list)  # for `forbid`, with lines
    lines: dict[str, int] = field(default_factory=dict)  # the line of each parameter, if known
    notes: list[str] = field(default_factory=list)

    def declare(self, name: str, keys: dict[str, Any]) -> None:
        """Adds a parameter. Its name may not have a backtick, since backticks will quote it."""
        if name in self.parameters:
            raise ValueError(f"{name} is given twice")
        if "`" in name:
            raise ValueError("a parameter's name cannot contain a backtick (`)")
        self.parameters[name] = keys

    def require(self, child: str, condition: str) -> None:
        """Adds a condition to the parameter `child`. If it has several, all must hold."""
        keys = self.keys_of(child)
        keys["when"] = f"({keys['when']}) and ({condition})" if "when" in keys else condition

    def keys_of(self, name: str) -> dict[str, Any]:
        """Returns the keys of a parameter, which must have been declared."""
        if name not in self.parameters:
            raise ValueError(unknown("parameter", name, self.parameters))
        return self.parameters[name]

    def reference(self, name: str) -> str:
        """Returns a declared parameter's name, quoted for use in an expression."""
        self.keys_of(name)
        return f"`{name}`"

    def member(self, name: str, values: list[Any]) -> str:
        """Returns the expression which says that a parameter has one of these values."""
        return f"{self.reference(name)} in [{', '.join(self._literal(name, v) for v in values)}]"

    def compared(self, name: str, sign: str, value: Any) -> str:
        """Returns the expression that compares a parameter with a value.

        For an ordinal, `<` and the like become a list of the levels that satisfy the comparison.
        """
        literal, levels = self._literal(name, value), self.keys_of(name).get("ordinal")
        if sign in ORDERINGS and levels:
            place = levels.index(value)
            return self.member(
                name, [v for at, v in enumerate(levels) if ORDERINGS[sign](at, place)]
            )
        return f"{self.reference(name)} {sign} {literal}"

    def _literal(self, name: str, value: Any) -> str:
        """Returns a value as an expression writes it, after checking that it fits the parameter."""
        keys = self.keys_of(name)
        options = keys.get("choice") or keys.get("ordinal")
        if options is None:
            return repr(number(value))
        if value not in options:
            raise ValueError(unknown(f"{name} value", value, options))
        text = json.dumps(value, ensure_ascii=False)
        return json.dumps(text, ensure_ascii=False) if is_structured(value) else text


def number(text: Any) -> int | float:
    """Parses a number, and returns an int if it is whole. Raises ValueError if it is no number."""
    try:
        value = float(text)
    except (TypeError, ValueError, OverflowError):
        raise ValueError(f"{brief(text)} should be a number") from None
    return int(value) if value.is_integer() else value
