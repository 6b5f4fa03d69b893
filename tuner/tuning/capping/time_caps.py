"""Caps on time: a run is stopped at a multiple of what the best configuration would take.

That is the adaptive capping of Hutter and others (2009), with a model's estimate of that time.
"""

import math
from dataclasses import replace

import numpy as np

from tuner.base.caps import Cap
from tuner.runs.allowance import Allowance
from tuner.runs.plan import Request
from tuner.tuning.evidence import Evidence
from tuner.tuning.surrogate.barrier import barrier_of
from tuner.tuning.surrogate.run_times import run_times


def with_search_time_caps(
    evidence: Evidence, allowance: Allowance, requests: list[Request]
) -> list[Request]:
    """Returns the search's requests with caps.

    A rare, very slow run can make up most of a mean, and under the usual cap it would look only
    slightly slow. So promising configurations get a generous cap, as far as its share of the time
    allows. That share grows once such a run has been met: only more of them can show their cause.
    """
    caps, settings, capped = TimeCaps(evidence, allowance), evidence.settings.time_caps, []
    table, times = evidence.table, evidence.table.losses[:, 0]
    times = np.where(table.failed, 0, np.minimum(times, evidence.study.longest_run or math.inf))
    was_generous = ~np.isnan(table.usual_caps)
    usual_caps = table.usual_caps[was_generous]
    extra = np.maximum(times[was_generous] - usual_caps, 0)
    share = settings.wary_share if caps.has_met_slow_run else settings.generous_share
    spare = share * times.sum() - extra.sum()
    # How many usual caps a generous one is expected to add. At first, the capped runs tell.
    at_first = settings.generous_multiple * (table.capped.sum() + 1) / (len(table) + 1)
    used = (np.sum(extra / usual_caps) + at_first) / (len(extra) + 1)
    pending = filter(evidence.history.is_own, evidence.history.unknown_runs)
    spare -= used * sum(run.cap.usual or 0 for run in pending if run.cap)
    for request, is_promising in zip(requests, caps.are_promising(requests), strict=True):
        usual = caps.usual(request, is_promising)
        # With less room than this, a generous cap could not tell a very slow run from a slow one.
        room = spare if is_promising and max(used, settings.slow_multiple) * usual <= spare else 0
        spare -= used * usual if room else 0
        capped.append(replace(request, cap=caps.cap(request, usual, room)))
    return capped


def with_generous_time_caps(
    evidence: Evidence, allowance: Allowance, requests: list[Request]
) -> list[Request]:
    """Returns the requests, each with a generous cap."""
    caps = TimeCaps(evidence, allowance)
    return [
        replace(each, cap=caps.cap(each, caps.usual(each, True), math.inf)) for each in requests
    ]


class TimeCaps:
    """Works out the caps for one batch, from the runs so far."""

    def __init__(self, evidence: Evidence, allowance: Allowance) -> None:
        self._study, self._settings = evidence.study, evidence.settings.time_caps
        self._table, self._limit = evidence.table, evidence.study.longest_run or math.inf
        self._budget = allowance.seconds or math.inf
        table, times = evidence.table, evidence.table.losses[:, 0]
        has_ended = table.timed & (times > 0)
        self._solved = has_ended & table.solved
        # A setting that is quick because it breaks a constraint must not cap those that keep it.
        sets_pace = self._solved
        if barrier := barrier_of(evidence):
            sets_pace = sets_pace & ~table.breaks & (barrier.at(table.points) == 0)
        self._times = run_times(evidence, "objective") if sets_pace.any() else None
        # The defaults' cap is far larger than the others, and must not make those grow.
        of_defaults = [run.id for run in evidence.history.runs_of(self._study.defaults)]
        counted = has_ended & ~np.isin(table.runs, of_defaults)
        self._spent = float(np.minimum(times[counted], self._limit).sum())
        # The objective may be the solver's own count of time, or CPU time, and not our clock's.
        self._wall_per_time = table.walls / np.where(has_ended, times, 1)
        self.has_met_slow_run = False  # of a configuration that is still expected to be quick
        if self._times:
            logs, settings = self._times.logs, self._settings
            margin = max(math.log(settings.multiple), settings.deviations * logs.noise)
            # One lucky run must not set caps that no other can meet, so the second best counts.
            solved = sets_pace[logs.rows] | (not sets_pace[logs.rows].any())
            second_best = np.sort(logs.fitted[solved])[:2][-1]
            quartile = np.sort(logs.above[solved])[solved.sum() // 4]
            self._usual_above = min(
                second_best + margin, quartile + math.log(settings.most_multiple)
            )
            is_slow = has_ended & (times > settings.slow_multiple * table.usual_caps)
            self.has_met_slow_run = any(logs.fitted[is_slow[logs.rows]] < self._usual_above)

    def are_promising(self, requests: list[Request]) -> np.ndarray:
        """Marks the requests that are expected to end within their usual cap."""
        if self._times is None:
            return np.zeros(len(requests), bool)
        reach = self._usual_above + self.has_met_slow_run * math.log(self._settings.wary_reach)
        return self._times.above([each.params for each in requests]) < reach

    def usual(self, request: Request, is_promising: bool) -> float:
        """Returns the bound for a run whose cap is not generous."""
        settings, table, instance = self._settings, self._table, request.task.instance
        is_defaults = request.params == self._study.defaults
        if self._times is None:  # the caps start low, and grow with the time that has been spent
            if is_defaults:
                return settings.defaults_share * self._budget
            first = min(settings.first_share * self._limit, settings.budget_share * self._budget)
            return max(first, settings.growth * self._spent)
        levels, there = self._times.logs.levels, table.instances == instance
        if instance in levels and self._solved[there].any():
            return math.exp(levels[instance] + self._usual_above)
        # Nothing has solved this instance, so it may be far larger than the others, or hopeless.
        solved = [levels[each] for each in set(table.instances[self._solved]) & levels.keys()]
        usual = math.exp(np.median(solved or [*levels.values()]) + self._usual_above)
        tried = table.losses[there & ~table.failed, 0].max(initial=0)
        if not is_promising or tried >= self._limit:
            return usual
        return settings.unsolved_multiple * max(usual, tried)

    def cap(self, request: Request, usual: float, room: float) -> Cap | None:
        """Returns the cap for a run, or None if the user's own limit is lower.

        The cap is generous if it has `room`, which is the most time that it may add to `usual`.
        """
        settings, is_generous = self._settings, room > 0
        if usual >= self._limit:
            return None
        bound = self._rounded_up(min(usual * settings.generous_multiple, usual + room))
        if bound >= self._limit:
            return Cap(usual=usual) if is_generous else None
        rows = self._solved & (self._table.walls > 0)
        there = rows & (self._table.instances == request.task.instance)
        ratios = self._wall_per_time[there if there.any() else rows][-settings.recent_runs :]
        wall = bound * (float(np.median(ratios)) if len(ratios) else 1)
        return Cap(bound, max(wall, settings.shortest_wall), usual if is_generous else None)

    def _rounded_up(self, bound: float) -> float:
        """Rounds a bound up: to the study's digits, or else to two significant ones.

        A command gets whole numbers, since one that reads 1.5 as 1 would stop early and look quick.
        """
        digits = self._study.bound_digits
        if digits is None:
            is_whole = bound >= 1 and self._study.entries[0].takes_bound
            digits = 0 if is_whole else 2 - math.ceil(math.log10(bound))
        return round(math.ceil(round(bound * 10**digits, 6)) / 10**digits, digits) or 10**-digits
