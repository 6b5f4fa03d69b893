"""The known results of a study's training runs, as the arrays that samplers work on."""

import numpy as np

from tuner.designs.tune.state import TuneState
from tuner.execution.history import History
from tuner.ledger.records import TEST, loss
from tuner.statistics.scores import normal_scores
from tuner.study.study import Study

MEMORY = 10_000  # the latest runs, which are ranked; this bounds the cost of planning


class Observations:
    def __init__(self, study: Study) -> None:
        self._study = study
        self._seen = 0
        self.total = 0  # runs so far, also those that have left the memory
        self.runs = np.zeros(0, int)
        self.trials = np.zeros(0, int)
        self.instances = np.zeros(0, int)
        self.losses = np.zeros((0, len(study.objectives)))
        self.points = np.zeros((0, len(study.space.free)))  # NaN where inactive
        self.scores = np.zeros((0, len(study.objectives)))

    def update(self, history: History[TuneState]) -> None:
        known = history.known_runs(self._seen)
        self._seen += len(known)
        runs = [run for run in known if run.phase != TEST]
        self.total += len(runs)
        if not (runs := runs[-MEMORY:]):
            return
        study, objectives = self._study, range(self.losses.shape[1])
        new = {
            "runs": [run.id for run in runs],
            "trials": [run.trial for run in runs],
            "instances": [run.instance for run in runs],
            "losses": [[loss(study, run.outcome, each) for each in objectives] for run in runs],
            "points": [study.space.encode(history.trials[run.trial].params) for run in runs],
        }
        for name, rows in new.items():
            setattr(self, name, np.concatenate([getattr(self, name), rows])[-MEMORY:])
        self.scores = np.column_stack(
            [normal_scores(each, self.instances) for each in self.losses.T]
        )

    @property
    def failed(self) -> np.ndarray:
        return np.isinf(self.losses.sum(axis=1))
