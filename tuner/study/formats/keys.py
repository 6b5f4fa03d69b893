"""The keys of a study file and their types. docs/study-files.md describes them."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, ConfigDict, Field, PlainValidator

from tuner.base.documents import Schema, Whole
from tuner.base.errors import brief
from tuner.base.units import parse_duration, parse_size
from tuner.base.yaml_documents import MAX_DEPTH, Spelled
from tuner.space.parameter import Value

MAX_PARAMETERS = 500
MAX_LEVELS = 10_000
MAX_ITEMS = 50  # of a permutation or shares
MAX_RUNS = 10**7
LARGEST = 1e300


def _value(value: Any) -> Value:
    if hasattr(value, "item") and not getattr(value, "ndim", 0):  # a NumPy number, from Python
        value = value.item()
    if not isinstance(value, bool | int | float | str):
        raise ValueError(f"should be a number, text, true or false, not {brief(value)}")
    if not isinstance(number := unspelled(value), str) and not abs(number) < LARGEST:
        raise ValueError(f"should be a finite number, not {brief(value)}")
    return value


def _option(value: Any) -> Any:
    """One of a parameter's values, which may also be null, a list or a mapping."""
    return _structure(value, MAX_DEPTH) if is_structured(value) else _value(value)


def is_structured(value: Any) -> bool:
    return value is None or isinstance(value, list | tuple | dict)


def _structure(value: Any, depth: int) -> Any:
    if depth == 0:
        raise ValueError(f"is nested deeper than the limit of {MAX_DEPTH}")
    if isinstance(value, dict):
        return {str(key): _structure(item, depth - 1) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_structure(item, depth - 1) for item in value]
    return None if value is None else _value(unspelled(value))


def unspelled(value: Any) -> Any:
    return value.value if isinstance(value, Spelled) else value


def _pair(value: Any) -> Any:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise ValueError(f"should be [low, high], not {brief(value)}")
    return list(map(unspelled, value))


def as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def lower_case(value: Any) -> Any:
    return value.lower().replace("imise", "imize") if isinstance(value, str) else value


def _tracking(value: Any) -> Any:
    return "off" if value is False or lower_case(value) in ("off", "none", "no") else value


AnyValue = Annotated[Value, PlainValidator(_value)]
Count = Annotated[Whole, Field(ge=1)]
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


def _parameter(value: Any) -> Any:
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
    path: Text | None = None
    name: AnyValue | None = None
    passed_as: Text | None = Field(None, alias="as")
    args: Annotated[list[AnyValue], BeforeValidator(as_list)] = Field(default_factory=list)


class InstancesKeys(Schema):
    train: Any
    test: Any = None


class RunKeys(Schema):
    evaluations: Annotated[Count, Field(le=10**18)] | None = None
    seconds: Duration | None = None
    timeout: Duration | None = None
    memory: Annotated[int, PlainValidator(parse_size)] | None = None
    cores: Annotated[Count, Field(le=4096)] = 1
    retries: Annotated[Whole, Field(ge=0, le=100)] = 0
    penalty: Annotated[float, Field(ge=1)] = 10


class BudgetKeys(Schema):
    runs: Annotated[Count, Field(le=MAX_RUNS)] | None = None
    time: Duration | None = None
    solver_time: Duration | None = None


class TargetKeys(Schema):
    name: AnyValue | None = None
    solver: Text | None = None
    python: Any = None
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


class StudyKeys(TargetKeys):
    """The keys that every design takes. Each design has a subclass with its own."""

    model_config = ConfigDict(defer_build=True)

    problem: dict[Text, AnyValue] = Field(default_factory=dict)
    design: Any = None  # read first, since it says which keys there are
    instances: Annotated[
        InstancesKeys | None,
        BeforeValidator(lambda value: value if isinstance(value, dict) else {"train": value}),
    ] = None
    run: RunKeys = RunKeys()
    budget: BudgetKeys = BudgetKeys()
    objective: Text | None = None
    direction: Annotated[list[Direction], BeforeValidator(as_list)] = Field(default_factory=list)
    cutoff: Annotated[float, Field(gt=0)] | None = None
    deterministic: bool = False
    repeatable: bool | None = None
    seed: Annotated[Whole, Field(ge=0, lt=2**63)] = 1
    batch: Annotated[Count, Field(le=100_000)] | None = None
    workers: Count | None = None
    tracking: Annotated[Text | None, BeforeValidator(_tracking)] = None

    def named_objectives(self) -> tuple[str, list[str]]:
        """The key that names the objectives, and their names."""
        return "objective", [self.objective or "cost"]
