"""How a study draws on the results of an earlier one."""

from collections.abc import Callable
from dataclasses import dataclass

from tuner.base.documents import ErrorAt
from tuner.base.errors import InputError
from tuner.space.parameter import Config
from tuner.study.study import Study

MOST_WARM_STARTS = 8


@dataclass(frozen=True)
class EarlierStudy:
    study: Study
    finished: bool
    best: list[Config]  # the chosen one first


# Given by the caller, since only it knows where results live. Raises InputError.
FindEarlier = Callable[[str], EarlierStudy]


def find_earlier(
    earlier: FindEarlier | None, name: str, key: str, error_at: ErrorAt
) -> EarlierStudy:
    if earlier is None:
        raise error_at([key], "needs the folder where results live")
    try:
        found = earlier(name)
    except InputError as error:
        raise error_at([key], str(error)) from None
    if not found.best:
        raise error_at([key], f"study {name!r} has no result yet")
    return found
