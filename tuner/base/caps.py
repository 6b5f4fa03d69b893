"""What a run is told about when to give up. A solver's process imports it, so it is light."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Checkpoint:
    """A run stops if its best loss at this effort is above `worst`, and no more than `known`."""

    effort: float
    worst: float
    # It then counts as this line's value at that loss: how such runs have been seen to end.
    offset: float
    slope: float
    known: float = 1e300  # beyond it, no run has been seen to end badly


@dataclass(frozen=True, slots=True)
class Cap:
    """For a time, a `bound` on the objective. For a cost, an envelope of checkpoints."""

    bound: float | None = None
    wall: float | None = None  # the bound on our clock, since a solver may give its own figure
    usual: float | None = None  # the bound that it would have had, if it was given a generous one
    envelope: tuple[Checkpoint, ...] = ()
