"""Declares the keys of a study file and their types, as pydantic schemas.

docs/reference/study-files.md says what each key means.
"""

from collections.abc import Callable
from typing import Annotated, Any, Literal

from pydantic import (
    AfterValidator,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainValidator,
    WrapValidator,
)

from tuner.base.documents import Schema, Whole
from tuner.base.errors import brief
from tuner.base.units import parse_duration, parse_size
from tuner.base.yaml_documents import MAX_DEPTH, Spelled
from tuner.space.expressions import compile_expression
from tuner.space.parameter import Value
from tuner.space.syntax import parse

MAX_PARAMETERS = 500
MAX_LEVELS = 10_000  # the most values that one parameter may list
MAX_ITEMS = 50  # the most items in a permutation or shares
MAX_CONSTRAINTS = 20
MAX_RUNS = 10**7
MAX_REPEATS = 100
LARGEST = 1e300  # a number of this size or more is refused as not finite


def _value(value: Any) -> Value:
    """Checks that a value is a finite number, text or a truth value, and returns it."""
    if hasattr(value, "item") and not getattr(value, "ndim", 0):  # a NumPy scalar in a dict study
        value = value.item()
    if not isinstance(value, bool | int | float | str):
        raise ValueError(f"should be a number, text, true or false, not {brief(value)}")
    if not isinstance(number := unspelled(value), str) and not abs(number) < LARGEST:
        raise ValueError(f"should be a finite number, not {brief(value)}")
    return value


def _option(value: Any) -> Any:
    """Checks and returns a parameter's value, which may also be null, a list or a mapping."""
    return _structure(value, MAX_DEPTH) if is_structured(value) else _value(value)


def is_structured(value: Any) -> bool:
    """Returns whether a value is null, a list or a mapping, which are stored as JSON text."""
    return value is None or isinstance(value, list | tuple | dict)


def _structure(value: Any, depth: int) -> Any:
    """Returns a checked copy of a nested value that has at most `depth` levels."""
    if depth == 0:
        raise ValueError(f"is nested deeper than the limit of {MAX_DEPTH}")
    if isinstance(value, dict):
        return {str(key): _structure(item, depth - 1) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_structure(item, depth - 1) for item in value]
    return None if value is None else _value(unspelled(value))


def unspelled(value: Any) -> Any:
    """Returns the number or truth value of a `Spelled` text, and any other value unchanged."""
    return value.value if isinstance(value, Spelled) else value


def _pair(value: Any) -> Any:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise ValueError(f"should be [low, high], not {brief(value)}")
    return list(map(unspelled, value))


def as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def lower_case(value: Any) -> Any:
    """Returns text in lower case, with "minimise" and "maximise" spelled with a z."""
    return value.lower().replace("imise", "imize") if isinstance(value, str) else value


def _tracking(value: Any) -> Any:
    return "off" if value is False or lower_case(value) in ("off", "none", "no") else value


def _whole_or_a_share(gpus: float) -> float:
    if (gpus > 1 and gpus % 1) or 0 < gpus < 0.01:
        raise ValueError("should be a whole number, or a share of one GPU from 0.01 to 1")
    return gpus


def _or_formula(value: Any, as_number: Callable[[Any], Any]) -> Any:
    """Lets a limit be an expression of features, which stays text."""
    try:
        return as_number(value)
    except ValueError as error:
        if not isinstance(value, str) or isinstance(value, Spelled):
            raise
        try:
            compile_expression(value)
        except ValueError as fault:
            if not any(symbol in value for symbol in "*^(+"):
                raise error from None
            hint = "Put an expression with a comma in quotes, and a name with a space in backticks"
            raise ValueError(f"{fault}. {hint}") from None
        if all(name[:1].isdigit() for name in parse(value).names):  # such as 90x
            raise
        return value.strip()


AnyValue = Annotated[Value, PlainValidator(_value)]
Count = Annotated[Whole, Field(ge=1)]
Repeats = Annotated[Count, Field(le=MAX_REPEATS)]
Status = Annotated[Whole, Field(ge=0, le=255)]
Duration = Annotated[float, PlainValidator(parse_duration)]
Range = Annotated[list[AnyValue], BeforeValidator(_pair)]
Option = Annotated[Any, PlainValidator(_option)]
Items = Annotated[list[AnyValue], Field(min_length=2, max_length=MAX_ITEMS)]
Levels = Annotated[list[Option], Field(min_length=1, max_length=MAX_LEVELS)]
Text = Annotated[str, Field(min_length=1)]
Texts = Annotated[list[Text], BeforeValidator(as_list)]
Rules = Annotated[Texts, Field(max_length=MAX_PARAMETERS)]
Aggregate = Annotated[Literal["relative", "total", "rank"] | None, BeforeValidator(lower_case)]
Direction = Annotated[Literal["minimize", "maximize"], BeforeValidator(lower_case)]


class ParameterKeys(Schema):
    """The keys of one parameter under `parameters`."""

    integer: Range | None = Field(None, alias="int")
    real: Range | None = Field(None, alias="float")
    choice: Levels | None = None
    ordinal: Levels | None = None
    levels: Levels | None = None
    fixed: Option = None
    flag: Text | Literal[True] | None = None
    permutation: Items | None = None
    shares: Items | None = None
    log: bool = False
    step: Annotated[float, Field(ge=1 / LARGEST)] | None = None
    digits: Annotated[Whole, Field(ge=0, le=15)] | None = None
    default: Option = None
    when: Text | None = None
    switch: str | None = None
    split: bool = False
    scale_with: Text | None = None


