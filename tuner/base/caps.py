"""The caps that tell a run when to stop early because it is unlikely to end well.

A solver's process reads them, so this file imports nothing heavy. A loss is the objective with its
sign set so that lower is better. Effort is how far a run has got, in seconds or in steps.
"""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Checkpoint:
    """A test of a run's progress at one effort, which stops the run if it is too far behind.

    The run is stopped if its best loss so far is above `worst` and no more than `known`. Its final
    loss is then estimated as `offset + slope * loss`, a line fitted to earlier runs that were
    behind at this checkpoint and were allowed to finish.

    Attributes:
        effort: The effort at which the test is made.
        worst: The highest loss that still counts as keeping up.
        offset: The intercept of the line that estimates the final loss.
        slope: The slope of that line.
        known: The highest loss at which a run is stopped. No run that was further behind has been
            seen to end badly, and it may be a slow starter, such as an annealing, so it goes on.
    """

    effort: float
    worst: float
    offset: float
    slope: float
    known: float = 1e300


@dataclass(frozen=True)
class Cap:
    """The rule by which one run is stopped early.

    A study that minimises time uses `bound`, `wall` and `usual`. One that optimises a cost uses
    `envelope`.

    Attributes:
        bound: The value of the time objective at which the run is stopped.
        wall: The same bound in wall-clock seconds as the worker measures them. The two can differ,
            because the objective may be CPU time, or a time that the solver itself reports.
        usual: For a run that was given a generous cap, the bound that it would normally have had.
            Some runs get a generous cap so that the search learns how slow the slow runs really
            are.
        envelope: The checkpoints that the run must pass, in order of effort.
    """

    bound: float | None = None
    wall: float | None = None
    usual: float | None = None
    envelope: tuple[Checkpoint, ...] = ()
