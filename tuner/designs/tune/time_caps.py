"""Caps on time: a multiple of what the quicker runs on the instance have lately taken."""

import math
from dataclasses import replace

import numpy as np

from tuner.base.caps import Cap
from tuner.designs.tune.observations import Observations
from tuner.statistics.censoring import censored_quantile
from tuner.study.study import Study
from tuner.tuning.surrogate.risk import FENCE

RECENT = 40  # runs on an instance
QUICK = 0.25  # the quantile that is its level
MULTIPLE, MULTIPLE_AT_FIRST = 2.0, 4.0  # of the level; the second fades as runs accrue
GENEROUS = 16  # times the usual bound, for the runs that are to show how slow a rare one gets
FEWEST_SAMPLED, SAMPLE = 5, 200  # of those runs, to look for such a one in
GENEROUS_OVERRUNS = 0.08  # the share of all runs that may be generously capped and need it
LEAST_GENEROUS = 0.15  # share of runs
FAR_OUT = 4  # times the usual bound
FIRST_SHARE = 1 / 30  # of the user's limit, before any run has ended
SHORTEST_WALL = 0.01  # seconds; ending a run would cost more than it saves


def _caps_hide_a_tail(seen: Observations) -> bool:
    """Whether a generous cap has shown a run that is far out of line. Such runs may be most of a
    mean, and under a usual cap they would look no worse than a slightly slow one.
    """
    rows = ~np.isnan(seen.usual) & ~seen.failed & (seen.losses[:, 0] > 0)
    logs = np.log(seen.losses[rows, 0] / seen.usual[rows])[-SAMPLE:]
    if len(logs) < FEWEST_SAMPLED:
        return False
    centre = np.median(logs)
    fence = centre + FENCE * 1.4826 * np.median(np.abs(logs - centre))
    return bool(logs.max() > max(fence, math.log(FAR_OUT)))


def generous_share(seen: Observations) -> float:
    """Of the steered runs. Where few pass their usual bound, generous caps cost next to nothing."""
    if _caps_hide_a_tail(seen):
        return 1.0
    overran = (seen.capped | (seen.losses[:, 0] > seen.usual))[-RECENT:]
    share = GENEROUS_OVERRUNS * len(overran) / max(overran.sum(), 1)
    return float(max(share, LEAST_GENEROUS))


class TimeCaps:
    def __init__(self, study: Study, seen: Observations) -> None:
        self._study = study
        self._levels: dict[int, tuple[float, int, float]] = {}  # with its runs, and wall ÷ loss
        usable = ~seen.failed & (seen.losses[:, 0] > 0)
        timed = usable & ~seen.censored & (seen.walls > 0)
        ratios = seen.walls / np.where(usable, seen.losses[:, 0], 1)
        usual = float(np.median(ratios[timed])) if timed.any() else 1.0
        for instance in np.unique(seen.instances[usable]).tolist():
            rows = np.flatnonzero(usable & (seen.instances == instance))[-RECENT:]
            level = censored_quantile(seen.losses[rows, 0], seen.censored[rows], QUICK)
            own = ratios[rows[timed[rows]]]
            self._levels[instance] = level, len(rows), float(np.median(own)) if len(own) else usual
        levels = [level for level, _, _ in self._levels.values()]
        self._elsewhere = (float(np.median(levels)), 1, usual) if levels else None

    def cap(self, instance: int, generous: bool) -> Cap | None:
        limit = self._study.longest_run or math.inf
        if known := self._levels.get(instance, self._elsewhere):
            level, runs, ratio = known
            usual = level * (MULTIPLE + MULTIPLE_AT_FIRST / runs)
        else:
            usual, ratio = FIRST_SHARE * limit, 1.0
        if usual >= limit:
            return None
        cap = Cap(usual=usual) if generous else Cap()
        if (bound := self._rounded_up(usual * (GENEROUS if generous else 1))) < limit:
            return replace(cap, bound=bound, wall=max(bound * ratio, SHORTEST_WALL))
        return cap if generous else None

    def _rounded_up(self, bound: float) -> float:
        """A command that reads 1.5 as 1 would stop early and look quick: it gets whole numbers."""
        digits = self._study.bound_digits
        if digits is None:
            is_whole = bound >= 1 and self._study.entries[0].takes_bound
            digits = 0 if is_whole else 2 - math.ceil(math.log10(bound))
        return round(math.ceil(round(bound * 10**digits, 6)) / 10**digits, digits) or 10**-digits