def _parameter(value: Any) -> Any:
    """Prepares a parameter for `ParameterKeys`. A bare value is short for `{fixed: value}`."""
    if isinstance(value, list | tuple) or value is None:
        raise ValueError(
            "say what it is: {int: [1, 9]}, {float: [0, 1]}, {choice: [a, b]} or {fixed: [a, b]}"
        )
    if not isinstance(value, dict):
        return {"fixed": value}
    keeps_spelling = ("fixed", "default", "switch", "flag")
    return {k: v if lower_case(k) in keeps_spelling else unspelled(v) for k, v in value.items()}


Parameters = Annotated[
    dict[Text, Annotated[ParameterKeys, BeforeValidator(_parameter)]],
    Field(max_length=MAX_PARAMETERS),
]


class InstanceKeys(Schema):
    """The keys of one item in a list of instances."""

    path: Text | None = None
    name: AnyValue | None = None
    passed_as: Text | None = Field(None, alias="as")
    args: Annotated[list[AnyValue], BeforeValidator(as_list)] = Field(default_factory=list)


class InstancesKeys(Schema):
    """The keys under `instances`. Their values take many forms, which `instances.py` checks."""

    train: Any
    test: Any = None
    small: Any = None


class RunKeys(Schema):
    """The keys under `run`, which apply to each single run."""

    evaluations: Annotated[Count | None, Field(le=10**18), WrapValidator(_or_formula)] = None
    seconds: Annotated[Duration | None, WrapValidator(_or_formula)] = None
    timeout: Duration | None = None
    memory: Annotated[int, PlainValidator(parse_size)] | None = None
    cores: Annotated[Count, Field(le=4096)] = 1
    gpus: Annotated[float, Field(ge=0, le=64), AfterValidator(_whole_or_a_share)] = 0
    retries: Annotated[Whole, Field(ge=0, le=100)] = 0
    penalty: Annotated[float, Field(ge=1)] = 10


class BudgetKeys(Schema):
    """The keys under `budget`, which limit the study as a whole."""

    runs: Annotated[Count, Field(le=MAX_RUNS)] | None = None
    time: Duration | None = None
    solver_time: Duration | None = None
    test_runs: Annotated[Whole, Field(ge=0, le=MAX_RUNS)] | None = None


class OptionKeys(Schema):
    """One option under `problem`. A bare value is short for a single level."""

    levels: Annotated[list[AnyValue], Field(min_length=1, max_length=MAX_LEVELS)]


def _problem_option(value: Any) -> Any:
    if isinstance(value, list):
        raise ValueError("should be one value, or in a factorial design {levels: [a, b]}")
    return value if isinstance(value, dict) else {"levels": [_value(value)]}


class TargetKeys(Schema):
    """The keys of a target and its parameters, in a study or in one entry of a comparison."""

    name: AnyValue | None = None
    solver: Text | None = None
    preset: Annotated[Text | None, BeforeValidator(lower_case)] = None
    python: Any = None
    interpreter: Text | None = None
    command: Any = None
    cost_pattern: Text | None = None
    files: Texts = Field(default_factory=list)
    progress_pattern: Text | None = None
    workdir: Text | None = None
    ok_status: Annotated[list[Status], BeforeValidator(as_list), Field(min_length=1)] | None = None
    stdin: Text | None = None
    env: dict[Text, AnyValue] = Field(default_factory=dict)
    templates: Texts = Field(default_factory=list)
    cost_file: Text | None = None
    parameters: Parameters | None = None
    problem: dict[Text, Annotated[OptionKeys, BeforeValidator(_problem_option)]] = Field(
        default_factory=dict
    )


class StudyKeys(TargetKeys):
    """The keys that every design takes. Each design adds its own keys in a subclass."""

    model_config = ConfigDict(defer_build=True)

    design: Any = None  # checked before the others, since it decides which keys are allowed
    instances: Annotated[
        InstancesKeys | None,
        BeforeValidator(lambda value: value if isinstance(value, dict) else {"train": value}),
    ] = None
    features: Any = None
    run: RunKeys = RunKeys()
    budget: BudgetKeys = BudgetKeys()
    objective: Text | None = None
    constraints: Annotated[Texts, Field(max_length=MAX_CONSTRAINTS)] = Field(default_factory=list)
    direction: Annotated[list[Direction], BeforeValidator(as_list)] = Field(default_factory=list)
    cutoff: Annotated[float, Field(gt=0)] | None = None
    deterministic: bool = False
    repeatable: bool | None = None
    seed: Annotated[Whole, Field(ge=0, lt=2**63)] = 1
    batch: Annotated[Count, Field(le=100_000)] | None = None
    workers: Count | None = None
    tracking: Annotated[Text | None, BeforeValidator(_tracking)] = None

    def named_objectives(self) -> tuple[str, list[str]]:
        """Returns the key that names the objectives, for messages, and the objectives' names."""
        return "objective", [self.objective or "cost"]
