"""Chooses the training instance for each run of the search."""

import math
from typing import NamedTuple

from tuner.runs.seeds import derive_seed, shuffled
from tuner.study.study import Study
from tuner.tuning.settings import RotationSettings


class Position(NamedTuple):
    """How far a rotation has come."""

    round: int = 0
    done: int = 0  # the runs of this round so far
    width: int = 0  # the number of instances in this round


def instances_in_order(study: Study) -> list[int]:
    """Returns the ids of the training instances, in the order in which they come into use."""
    places = shuffled(len(study.train), derive_seed(study.seed, "instances"))
    return [study.train_ids[place] for place in places]


class InstanceRotation:
    """Goes round a sample of the training instances, in another order each time.

    The sample doubles from one round to the next, up to as many instances as the budget can give
    enough runs each.
    """

    def __init__(
        self, study: Study, settings: RotationSettings, budget: int, position: Position | None
    ) -> None:
        self._instances, self._seed = instances_in_order(study), study.seed
        self._settings, self._budget = settings, budget
        self._round, self._done, self._width = position or Position()
        self.most = len(self._instances)  # that a new round may have

    @property
    def position(self) -> Position:
        return Position(self._round, self._done, self._width)

    @property
    def in_use(self) -> list[int]:
        return self._instances[: self._width]

    @property
    def seed_number(self) -> int:
        """Which of an instance's common seeds this round uses.

        A study with few instances has several such seeds for each, so that it does not tune for the
        luck of a few seeds.
        """
        settings = self._settings
        tasks = max(self._budget // settings.runs_per_instance, settings.first_instances)
        return self._round % math.ceil(min(tasks, settings.most_tasks) / len(self._instances))

    def widen(self) -> bool:
        """Starts a round with more instances. Returns False if all are in use already."""
        if self._width == len(self._instances):
            return False
        self._start_round(2 * self._width)
        return True

    def next(self) -> int:
        """Returns the instance for the next run."""
        if self._done == self._width:
            settings, affordable = self._settings, len(self._instances)
            if self._budget < settings.runs_to_use_all * affordable:
                affordable = self._budget // settings.runs_per_instance
            wanted = min(max(2 * self._width, settings.first_instances), affordable, self.most)
            self._start_round(max(wanted, self._width, 1))
        order = shuffled(self._width, derive_seed(self._seed, "round", self._round))
        self._done += 1
        return self._instances[order[self._done - 1]]

    def _start_round(self, width: int) -> None:
        self._round, self._done, self._width = self._round + 1, 0, min(width, len(self._instances))
