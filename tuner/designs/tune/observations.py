"""The known results of a study's training runs, as the arrays that samplers work on."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import special

from tuner.designs.tune.state import TuneState
from tuner.designs.tune.study import TuneStudy
from tuner.runs.history import History
from tuner.runs.planner import Running
from tuner.runs.records import TEST, Run, loss
from tuner.statistics.censoring import censored_scores
from tuner.statistics.scores import normal_scores

MEMORY = 10_000  # the latest runs, which are ranked; this bounds the cost of planning
SEED_SHARE = 0.25  # of the scores' variance, from which runs are ranked by instance and seed
COLUMNS = ("runs", "trials", "instances", "seeds", "walls", "capped", "usual", "losses", "points")


class Observations:
    def __init__(self, study: TuneStudy) -> None:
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
        self.walls = np.zeros(0)
        self.capped = np.zeros(0, bool)
        self.usual = np.zeros(0)  # the usual bound of a run that had a generous one, or NaN
        self.provisional: dict[int, float] = {}  # the losses of the last rows, whose runs go on

    def update(self, history: History[TuneState], running: Sequence[Running] = ()) -> None:
        study, known = self._study, history.known_runs(self._seen)
        self._seen += len(known)
        # Defaults that lie outside the space take part in the race, but have no point.
        outside = None if study.space.contains(study.defaults) else study.defaults
        grown = study.growth[-1].batch if study.growth else 0

        def has_a_row(run: Run) -> bool:
            params = history.trials[run.trial].params
            is_allowed = run.batch >= grown or study.space.contains(params)
            return run.phase != TEST and params != outside and is_allowed

        runs = list(filter(has_a_row, known))
        self.total += len(runs)
        if not (runs := runs[-MEMORY:]) and not running and not self.provisional:
            return
        for name in COLUMNS if self.provisional else ():
            setattr(self, name, getattr(self, name)[: -len(self.provisional)])
        objectives = range(self.losses.shape[1])
        self._add(history, runs, [[loss(study, r.outcome, at) for at in objectives] for r in runs])
        self.provisional = self._losses_so_far([e for e in running if has_a_row(e.run)])
        runs = [history.runs[run] for run in self.provisional]
        self._add(history, runs, [[each] * len(objectives) for each in self.provisional.values()])
        if len(self.runs):
            self._score()

    def _add(self, history: History[TuneState], runs: list[Run], losses: list[list[float]]) -> None:
        new = (
            [run.id for run in runs],
            [run.trial for run in runs],
            [run.instance for run in runs],
            [run.seed for run in runs],
            [run.outcome.wall if run.outcome else 0.0 for run in runs],
            [run.was_capped for run in runs],
            [(run.cap and run.cap.usual) or math.nan for run in runs],
            losses,
            [self._study.space.encode(history.trials[run.trial].params) for run in runs],
        )
        for name, rows in zip(COLUMNS, new, strict=True) if runs else ():
            setattr(self, name, np.concatenate([getattr(self, name), rows])[-MEMORY:])

    def _losses_so_far(self, running: Sequence[Running]) -> dict[int, float]:
        """Quick runs finish first, so without these a region would show only its lucky runs.

        An overdue run ranks last. A timed one counts as it stands, once it is slower than usual.
        """
        losses = {each.run.id: math.inf for each in running if each.overdue}
        if not self._study.is_timed or len(self._study.objectives) > 1:
            return losses
        usual, whole = {}, ~self.failed & ~self.capped & (self.walls > 0)
        for instance in {each.run.instance for each in running}:
            rows = whole & (self.instances == instance)
            if rows.any():  # a solver's own figure need not be the time on our clock
                walls = self.walls[rows]
                usual[instance] = np.median(walls), np.median(self.losses[rows, 0] / walls)
        for each in running:
            wall, scale = usual.get(each.run.instance, (math.inf, 0))
            if each.seconds > wall:
                losses.setdefault(each.run.id, float(scale * each.seconds))
        return losses

    def _score(self) -> None:
        pairs = np.unique(self.instances * 2**31 + self.seeds, return_inverse=True)[1]
        self.blocks = pairs if self._seed_matters(pairs) else self.instances
        self.scores = np.column_stack(
            [censored_scores(each, self.censored, self.blocks) for each in self.losses.T]
        )

    @property
    def failed(self) -> np.ndarray:
        return np.isinf(self.losses.sum(axis=1))

    @property
    def censored(self) -> np.ndarray:
        """The runs whose loss is only a lower bound."""
        return self.capped & self._study.caps_time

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
