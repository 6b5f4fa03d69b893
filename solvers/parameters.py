"""How a solver declares its parameters. Validation, search spaces and docs all come from these."""

from dataclasses import KW_ONLY, dataclass
from numbers import Real as Number
from typing import Any

from solvers.errors import brief, unknown


@dataclass(frozen=True)
class Real:
    name: str
    low: float
    high: float
    _: KW_ONLY
    default: float
    help: str
    log: bool = False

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
    options: tuple[str, ...]
    _: KW_ONLY
    default: str
    help: str

    def parse(self, value: Any) -> str:
        if str(value).lower() not in self.options:
            raise ValueError(unknown("value", value, self.options))
        return str(value).lower()

    def describe(self) -> str:
        return ", ".join(self.options)


Parameter = Real | Choice
