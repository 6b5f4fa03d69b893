"""Which training instance each run gets."""

import math

from tuner.runs.seeds import derive_seed, shuffled

FEWEST_INSTANCES = 10
RUNS_PER_INSTANCE = 20  # by the end of the budget; fewer make ranks too coarse
MOST_BLOCKS = 100  # pairs of an instance and a seed, unless there are more instances
SMALLEST_SAMPLE = 12  # runs on an instance, in a budget too small for FEWEST_INSTANCES

Position = tuple[int, int, int]  # the round, how far into it, and its number of instances


class InstanceRotation:
    """Rounds over a random sample of the instances, each round in another order.

    The sample widens as runs accrue, up to what the budget can give enough runs.
    """

    def __init__(self, instances: int, seed: int, position: Position | None) -> None:
        self._priority, self._seed = shuffled(instances, derive_seed(seed, "instances")), seed
        self.round, self._done, self._width = position or (0, 0, 0)

    @property
    def position(self) -> Position:
        return self.round, self._done, self._width

    @property
    def in_use(self) -> list[int]:
        return self._priority[: self._width]

    @property
    def all(self) -> list[int]:
        """Every instance, in the order in which they come into use."""
        return self._priority

    def seed_number(self, budget: int) -> int:
        """Which of an instance's common seeds this round has. Each gets about as many runs as an
        instance would, so that a study of few instances still meets many seeds.
        """
        blocks = min(max(budget // RUNS_PER_INSTANCE, FEWEST_INSTANCES), MOST_BLOCKS)
        return self.round % math.ceil(blocks / len(self._priority))

    def widen(self) -> bool:
        """Starts a round with more instances, if there are any."""
        if self._width == len(self._priority):
            return False
        self._width = min(2 * self._width, len(self._priority))
        self.round, self._done = self.round + 1, 0
        return True

    def next(self, budget: int) -> int:
        if self._done == self._width:
            fewest = max(1, min(FEWEST_INSTANCES, budget // SMALLEST_SAMPLE))
            wanted = min(max(fewest, 2 * self._width), max(fewest, budget // RUNS_PER_INSTANCE))
            self._width = max(self._width, min(wanted, len(self._priority)))
            self.round, self._done = self.round + 1, 0
        order = shuffled(self._width, derive_seed(self._seed, "round", self.round))
        self._done += 1
        return self._priority[order[self._done - 1]]
