"""The types with which a plug-in declares its parameters.

The validation of values, a study's search space and the listing in `tuner solvers` all come from
these declarations.
"""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from numbers import Real as Number
from typing import Any

from tuner.base.errors import brief, unknown


@dataclass(frozen=True)
class Real:
    """A parameter that takes a real number in a range.

    Args:
        name: The parameter's name, as studies and `--set` spell it.
        low: The lowest value allowed.
        high: The highest value allowed.
        default: The value used when none is given. For a problem option it may be None, and the
            option is then absent unless it is given.
        help: A sentence that says what the parameter does.
        log: Whether a search samples the range on a logarithmic scale.
        when: A condition on other parameters, written as in a study file. The parameter has an
            effect, and is tuned, only where the condition holds.
        formerly: Private. The value to use in a study that began before the parameter existed.
        ours: Private. Whether it is this project's addition to a thesis' algorithm.
        thesis_name: Private. What the thesis calls it, if that is not its name.

    Example:
        >>> rate = Real("rate", 0.01, 1, default=0.3, log=True, help="The mutation rate.")
        >>> rate.parse("0.5")
        0.5
    """

    name: str
    low: float
    high: float
    _: KW_ONLY
    default: float | None
    help: str
    log: bool = False
    when: str | None = None
    formerly: Any = None
    ours: bool = False
    thesis_name: str | None = None

    def parse(self, value: Any) -> float:
        """Returns the value as a float. Raises ValueError unless it is a number in the range.

        Text is accepted too, since a value may come from the command line.
        """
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
        """Returns the allowed values for a listing, such as "real, 0.01 to 1, log"."""
        kind = "integer" if isinstance(self, Integer) else "real"
        scale = ", log" if self.log else ""
        return f"{kind}, {self.low:g} to {self.high:g}{scale}"


@dataclass(frozen=True)
class Integer(Real):
    """A parameter that takes a whole number in a range.

    Args:
        name: The parameter's name, as studies and `--set` spell it.
        low: The lowest value allowed.
        high: The highest value allowed.
        default: The value used when none is given. For a problem option it may be None.
        help: A sentence that says what the parameter does.
        log: Whether a search samples the range on a logarithmic scale.
        when: A condition on other parameters, as for `Real`.
        formerly: Private, as for `Real`.
        ours: Private, as for `Real`.
        thesis_name: Private, as for `Real`.

    Example:
        >>> size = Integer("population", 2, 500, default=30, help="The population's size.")
        >>> size.parse("1e2")
        100
    """

    def parse(self, value: Any) -> int:
        """Returns the value as an int. Raises ValueError unless it is whole and in the range."""
        number = super().parse(value)
        if not number.is_integer():
            raise ValueError(f"should be a whole number, not {value}")
        return int(number)


@dataclass(frozen=True)
class Choice:
    """A parameter that takes one of several unordered options.

    Args:
        name: The parameter's name, as studies and `--set` spell it.
        options: The allowed values, as lower-case text.
        default: The option used when none is given. For a problem option it may be None.
        help: A sentence that says what the parameter does.
        when: A condition on other parameters, as for `Real`.
        formerly: Private, as for `Real`.
        ours: Private, as for `Real`.
        thesis_name: Private, as for `Real`.

    Example:
        >>> move = Choice("move", ("swap", "insert"), default="swap", help="The neighbourhood.")
        >>> move.parse("Insert")
        'insert'
    """

    name: str
    options: tuple[Any, ...]
    _: KW_ONLY
    default: Any
    help: str
    when: str | None = None
    formerly: Any = None
    ours: bool | tuple[str, ...] = False  # or those of its options that are
    thesis_name: str | None = None

    def parse(self, value: Any) -> Any:
        """Returns the option that the value names in any letter case, or raises ValueError."""
        if str(value).lower() not in self.options:
            raise ValueError(unknown("value", value, self.options))
        return str(value).lower()

    def describe(self) -> str:
        """Returns the allowed values for a listing."""
        return ", ".join(self.options)


@dataclass(frozen=True)
class Switch(Choice):
    """A parameter that is true or false.

    Args:
        name: The parameter's name, as studies and `--set` spell it.
        options: The two truth values. Leave this as it is.
        default: The value used when none is given.
        help: A sentence that says what the parameter does.
        when: A condition on other parameters, as for `Real`.
        formerly: Private, as for `Real`.
        ours: Private, as for `Real`.
        thesis_name: Private, as for `Real`.

    Example:
        >>> restart = Switch("restart", default=True, help="Restart when the search stalls.")
        >>> restart.parse("off")
        False
    """

    options: tuple[Any, ...] = (False, True)

    def parse(self, value: Any) -> bool:
        """Returns a bool for true/false, on/off, yes/no or 1/0, or raises ValueError."""
        word = str(value).lower()
        if word not in ("true", "on", "yes", "1", "false", "off", "no", "0"):
            raise ValueError(f"should be true or false, not {brief(value)}")
        return word in ("true", "on", "yes", "1")

    def describe(self) -> str:
        return "true, false"


Parameter = Real | Choice


def unknown_parameter(name: str, declared: Sequence[Parameter], what: str = "parameter") -> str:
    """Returns the message for an undeclared name. A thesis' name leads to its parameter."""
    for each in declared:
        if each.thesis_name and each.thesis_name.lower() == str(name).lower():
            return f"{brief(name)} is the thesis' name; here that {what} is {each.name!r}"
    return unknown(what, name, [each.name for each in declared])
