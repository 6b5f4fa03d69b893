"""The protocol of a proposer, which is a source of configurations for the search to try."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Generic

import numpy as np

from tuner.runs.allowance import Allowance
from tuner.runs.plan import State
from tuner.runs.records import SurrogateState
from tuner.space.parameter import Config
from tuner.space.space import Space
from tuner.tuning.evidence import Evidence


@dataclass(frozen=True)
class Proposal:
    """A configuration to try."""

    params: Config


@dataclass(frozen=True)
class Offer(Generic[State]):
    """A proposer's answer for one batch.

    The proposals are a stream, because only the search knows how many it needs: it passes over
    those that a deterministic solver has already run. None stands for a forbidden point. If the
    stream ends early, random configurations fill the batch.
    """

    proposals: Iterator[Proposal | None]
    state: State | None = (
        None  # is stored with the batch, and given back at the proposer's next turn
    )
    best: Config | None = None  # from a proposer that can tell the best so far from the luckiest
    surrogate: SurrogateState | None = None  # from a proposer that has fitted the surrogate
    mixed_with: Sequence[str] = ()  # the names of other proposers whose points are among these


class Proposer(ABC, Generic[State]):
    """Proposes configurations. The search calls it once for each batch that is its turn.

    It takes its random numbers from `evidence.rng`. A new proposer needs only a name and `propose`.
    """

    name: str  # under which the ledger stores its state
    state_type: type[State]  # a dataclass; only for a proposer that has a state

    def takes_turn(self, evidence: Evidence, allowance: Allowance) -> bool:
        """Whether it wants to fill this batch. If not, the next proposer is asked."""
        return True

    @abstractmethod
    def propose(
        self, evidence: Evidence, state: State | None, allowance: Allowance
    ) -> Offer[State]:
        """Returns proposals for about `allowance.at_once` runs. `state` is None at first."""

    def with_runs(self, state: State | None, runs: list[int | None]) -> State | None:
        """Returns the state to store, now that it is known which run each drawn proposal became."""
        return state


def proposals_at(space: Space, points: Iterable[np.ndarray]) -> Iterator[Proposal | None]:
    """Yields the configuration at each point of the unit cube, or None where it is forbidden."""
    for point in points:
        params = space.decode(point.tolist())
        yield None if params is None else Proposal(params)
