"""The last race: finalists run on common instances and seeds, and clear losers drop out."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from tuner.designs.common.pairs import Pair, runs_on
from tuner.designs.tune.observations import Observations
from tuner.designs.tune.state import TuneState
from tuner.designs.tune.study import TuneStudy
from tuner.designs.tune.surrogate import incumbent, observed_scores
from tuner.runs.history import History, config_key
from tuner.runs.records import loss
from tuner.space.parameter import Config
from tuner.statistics.differences import Pairs, comparable
from tuner.study.study import Study
from tuner.tuning.surrogate.acquisition import ModelSearch
from tuner.tuning.surrogate.optuna_studies import with_random_inactive

ROUNDS = 3
MOST_FINALISTS = 6  # from the search; the defaults and the starts come on top
RUNS_PER_FINALIST = 12
DESCENT_ROUNDS = 12
CAUTION = 3.0  # score that the cautious finalist gives up to avoid a certain failure
HARMLESS = 0.05  # score that a change from the defaults must gain, to stay in the plain finalist
APART = 0.25  # a quarter of some parameter's range, or another choice
FAILURE_WEIGHT = 3  # a lone failure in a pair counts as this many usual differences
# In standard errors of the paired differences:
CLEAR_LOSS = 2.2  # a finalist that is so far behind another drops out
CONTRADICTION = 1.5  # by which the runs overrule the surrogate's order
BEATS_DEFAULTS = 1.0  # which the winner needs, unless the search itself has left them far behind


@dataclass(frozen=True)
class Race:
    study: TuneStudy
    history: History[TuneState]
    seen: Observations
    model: ModelSearch

    def finalists(self, runs: int, rng: np.random.Generator) -> list[Config]:
        """The defaults, the starts as far as the runs allow, and the search's varied best."""
        study, room = self.study, max(runs // 2, 2)
        found = self._from_search(rng)[: min(max(runs // RUNS_PER_FINALIST, 2), MOST_FINALISTS)]
        starts = [start for start in study.starts if self.history.runs_of(start)]
        starts.sort(key=self._observed)
        entrants = [*found[:1], study.defaults, *starts[: max(runs // 6, 1)], *found[1:]]
        return _distinct(entrants)[:room] if found else []

    def _from_search(self, rng: np.random.Generator) -> list[Config]:
        history, seen, model, space = self.history, self.seen, self.model, self.study.space
        if seen.failed.all():
            return []
        optimum = with_random_inactive(model.optima(rng, DESCENT_ROUNDS)[0], rng)
        failed = seen.failed[-len(model.points) :].astype(float)
        expected = model.expected(model.points)
        cautious = expected + CAUTION * np.maximum(model.posterior.mean(model.points, of=failed), 0)
        ranked = [
            incumbent(history, seen, cautious),
            space.decode(optimum.tolist()),
            incumbent(history, seen, observed_scores(seen, model)),
        ]
        if self.study.deterministic:  # luck plays no part
            ranked = [self._best_on_every_instance(), *reversed(ranked)]
        ranked.append(self._plainer(optimum))
        # Then the best that differs from every finalist so far, in case it is another basin.
        for _ in range(2):
            taken = np.nan_to_num([space.encode(c) for c in ranked if c is not None], nan=0.5)
            gaps = np.abs(np.nan_to_num(model.points, nan=0.5)[:, None] - taken).max(axis=2)
            apart = np.where(gaps.min(axis=1) >= APART, cautious, np.inf)
            ranked.append(incumbent(history, seen, apart) if np.isfinite(apart).any() else None)
        return _distinct(c for c in ranked if c is not None and c != self.study.defaults) or [
            self.study.defaults
        ]

    def _best_on_every_instance(self) -> Config | None:
        """By the aim itself, of the trials that have succeeded on all the training instances."""
        seen = self.seen
        complete = np.bincount(seen.trials, ~seen.failed & ~seen.capped) == len(self.study.train)
        if not complete.any():
            return None
        rows = complete[seen.trials]
        values = comparable(self.study.aim, seen.instances[rows], seen.losses[rows, 0])
        sums = np.bincount(seen.trials[rows], values, len(complete))
        return self.history.trials[int(np.where(complete, sums, np.inf).argmin())].params

    def _plainer(self, point: np.ndarray) -> Config | None:
        """The point with every change from the defaults undone that gains next to nothing."""
        space = self.study.space
        if not space.contains(self.study.defaults):
            return None
        config, worst = space.decode(point.tolist()), None
        for axis, usual in enumerate(space.encode(self.study.defaults)):
            moved = np.where((np.arange(len(point)) == axis) & ~np.isnan(usual), usual, point)
            if config is None or (plainer := space.decode(moved.tolist())) is None:
                continue
            worst = self._expected(config) + HARMLESS if worst is None else worst
            if self._expected(plainer) <= worst:
                point, config = moved, plainer
        return config

    def _expected(self, config: Config) -> float:
        if not self.study.space.contains(config):
            return math.inf
        return float(self.model.expected(np.array([self.study.space.encode(config)]))[0])

    def _observed(self, config: Config) -> float:
        own = self.seen.trials == self.history.runs_of(config)[0].trial
        return float(self.seen.scores[own, 0].mean()) if own.any() else math.inf

    def _losses(self, config: Config) -> dict[Pair, float]:
        """Of its finished runs, and of those in progress that already look bad."""
        so_far = self.seen.provisional
        return {
            pair: loss(self.study, run.outcome) if run.outcome else so_far[run.id]
            for pair, run in runs_on(self.history, config).items()
            if run.outcome or run.id in so_far
        }

    def lead(self, one: Config, other: Config, pairs: Sequence[Pair]) -> float:
        """By how many standard errors the first is ahead in the aim, on their common pairs."""
        own, theirs = self._losses(one), self._losses(other)
        # A deterministic solver's earlier runs hold no luck, so they all count.
        pairs = [
            p for p in (own if self.study.deterministic else pairs) if p in own and p in theirs
        ]
        new, base = (np.array([losses[pair] for pair in pairs]) for losses in (own, theirs))
        both = np.isfinite(new) & np.isfinite(base)
        instances = np.array([instance for instance, _ in pairs], int)
        differences = Pairs.of(self.study.aim, instances[both], new[both], base[both]).differences()
        usual = np.sqrt(np.mean(differences**2)) if differences.any() else 1
        failures = FAILURE_WEIGHT * usual * (np.isinf(base) * 1.0 - np.isinf(new))
        differences = np.r_[differences, failures]
        if not differences.any():
            return 0.0
        if self.study.deterministic and len(pairs) == len(self.study.train):
            return float(np.sign(differences.sum()) * CLEAR_LOSS * 2)  # nothing is left to chance
        return float(differences.sum() / np.sqrt(differences @ differences))

    def standings(self, finalists: Sequence[Config], pairs: Sequence[Pair]) -> list[Config]:
        """Best first: in the surrogate's order, but for where the paired runs contradict it."""
        left, order = sorted(finalists, key=self._expected), []
        while left:
            first = left[0]
            for rival in left[1:]:
                if self.lead(rival, first, pairs) > CONTRADICTION or self._never_works(first):
                    first = rival
            order.append(first)
            left.remove(first)
        return order

    def _never_works(self, config: Config) -> bool:
        runs = self.history.runs_of(config)
        return all(math.isinf(loss(self.study, run.outcome)) for run in runs)

    def survivors(self, finalists: Sequence[Config], pairs: Sequence[Pair]) -> list[Config]:
        """The better half without clear losers. The defaults stay until they clearly lose."""
        order = self.standings(finalists, pairs)
        close = [c for c in order if self.lead(order[0], c, pairs) < CLEAR_LOSS]
        others = [c for c in close if c != self.study.defaults]
        kept = others[: max(math.ceil(len(order) / 2), 2)]
        kept += [c for c in close if c == self.study.defaults]
        return kept if len(kept) > 1 else order[:2]

    def winner(self, finalists: Sequence[Config], pairs: Sequence[Pair]) -> Config | None:
        defaults = self.study.defaults
        order = [c for c in self.standings(finalists, pairs) if not self._never_works(c)]
        if not order:
            return incumbent(self.history, self.seen, observed_scores(self.seen))
        if defaults not in order or (len(pairs) < 2 and not self.study.deterministic):
            return order[0]
        needed = (
            0
            if len(pairs) < 4 or defaults_are_behind(self.study, self.history, self.seen)
            else BEATS_DEFAULTS
        )
        return next((c for c in order if self.lead(c, defaults, pairs) > needed), defaults)


def defaults_are_behind(study: Study, history: History[TuneState], seen: Observations) -> bool:
    """Whether the search's recent runs rank clearly better, and are ahead in the aim too."""
    runs = history.runs_of(study.defaults)
    own = seen.trials == (runs[0].trial if runs else -1)
    recent = ~own & (np.arange(len(own)) >= 0.7 * len(own))
    if own.sum() < 2 or recent.sum() < 5:
        return False
    scores = seen.scores[:, 0]
    error = scores[recent].std() * math.sqrt(1 / own.sum() + 1 / recent.sum())
    if scores[own].mean() - scores[recent].mean() <= CLEAR_LOSS * error:
        return False
    values = comparable(study.aim, seen.instances, seen.losses[:, 0])
    own, recent = own & ~seen.failed, recent & ~seen.failed
    if not own.any() or not recent.any():
        return True
    # On the instances of the defaults' runs, each against the mean of the recent ones there.
    gaps = [
        value - values[there].mean()
        for value, instance in zip(values[own], seen.instances[own], strict=True)
        if (there := recent & (seen.instances == instance)).any()
    ]
    return sum(gaps) >= 0


def _distinct(configs: Iterable[Config]) -> list[Config]:
    return list({config_key(config): config for config in configs}.values())
