"""The known results of a study's training runs, as the arrays that samplers work on."""

import numpy as np
from scipy import special

from tuner.designs.tune.state import TuneState
from tuner.execution.history import History
from tuner.ledger.records import TEST, loss
from tuner.statistics.scores import normal_scores
from tuner.study.study import Study

MEMORY = 10_000  # the latest runs, which are ranked; this bounds the cost of planning
SEED_SHARE = 0.25  # of the scores' variance, from which runs are ranked by instance and seed


class Observations:
    def __init__(self, study: Study) -> None:
        self._study = study
        self._seen = 0
        self.total = 0  # runs so far, also those that have left the memory
        self.runs = np.zeros(0, int)
        self.trials = np.zeros(0, int)
        self.instances = np.zeros(0, int)
        self.seeds = np.zeros(0, int)
        self.blocks = np.zeros(0, int)  # what a run is ranked within
        self.losses = np.zeros((0, len(study.objectives)))
        self.points = np.zeros((0, len(study.space.free)))  # NaN where inactive
        self.scores = np.zeros((0, len(study.objectives)))

    def update(self, history: History[TuneState]) -> None:
        study, known = self._study, history.known_runs(self._seen)
        self._seen += len(known)
        # Defaults that lie outside the space take part in the race, but have no point.
        outside = None if study.space.contains(study.defaults) else study.defaults
        runs = [r for r in known if r.phase != TEST and history.trials[r.trial].params != outside]
        self.total += len(runs)
        if not (runs := runs[-MEMORY:]):
            return
        objectives = range(self.losses.shape[1])
        new = {
            "runs": [run.id for run in runs],
            "trials": [run.trial for run in runs],
            "instances": [run.instance for run in runs],
            "seeds": [run.seed for run in runs],
            "losses": [[loss(study, run.outcome, each) for each in objectives] for run in runs],
            "points": [study.space.encode(history.trials[run.trial].params) for run in runs],
        }
        for name, rows in new.items():
            setattr(self, name, np.concatenate([getattr(self, name), rows])[-MEMORY:])
        pairs = np.unique(self.instances * 2**31 + self.seeds, return_inverse=True)[1]
        self.blocks = pairs if self._seed_matters(pairs) else self.instances
        self.scores = np.column_stack([normal_scores(each, self.blocks) for each in self.losses.T])

    @property
    def failed(self) -> np.ndarray:
        return np.isinf(self.losses.sum(axis=1))

    def _seed_matters(self, pairs: np.ndarray) -> bool:
        """Whether an instance's runs differ more between seeds than within one, by an F test."""
        shared = np.bincount(pairs)[pairs] > 1
        pairs, instances = pairs[shared], self.instances[shared]
        between_df = len(set(pairs.tolist())) - len(set(instances.tolist()))
        within_df = len(pairs) - len(set(pairs.tolist()))
        if between_df < 1 or within_df < 5:
            return False
        scores = normal_scores(self.losses[shared, 0], instances)
        means = (np.bincount(pairs, scores) / np.maximum(np.bincount(pairs), 1))[pairs]
        between, within = means @ means / between_df, np.sum((scores - means) ** 2) / within_df
        explained = within < (1 - SEED_SHARE) * np.sum(scores**2) / (between_df + within_df)
        return (
            explained and special.fdtrc(between_df, within_df, between / max(within, 1e-12)) < 0.01
        )
