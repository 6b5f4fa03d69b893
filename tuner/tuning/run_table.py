"""A search's runs as arrays with one row for each run, which is the form that models work on."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import stats

from tuner.runs.allowance import Running
from tuner.runs.comparison import blocks_of
from tuner.runs.excess import constraints_of, excess_of
from tuner.runs.history import History
from tuner.runs.objective import loss
from tuner.runs.records import Run
from tuner.statistics.censoring import censored_scores
from tuner.study.study import Study


class RunTable:
    """The known runs that may steer the search, and then those in progress that already look bad.

    It has no row for a run of the final test, for one that is not the history's own, or for a
    configuration outside the space. A run that is overdue, or that we stopped for that, ranks last,
    so that the search spends no more time there. That is no verdict on its cost, so a run of the
    defaults does so only if time is the aim.

    A run that was chosen to suit its instance has a row only with `specialised`.

    `update` reads only what is new, and keeps only the latest `memory` rows.
    """

    def __init__(
        self, study: Study, memory: int, grown_at: int = 0, specialised: bool = False
    ) -> None:
        self._has_specialised = specialised
        self._study, self._memory, self._grown_at = study, memory, grown_at
        # Defaults that lie outside the space take part in the race, but have no point in it.
        self._outside = None if study.space.contains(study.defaults) else study.defaults
        self._read = 0  # of the history's known runs
        self.total = 0  # the finished runs that have had a row, also those that were dropped since
        self.runs = np.zeros(0, int)  # their ids
        self.trials = np.zeros(0, int)
        self.instances = np.zeros(0, int)
        self.seeds = np.zeros(0, int)
        self.seconds = np.zeros(0)  # by the solver's own count; NaN for a run that has not ended
        self.walls = np.zeros(0)  # the seconds for which each held a worker; NaN likewise
        self.capped = np.zeros(0, bool)
        self.usual_caps = np.zeros(0)  # for a run with a generous cap, its usual one; otherwise NaN
        self.losses = np.zeros((0, len(study.objectives)))  # infinite for a failure
        self.points = np.zeros((0, len(study.space.free)))  # in the unit cube; NaN where inactive
        self.constraints = constraints_of(study, ())  # an Optuna objective's runs may add more
        self.excesses = np.zeros((0, len(self.constraints)))  # NaN where a run says nothing
        self.blocks = np.zeros(0, int)  # runs with the same number are compared with each other
        self.scores = np.zeros((0, len(study.objectives)))  # ranks in blocks, on a normal scale
        self.provisional: dict[int, float] = {}  # the last rows: each run in progress, and its loss

    def __len__(self) -> int:
        return len(self.runs)

    @property
    def failed(self) -> np.ndarray:
        return np.isinf(self.losses.sum(axis=1))

    @property
    def breaks(self) -> np.ndarray:
        """Marks the runs that lie outside some constraint."""
        return np.count_nonzero(self.excesses > 0, axis=1) > 0

    @property
    def barred_scores(self) -> np.ndarray:
        """The scores for a sampler that knows no constraints.

        The runs that break one come after all others, in the order of how far outside they lie.
        """
        if not self.breaks.any():
            return self.scores
        outside = np.fmax(self.excesses, 0)
        places = (stats.rankdata(outside, axis=0) * (outside > 0)).sum(axis=1) / len(self)
        last = np.where(self.failed, len(self.constraints) + 1, places) + self.scores.max()
        return np.where((self.breaks | self.failed)[:, None], last[:, None], self.scores)

    @property
    def censored(self) -> np.ndarray:
        """Marks the runs whose loss is only a lower bound, because a cap on time stopped them."""
        return self.capped & self._study.caps_time

    @property
    def timed(self) -> np.ndarray:
        """Marks the runs that are over and have not failed, so that each has a time or a bound."""
        return ~self.failed & ~np.isnan(self.seconds)

    @property
    def solved(self) -> np.ndarray:
        """Where time is the objective, marks the runs that ended short of every cap and limit."""
        is_in_time = self.losses[:, 0] < (self._study.longest_run or math.inf)
        return self.timed & ~self.censored & is_in_time

    def update(self, history: History, running: Sequence[Running] = ()) -> None:
        """Adds the runs that have become known, and replaces the rows of those in progress."""
        known = history.known_runs(self._read)
        self._read += len(known)
        runs = [run for run in known if self._has_a_row(history, run)]
        self.total += len(runs)
        if not runs and not running and not self.provisional:
            return
        if self.provisional:
            for name in _COLUMNS:
                setattr(self, name, getattr(self, name)[: -len(self.provisional)])
        runs, objectives = runs[-self._memory :], range(len(self._study.objectives))
        losses = [[loss(self._study, run.outcome, at) for at in objectives] for run in runs]
        self._append(history, runs, losses)

        running = [each for each in running if self._has_a_row(history, each.run)]
        self.provisional = self._losses_so_far(running)
        losses = [[each] * len(objectives) for each in self.provisional.values()]
        self._append(history, [history.runs[run] for run in self.provisional], losses)
        if len(self):
            self.blocks = blocks_of(self.instances, self.seeds, self.losses[:, 0])
            self.scores = np.column_stack(
                [censored_scores(each, self.censored, self.blocks) for each in self.losses.T]
            )

    def _has_a_row(self, history: History, run: Run) -> bool:
        params = history.trials[run.trial].params
        if not (run.phase.steers and history.is_own(run)) or params == self._outside:
            return False
        if run.is_specialised and not self._has_specialised:
            return False
        if run.left_out and not run.left_out.wall:  # it was never started
            return False
        if run.outcome is None and params == self._study.defaults and not self._study.is_timed:
            return False
        return run.batch >= self._grown_at or self._study.space.contains(params)

    def _append(self, history: History, runs: list[Run], losses: list[list[float]]) -> None:
        if not runs:
            return
        study, known = self._study, self.constraints
        found = constraints_of(study, (run.outcome for run in runs))
        if new := [each for each in found if each not in known]:
            earlier = [history.runs[run].outcome for run in self.runs]
            excesses = [[excess_of(study, each, end) for each in new] for end in earlier]
            self.excesses = np.c_[self.excesses, np.reshape(excesses, (-1, len(new)))]
            known += new
        columns = (
            [run.id for run in runs],
            [run.trial for run in runs],
            [run.instance for run in runs],
            [run.seed for run in runs],
            [run.outcome.seconds if run.outcome else math.nan for run in runs],
            [end.wall if (end := run.outcome or run.left_out) else math.nan for run in runs],
            [run.was_capped for run in runs],
            [(run.cap and run.cap.usual) or math.nan for run in runs],
            losses,
            [self._study.space.encode(history.trials[run.trial].params) for run in runs],
            [[excess_of(study, each, run.outcome) for each in known] for run in runs],
        )
        for name, rows in zip(_COLUMNS, columns, strict=True):
            setattr(self, name, np.concatenate([getattr(self, name), rows])[-self._memory :])

    def _losses_so_far(self, running: Sequence[Running]) -> dict[int, float]:
        """Returns a loss for each run in progress that already looks bad.

        Quick runs finish first, so without these a slow region would show only its lucky runs. An
        overdue run ranks last. Where time is the objective, a run that has already taken longer
        than usual counts with its time so far.
        """
        losses = {each.run.id: math.inf for each in running if each.overdue}
        if not self._study.is_timed or len(self._study.objectives) > 1:
            return losses
        usual, whole = {}, ~self.failed & ~self.capped & (self.walls > 0)
        for instance in {each.run.instance for each in running}:
            rows = whole & (self.instances == instance)
            if rows.any():  # the time that a solver reports need not be the time on our clock
                walls = self.walls[rows]
                usual[instance] = np.median(walls), np.median(self.losses[rows, 0] / walls)
        for each in running:
            wall, loss_per_second = usual.get(each.run.instance, (math.inf, 0))
            if each.seconds > wall:
                losses.setdefault(each.run.id, float(loss_per_second * each.seconds))
        return losses


_COLUMNS = (
    "runs",
    "trials",
    "instances",
    "seeds",
    "seconds",
    "walls",
    "capped",
    "usual_caps",
    "losses",
    "points",
    "excesses",
)
