"""The runs that a study has copied from an earlier one, as its ledger stores them."""

from dataclasses import dataclass
from typing import NamedTuple

from tuner.space.parameter import Config, Value
from tuner.space.space import Space


class EarlierRun(NamedTuple):
    """One run. A ledger holds thousands, so it is stored as a list without names."""

    values: tuple[Value | None, ...]  # of the earlier space's parameters; None where inactive
    instance: int  # its id in the earlier study
    seed: int
    loss: float | None  # lower is better; None if the run failed


@dataclass(frozen=True)
class EarlierRuns:
    """An earlier study's runs of one kind, such as those of full length.

    Attributes:
        name: Says which runs they are, in words for the user.
        space: The earlier study's own parameters, which may differ from the present ones.
        best: Its best configuration, which has the values for parameters that are gone.
    """

    name: str
    space: Space
    best: Config
    runs: tuple[EarlierRun, ...]

    def params_of(self, run: EarlierRun) -> Config:
        pairs = zip(self.space.by_name, run.values, strict=True)
        return {name: value for name, value in pairs if value is not None}
