"""Works out what capping did in a study: the runs that it stopped, and the time that it saved."""

import statistics
from collections.abc import Sequence
from dataclasses import dataclass

from tuner.designs.tune.study import TuneStudy
from tuner.runs.records import Outcome, Run
from tuner.tuning.capping.envelopes import early_standings

QUARTER = 2  # checkpoints are counted in halvings of a run, so this one is at a quarter


@dataclass(frozen=True)
class Savings:
    """What capping did.

    Attributes:
        capped: How many runs it stopped.
        saved: The time that it saved, in percent of what the same runs would have taken without it.
            It is None when times are capped, since nobody knows how long those runs would have
            taken.
        correlation: The rank correlation between runs' standings after a quarter of a run and at
            its end. It is None when times are capped, or if too few runs reported their progress.
    """

    capped: int
    saved: float | None
    correlation: float | None


def savings_of(study: TuneStudy, runs: Sequence[Run]) -> Savings:
    """Returns what capping did in these runs.

    A capped run is assumed to have needed the mean time of the whole runs on its instance.
    """
    ends = [(run.instance, run.outcome) for run in runs if run.outcome and run.phase.steers]
    capped = [(instance, end) for instance, end in ends if end.capped is not None]
    if study.caps_time:
        return Savings(len(capped), None, None)
    whole: dict[int, list[Outcome]] = {}
    for instance, end in ends:
        if end.capped is None and not end.failure:
            whole.setdefault(instance, []).append(end)
    usual = {at: statistics.fmean(end.seconds for end in own) for at, own in whole.items()}
    saved = sum(max(usual.get(at, 0) - end.seconds, 0) for at, end in capped)
    total = saved + sum(end.seconds for _, end in ends)
    settings, correlation = study.settings.cost_caps, None
    if QUARTER in settings.halvings and (standings := early_standings(study, settings, runs)):
        correlation = standings.correlation(settings.halvings.index(QUARTER))
    return Savings(len(capped), 100 * saved / total if total else 0.0, correlation)
