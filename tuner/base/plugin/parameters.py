"""How a solver declares its parameters. Validation, search spaces and docs all come from these."""

from dataclasses import KW_ONLY, dataclass
from numbers import Real as Number
from typing import Any

from tuner.base.errors import brief, unknown


@dataclass(frozen=True)
class Real:
    name: str
    low: float
    high: float
    _: KW_ONLY
    default: float | None  # a problem's option may have none
    help: str
    log: bool = False
    when: str | None = None  # a condition as in a study file, without which it has no effect
    formerly: Any = None  # private: its value in a study that began before it was declared

    def parse(self, value: Any) -> float:
        """The value in its proper type. Text is accepted, as it comes from a command line."""
        try:
            if isinstance(value, bool) or not isinstance(value, Number | str):
                raise ValueError
            number = float(value)
        except (ValueError, OverflowError):
            raise ValueError(f"should be a number, not {brief(value)}") from None
        if not self.low <= number <= self.high:
            raise ValueError(f"should be from {self.low:g} to {self.high:g}, not {value}")
        return number

    def describe(self) -> str:
        kind = "integer" if isinstance(self, Integer) else "real"
        return f"{kind}, {self.low:g} to {self.high:g}{', log' * self.log}"


@dataclass(frozen=True)
class Integer(Real):
    def parse(self, value: Any) -> int:
        number = super().parse(value)
        if not number.is_integer():
            raise ValueError(f"should be a whole number, not {value}")
        return int(number)


@dataclass(frozen=True)
class Choice:
    name: str
    options: tuple[Any, ...]
    _: KW_ONLY
    default: Any
    help: str
    when: str | None = None
    formerly: Any = None

    def parse(self, value: Any) -> Any:
        if str(value).lower() not in self.options:
            raise ValueError(unknown("value", value, self.options))
        return str(value).lower()

    def describe(self) -> str:
        return ", ".join(self.options)


@dataclass(frozen=True)
class Switch(Choice):
    options: tuple[Any, ...] = (False, True)

    def parse(self, value: Any) -> bool:
        word = str(value).lower()
        if word not in ("true", "on", "yes", "1", "false", "off", "no", "0"):
            raise ValueError(f"should be true or false, not {brief(value)}")
        return word in ("true", "on", "yes", "1")

    def describe(self) -> str:
        return "true, false"


Parameter = Real | Choice
