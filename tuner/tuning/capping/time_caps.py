"""Caps on time: a run is stopped at a multiple of what quick runs on its instance lately took."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tuner.base.caps import Cap
from tuner.runs.plan import Request
from tuner.statistics.censoring import censored_quantile
from tuner.tuning.capping.sampling import is_spared
from tuner.tuning.evidence import Evidence
from tuner.tuning.surrogate.risk import DEVIATIONS_PER_MAD


def with_search_time_caps(
    evidence: Evidence, requests: list[Request], is_exploring: bool
) -> list[Request]:
    """Returns the search's requests with caps: the usual one, and for a sample a generous one.

    While the search is still exploring, none is generous: most of its runs are simply bad.
    """
    caps, share = TimeCaps(evidence), 0 if is_exploring else generous_share(evidence)
    return [
        caps.applied(request, generous=is_spared(evidence.study.seed, number, share))
        for number, request in enumerate(requests, start=len(evidence.history.runs))
    ]


def with_generous_time_caps(evidence: Evidence, requests: list[Request]) -> list[Request]:
    """Returns the requests, each with a generous cap."""
    caps = TimeCaps(evidence)
    return [caps.applied(request, generous=True) for request in requests]


def generous_share(evidence: Evidence) -> float:
    """Returns the share of the search's runs that get a generous cap.

    It is larger where few runs pass their usual cap, since generous caps then cost next to nothing.
    """
    if _caps_hide_a_tail(evidence):
        return 1.0
    table, settings = evidence.table, evidence.settings.time_caps
    overran = (table.capped | (table.losses[:, 0] > table.usual_caps))[-settings.recent_runs :]
    share = settings.generous_overruns * len(overran) / max(overran.sum(), 1)
    return float(max(share, settings.least_generous))


def _caps_hide_a_tail(evidence: Evidence) -> bool:
    """Whether a generous cap has revealed a run that is far slower than the others.

    Such runs can make up most of a mean, and under a usual cap they would look only slightly slow.
    """
    table, settings = evidence.table, evidence.settings.time_caps
    rows = ~np.isnan(table.usual_caps) & ~table.failed & (table.losses[:, 0] > 0)
    logs = np.log(table.losses[rows, 0] / table.usual_caps[rows])[-settings.most_sampled :]
    if len(logs) < settings.fewest_sampled:
        return False
    centre, deviations = np.median(logs), evidence.settings.risk.fence
    fence = centre + deviations * DEVIATIONS_PER_MAD * np.median(np.abs(logs - centre))
    return bool(logs.max() > max(fence, math.log(settings.far_out)))


class Level(NamedTuple):
    """What quick runs on an instance take."""

    time: float  # in the objective's own measure, which may be the solver's count or CPU time
    runs: int  # that it was estimated from
    wall_per_time: float  # the seconds on our clock for each unit of that measure


class TimeCaps:
    """Works out the cap for a run on each instance, from the runs so far."""

    def __init__(self, evidence: Evidence) -> None:
        self._study, self._settings = evidence.study, evidence.settings.time_caps
        # A time budget must know how long the defaults really take, to plan its final test.
        timed = len(evidence.history.runs_of(self._study.defaults))
        self._spares_defaults = self._study.budget.time and timed < self._settings.timed_defaults

        table, times = evidence.table, evidence.table.losses[:, 0]
        usable = ~table.failed & (times > 0)
        whole = usable & ~table.censored & (table.walls > 0)
        ratios = table.walls / np.where(usable, times, 1)
        usual_ratio = float(np.median(ratios[whole])) if whole.any() else 1.0
        self._levels: dict[int, Level] = {}
        for instance in np.unique(table.instances[usable]).tolist():
            rows = np.flatnonzero(usable & (table.instances == instance))
            rows = rows[-self._settings.recent_runs :]
            time = censored_quantile(
                times[rows], table.censored[rows], self._settings.level_quantile
            )
            own = ratios[rows[whole[rows]]]
            ratio = float(np.median(own)) if len(own) else usual_ratio
            self._levels[instance] = Level(time, len(rows), ratio)
        known = [level.time for level in self._levels.values()]
        self._on_new_instance = Level(float(np.median(known)), 1, usual_ratio) if known else None

    def applied(self, request: Request, generous: bool) -> Request:
        """Returns the request with its cap."""
        if self._spares_defaults and request.params == self._study.defaults:
            return request
        return replace(request, cap=self.cap(request.task.instance, generous))

    def cap(self, instance: int, generous: bool) -> Cap | None:
        """Returns the cap for a run on this instance, or None if the user's own limit is lower."""
        settings, limit = self._settings, self._study.longest_run or math.inf
        if level := self._levels.get(instance, self._on_new_instance):
            usual = level.time * (settings.multiple + settings.multiple_at_first / level.runs)
        else:
            usual = settings.first_share * limit
        if usual >= limit:
            return None
        bound = self._rounded_up(usual * settings.generous_multiple if generous else usual)
        if bound >= limit:
            return Cap(usual=usual) if generous else None
        wall = max(bound * (level.wall_per_time if level else 1), settings.shortest_wall)
        return Cap(bound, wall, usual if generous else None)

    def _rounded_up(self, bound: float) -> float:
        """Rounds a bound up: to the study's digits, or else to two significant ones.

        A command gets whole numbers, since one that reads 1.5 as 1 would stop early and look quick.
        """
        digits = self._study.bound_digits
        if digits is None:
            is_whole = bound >= 1 and self._study.entries[0].takes_bound
            digits = 0 if is_whole else 2 - math.ceil(math.log10(bound))
        return round(math.ceil(round(bound * 10**digits, 6)) / 10**digits, digits) or 10**-digits
