"""Looks up an earlier study whose results a new study uses, as `warm_start` does."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from tuner.base.documents import ErrorAt
from tuner.base.errors import InputError
from tuner.space.parameter import Config
from tuner.space.rule import Rule
from tuner.study.study import Study

MOST_WARM_STARTS = 8  # the most configurations that are taken over from an earlier study


class PastRun(NamedTuple):
    """A finished run that steered an earlier study's choice."""

    params: Config
    instance: int
    seed: int
    losses: tuple[float | None, ...]  # for each objective; lower is better, and None is a failure
    length: float  # the share of a full run that it counted as
    kind: str  # says in what way it was cheap, and is empty for a real run


@dataclass(frozen=True)
class EarlierStudy:
    """A stored study, with its best configurations so far."""

    study: Study
    finished: bool
    best: list[Config]  # the chosen configuration comes first
    runs: Sequence[PastRun] = ()
    rule: Rule | None = None


# A function that returns the stored study of a given name, or raises InputError. The caller of the
# reader supplies it, because only the caller knows which folder holds the results.
FindEarlier = Callable[[str], EarlierStudy]


def find_earlier(
    earlier: FindEarlier | None, name: str, key: str, error_at: ErrorAt
) -> EarlierStudy:
    """Returns the stored study called `name`, which must have a result.

    Any problem is raised as an InputError at `key`, the study key that named it.
    """
    if earlier is None:
        raise error_at([key], "cannot be looked up without the folder that holds the results")
    try:
        found = earlier(name)
    except InputError as error:
        raise error_at([key], str(error)) from None
    if not found.best:
        raise error_at([key], f"study {name!r} has no result yet")
    return found
