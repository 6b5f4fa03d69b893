"""What a tuning study stores with each batch."""

from collections.abc import Sequence
from dataclasses import dataclass

from tuner.designs.common.pairs import TestedState
from tuner.designs.tune.rotation import Position
from tuner.space.parameter import Config
from tuner.tuning.surrogate.state import SurrogateState


@dataclass(frozen=True)
class SamplerStep:
    """What a sampler with a memory of its own was told and asked for one batch."""

    told: list[tuple[int, list[float]]]  # Optuna's trial, and its scores
    runs: list[int | None]  # the run that each point became, if it was used


@dataclass(frozen=True)
class TuneState(TestedState):
    rotation: Position | None = None
    model: SurrogateState | None = None
    replay: SamplerStep | None = None
    finalists: Sequence[Config] = ()
    race_round: int | None = None  # from 1
    round_pairs: int | None = None  # those that this round needs; any more keep workers busy
    members: Sequence[Config] | None = None  # with several objectives, those in the final test
    # The budget under which the search ended. Once that is raised, the search goes on.
    closing: tuple[int | None, float | None, float | None] | None = None
