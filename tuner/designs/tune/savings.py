"""What capping did in a study: the runs that it stopped, and the time that this saved."""

import statistics
from collections.abc import Sequence
from dataclasses import dataclass

from tuner.designs.tune.study import TuneStudy
from tuner.runs.records import Outcome, Run
from tuner.tuning.capping.envelopes import early_standings

QUARTER = 2  # a quarter of a run, in halvings


@dataclass(frozen=True)
class Savings:
    """For a time, nobody knows how long the capped runs would have taken, so `saved` is None."""

    capped: int  # runs
    saved: float | None  # percent of the solver time that the same runs would have taken
    correlation: float | None  # of the standing after a quarter of a run with that at its end


def savings_of(study: TuneStudy, runs: Sequence[Run]) -> Savings:
    ends = [(run.instance, run.outcome) for run in runs if run.outcome and run.phase.steers]
    capped = [(instance, end) for instance, end in ends if end.capped is not None]
    if study.caps_time:
        return Savings(len(capped), None, None)
    whole: dict[int, list[Outcome]] = {}
    for instance, end in ends:
        if end.capped is None and not end.failure:
            whole.setdefault(instance, []).append(end)
    usual = {at: statistics.fmean(end.seconds for end in own) for at, own in whole.items()}
    saved = sum(max(usual[instance] - end.seconds, 0) for instance, end in capped)
    total = saved + sum(end.seconds for _, end in ends)
    settings, correlation = study.settings.cost_caps, None
    if QUARTER in settings.halvings and (standings := early_standings(study, settings, runs)):
        correlation = standings.correlation(settings.halvings.index(QUARTER))
    return Savings(len(capped), 100 * saved / total if total else 0.0, correlation)
