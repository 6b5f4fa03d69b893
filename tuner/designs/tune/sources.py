"""Estimates where a winner's gain comes from, with no further runs."""

from dataclasses import dataclass

import numpy as np

from tuner.designs.ablation.conclusions import Change, finished_ablation
from tuner.designs.tune.landscape import Landscape
from tuner.report.conclusions import Conclusions
from tuner.space.changes import changed_names, with_value_from
from tuner.space.parameter import Config
from tuner.space.space import Space
from tuner.statistics.gain import Gain
from tuner.tuning.surrogate.kernel import squared_distances

NEGLIGIBLE = 0.05  # of the largest change's gain
SURE = 0.8  # the model's probability that a change is below twice that, before it is called so
SURELY_GAINS = 0.95  # its probability that a change gains anything, before it is named as doing so
FEWEST_WITNESSES = 2  # runs near the winner with a change undone, before its gain is called sure
DRAWS = 200


@dataclass(frozen=True)
class Source:
    """One parameter that the winner has changed from its default.

    Attributes:
        gain: What would be lost by undoing this change alone. It is None if that is not known, as
            when the rules do not allow the change to be undone.
        is_negligible: Whether the change has next to no effect, with the others made or without.
        is_measured: Whether an ablation has measured this, and no model has estimated it.
        unit: That of `gain`: `percent`, or `absolute` for the objective's own unit.
        is_sure: Whether the gain is clearly above zero.
    """

    parameter: str
    gain: float | None
    is_negligible: bool = False
    is_measured: bool = False
    unit: str = "percent"
    is_sure: bool = False


def sources_of(conclusions: Conclusions, landscape: Landscape, chosen: Config) -> list[Source]:
    """Returns the winner's changes, the largest gain first."""
    study = conclusions.study
    names = changed_names(study.space, study.defaults, chosen)
    if len(names) > 1 and (ablation := finished_ablation(conclusions)):
        return _measured(ablation.effects.changes)
    space = study.space
    can_tell = len(names) > 1 and landscape.has_enough_runs and space.contains(chosen)
    if not can_tell or (model := landscape.model_of_losses()) is None:
        return [Source(name, None) for name in names]
    defaults = _inside(space, study.defaults)
    undone = [_inside(space, with_value_from(space, chosen, n, study.defaults)) for n in names]
    alone = [_inside(space, with_value_from(space, study.defaults, n, chosen)) for n in names]
    configs = [chosen, defaults, *undone, *alone]
    points = np.array([space.encode(each or chosen) for each in configs])
    heights = np.vstack(
        [
            model.posterior.mean(points),
            model.posterior.draws(points, DRAWS, np.random.default_rng(0)),
        ]
    )
    # The first row is the model's expectation, and the others are random draws.
    expected = model.to_value(heights)
    unit = "percent" if landscape.has_ratios else "absolute"
    gains = -100 * expected / abs(expected[0, 1]) if landscape.has_ratios else -expected
    on_top = gains[:, :1] - gains[:, 2 : 2 + len(names)]
    by_itself = gains[0, 2 + len(names) :] - gains[0, 1]
    small = NEGLIGIBLE * max(on_top[0].max(), 0)
    sources = []
    for at, name in enumerate(names):
        if undone[at] is None:
            sources.append(Source(name, None))
            continue
        is_small = abs(on_top[0, at]) < small and np.mean(on_top[1:, at] < 2 * small) >= SURE
        # Two changes that can stand in for each other are each harmless to undo.
        is_small = is_small and not (defaults and alone[at] and by_itself[at] > 4 * small)
        is_sure = bool(np.mean(on_top[1:, at] > 0) >= SURELY_GAINS)
        # Where the search never went, the model only guesses how two changes go together.
        near_undone, near_alone = (
            _runs_near(landscape.points, points[first + at], points[:2])
            for first in (2, 2 + len(names))
        )
        is_sure = is_sure and near_undone >= FEWEST_WITNESSES
        is_small = is_small and bool(near_alone or not (defaults and alone[at]))
        sources.append(Source(name, float(on_top[0, at]), bool(is_small), False, unit, is_sure))
    return sorted(
        sources, key=lambda each: (each.gain is None, each.is_negligible, -(each.gain or 0))
    )


def _runs_near(runs: np.ndarray, point: np.ndarray, others: np.ndarray) -> int:
    """Counts the runs that lie nearer to the point than to any of the others."""
    places = np.nan_to_num(np.vstack([point, others]), nan=0.5)
    distances = squared_distances(np.nan_to_num(runs, nan=0.5), places)
    return int(np.sum(distances[:, 0] < distances[:, 1:].min(axis=1)))


def _inside(space: Space, config: Config | None) -> Config | None:
    """Returns the configuration if the space allows it, since the model knows no other."""
    return config if config is not None and space.contains(config) else None


def _measured(changes: list[Change]) -> list[Source]:
    gains = [each.on_top.mean if each.on_top else None for each in changes]
    small = NEGLIGIBLE * max([0, *filter(None, gains)])
    unit = next((each.on_top.unit for each in changes if each.on_top), "percent")

    def is_small(gain: Gain | None) -> bool:
        return bool(gain and gain.mean is not None and abs(gain.mean) < small)

    return [
        Source(
            each.parameter,
            gain,
            is_small(each.on_top) and is_small(each.alone),
            True,
            unit,
            bool(each.on_top and each.on_top.verdict == "better"),
        )
        for each, gain in zip(changes, gains, strict=True)
    ]
