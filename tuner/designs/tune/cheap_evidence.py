"""Works out what each source of cheap evidence was worth, and what changes with a run's length."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import special, stats

from tuner.runs.history import History
from tuner.space.parameter import Config, Value
from tuner.tuning.cheap.trust import guided_surrogate, ratings, trusts, unguided_surrogate
from tuner.tuning.cheap.turns import price_of
from tuner.tuning.evidence import Evidence, Source
from tuner.tuning.surrogate.model import Surrogate

FEWEST_RUNS = 6  # real ones, to measure a correlation
POSITIONS = np.linspace(0.05, 0.95, 7)  # at which a number's range is tried
SURE = 0.99  # each length's probability that its own best value beats the other's


@dataclass(frozen=True)
class Worth:
    """What one source gave and took.

    Attributes:
        name: Says which runs these are.
        runs: How many of them have finished.
        failures: How many of those failed.
        full_runs: The budget that they took, in full runs.
        use: Whether the search still heeded it in the end, and if not, why.
        correlation: The rank correlation of its ratings with the real runs' scores, and the ends of
            the 95 % interval. It is None if either side has too few runs.
    """

    name: str
    runs: int
    failures: int
    full_runs: float
    use: Literal["heeded", "dropped", "no cheaper", "too few runs"]
    correlation: tuple[float, float, float] | None


@dataclass(frozen=True)
class Move:
    """A parameter whose best value differs between two lengths, with each length's name."""

    parameter: str
    best: dict[str, Value]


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
        spent = 0 if source.kind == "earlier" else sum(run.task.length for run in runs)
        use: Literal["heeded", "dropped", "no cheaper", "too few runs"] = "too few runs"
        if trust := trusts(evidence).get(source):
            use = "dropped" if trust.is_dropped else "heeded"
        most_price = evidence.settings.cheap.most_price
        if source.kind != "earlier" and price_of(source, evidence) > most_price:
            use = "no cheaper"
        correlation = _correlation(*pair) if (pair := self.pairs.get(source.name)) else None
        return Worth(source.name, len(runs), failures, spent, use, correlation)

    @property
    def pairs(self) -> dict[str, tuple[np.ndarray, np.ndarray]]:
        """By source, its rating of each real run's configuration, and those runs' scores."""
        evidence = self._evidence
        if (~evidence.table.failed).sum() < FEWEST_RUNS:
            return {}
        model = unguided_surrogate(evidence)
        return {
            source.name: (ratings(source, model.points), model.posterior.scores)
            for source in trusts(evidence)
        }

    def moves(self, chosen: Config) -> list[Move]:
        """Returns the parameters whose best value clearly differs from that in the shortest runs.

        Each is varied alone, with the others as chosen. The longest runs that show it are named.
        """
        evidence, space = self._evidence, self._evidence.study.space
        short = [each for each in trusts(evidence) if each.kind == "short"]
        if not (short and self.pairs and space.contains(chosen)):
            return []
        models = {each.name: guided_surrogate(each) for each in short}
        shortest = models.pop(short[0].name)
        models["full runs"] = guided_surrogate(evidence)
        found = []
        for axis, parameter in enumerate(space.free):
            if parameter.part or not (configs := self._along(chosen, axis)):
                continue
            points = np.array([space.encode(each) for each in configs])
            for name, longer in reversed(models.items()):
                one, other = (int(m.posterior.mean(points).argmin()) for m in (shortest, longer))
                if _prefers(shortest, points[[one, other]]) and _prefers(
                    longer, points[[other, one]]
                ):
                    values = (configs[at][parameter.name] for at in (one, other))
                    best = dict(zip((short[0].name, name), values, strict=True))
                    found.append(Move(parameter.name, best))
                    break
        return found

    def _along(self, chosen: Config, axis: int) -> list[Config]:
        """Returns the chosen configuration with each of a few values for one parameter."""
        space, options = self._evidence.study.space, self._evidence.domain.choices[axis]
        name, point = space.free[axis].name, np.nan_to_num(space.encode(chosen), nan=0.5).tolist()
        positions = (np.arange(options) + 0.5) / options if options else POSITIONS
        configs = (
            space.decode([*point[:axis], at, *point[axis + 1 :]]) for at in positions.tolist()
        )
        return [each for each in configs if each is not None and name in each]


def _prefers(model: Surrogate, pair: np.ndarray) -> bool:
    """Whether the model is sure that the first of two points is the better."""
    (means, covariance), sides = model.posterior.joint(pair), np.array([-1, 1])
    deviation = math.sqrt(max(sides @ covariance @ sides, 1e-12))
    return bool(special.ndtr(sides @ means / deviation) > SURE)


def _correlation(rated: np.ndarray, scores: np.ndarray) -> tuple[float, float, float] | None:
    """Returns Spearman's correlation, with the interval of Bonett and Wright (2000)."""
    if not (np.ptp(rated) and np.ptp(scores)):
        return None
    value = float(np.clip(stats.spearmanr(rated, scores).statistic, -0.999, 0.999))
    margin = 1.96 * math.sqrt((1 + value**2 / 2) / (len(scores) - 3))
    return value, math.tanh(math.atanh(value) - margin), math.tanh(math.atanh(value) + margin)
