"""Works out what each source of cheap evidence was worth, and what changes with a run's length."""

import functools
import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import special, stats

from tuner.runs.history import History
from tuner.space.changes import changed_names, with_value_from
from tuner.space.parameter import Config, Value
from tuner.tuning.cheap.trust import guided_surrogate, is_flat, ratings, trusts, unguided_surrogate
from tuner.tuning.cheap.turns import price_of, share_of_time
from tuner.tuning.evidence import Evidence, Source
from tuner.tuning.incumbent import best_by
from tuner.tuning.surrogate.model import Surrogate

Use = Literal["heeded", "dropped", "all alike", "no cheaper", "too few runs"]
FEWEST_TRIED = 6  # configurations with a real run, to measure a correlation
SURE, LIKELY = 0.99, 0.9  # a model's probabilities that one configuration beats another


@dataclass(frozen=True)
class Worth:
    """What one source gave and took.

    Attributes:
        name: Says which runs these are.
        runs: How many of them have finished.
        failures: How many of those failed.
        full_runs: What they count as in `budget.runs`.
        time: The mean time of one, as a share of a real run's. None if that is not known.
        use: Whether the search still heeded it in the end, and if not, why.
        correlation: The rank correlation of its ratings with the real runs' scores, and the ends of
            the 95 % interval. It is None if either side has too few runs.
    """

    name: str
    runs: int
    failures: int
    full_runs: float
    time: float | None
    use: Use
    correlation: tuple[float, float, float] | None


@dataclass(frozen=True)
class Move:
    """A parameter's best value in the shortest runs, which `runs` names, and in full ones."""

    parameter: str
    runs: str
    short: Value
    full: Value


class CheapEvidence:
    """The search's own view of its sources, as it is after all of its runs."""

    def __init__(self, evidence: Evidence, history: History) -> None:
        self._evidence = evidence
        history.learn_finished()
        evidence.refresh(history)
        self.worths = [self._worth(source) for source in evidence.sources]

    def _worth(self, source: Source) -> Worth:
        evidence, history = self._evidence, source.history
        runs = [run for run in history.runs if history.is_own(run) and run.outcome]
        failures = sum(bool(run.outcome and run.outcome.failure) for run in runs)
        spent = 0 if source.kind == "earlier" else math.fsum(run.task.length for run in runs)
        use: Use = "too few runs"
        if trust := trusts(evidence).get(source):
            use = "all alike" if is_flat(source) else "dropped" if trust.is_dropped else "heeded"
        most_price = evidence.settings.cheap.most_price
        if source.kind != "earlier" and price_of(source, evidence) > most_price:
            use = "no cheaper"
        correlation = _correlation(*pair) if (pair := self.pairs.get(source.name)) else None
        time = None if source.kind == "earlier" else share_of_time(source, evidence)
        return Worth(source.name, len(runs), failures, spent, time, use, correlation)

    @functools.cached_property
    def pairs(self) -> dict[str, tuple[np.ndarray, np.ndarray]]:
        """By source, its rating of each configuration with real runs, and their mean score."""
        table = self._evidence.table
        if len(set(table.trials[~table.failed].tolist())) < FEWEST_TRIED:
            return {}
        model = unguided_surrogate(self._evidence)
        trials = table.trials[-len(model.points) :]
        _, first, trial = np.unique(trials, return_index=True, return_inverse=True)
        scores = np.bincount(trial, model.posterior.scores) / np.bincount(trial)
        points = model.points[first]
        sources = [each for each in trusts(self._evidence) if not is_flat(each)]
        return {each.name: (ratings(each, points), scores) for each in sources}

    @property
    def shortest(self) -> Source | None:
        """The shortest runs that can be compared with the real ones, if any can."""
        short = (each for each in trusts(self._evidence) if each.kind == "short")
        return next(short, None) if self.pairs else None

    def moves(self, chosen: Config) -> list[Move]:
        """Returns the parameters whose best value differs from that in the shortest runs.

        First, the shortest runs and the real ones must each be sure that their own best
        configuration beats the other's. A parameter is then named if each side would also lose by
        taking only that value from the other. Where several share the loss, none may be sure, and
        the likely ones are named.
        """
        evidence, space = self._evidence, self._evidence.study.space
        if (short := self.shortest) is None or not space.contains(chosen):
            return []
        shortest, real = guided_surrogate(short), guided_surrogate(evidence)
        if (theirs := best_by(short, shortest.fitted)) is None:
            return []

        def prefers(model: Surrogate, one: Config, other: Config | None) -> float:
            """Returns the model's probability that `one` is the better."""
            if other is None or not space.contains(other):
                return 0
            lead, deviation = model.posterior.lead(space.encode(one), space.encode(other))
            return special.ndtr(lead / deviation)

        if min(prefers(shortest, theirs, chosen), prefers(real, chosen, theirs)) < SURE:
            return []
        chances = {
            name: prefers(shortest, theirs, with_value_from(space, theirs, name, chosen))
            for name in changed_names(space, theirs, chosen)
            if prefers(real, chosen, with_value_from(space, chosen, name, theirs)) > LIKELY
        }
        needed = SURE if max(chances.values(), default=0) > SURE else LIKELY
        return [
            Move(name, short.name, space.shown(theirs)[name], space.shown(chosen)[name])
            for name, chance in chances.items()
            if chance > needed
        ]


def _correlation(rated: np.ndarray, scores: np.ndarray) -> tuple[float, float, float] | None:
    """Returns Spearman's correlation, with the interval of Bonett and Wright (2000)."""
    if not (np.ptp(rated) and np.ptp(scores)):
        return None
    value = float(np.clip(stats.spearmanr(rated, scores).statistic, -0.999, 0.999))
    margin = 1.96 * math.sqrt((1 + value**2 / 2) / (len(scores) - 3))
    return value, math.tanh(math.atanh(value) - margin), math.tanh(math.atanh(value) + margin)
