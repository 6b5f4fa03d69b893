"""Judges whether a larger budget would be likely to help a tuning study."""

from dataclasses import dataclass

import numpy as np

from tuner.designs.tune.conclusions import TuneConclusions
from tuner.report.budget_advice import RUNS_PER_PARAMETER
from tuner.statistics.gain import NEGLIGIBLE

STILL_RISING = 0.1  # the gain is still rising if the runs' second half added this share of it


@dataclass(frozen=True)
class Outlook:
    """The signs that a search had not settled when it ended.

    Attributes:
        late_gain: How much the second half of the runs added to the estimated gain.
        is_rising: Whether that is more than noise, and large enough to matter.
        is_short: Whether the runs were few for the number of parameters.
    """

    late_gain: float
    is_rising: bool
    is_short: bool

    @property
    def more_may_help(self) -> bool:
        return self.is_rising or self.is_short


def outlook(conclusions: TuneConclusions) -> Outlook | None:
    """Returns the outlook, or None if the gains are unknown or there are several objectives."""
    study, gains, runs = conclusions.study, conclusions.trial_gains, len(conclusions.scores)
    if any(change.parameters and change.finished > 0.4 * runs for change in study.growth):
        return None  # the first half of the runs searched another space
    best = conclusions.challenger
    last = gains.by_trial.get(best.trial) if best and best.trial is not None else None
    ids = list(conclusions.scores)
    # The gain at the halfway point is averaged over five moments, because a single one is noisy.
    steps = [ids[int(share * runs)] for share in (0.4, 0.45, 0.5, 0.55, 0.6) if runs]
    halfway = [max(gain.mean, 0) for gain in conclusions.incumbent_gains(steps).values()]
    if last is None or not halfway or len(study.objectives) > 1:
        return None
    late = last.mean - float(np.mean(halfway))
    error = (last.high - last.low) / 4  # a 95 % interval is about four standard errors wide
    negligible = NEGLIGIBLE if gains.unit == "percent" else 0
    is_rising = late > max(STILL_RISING * last.mean, error, negligible)
    # A space with five runs for each of its configurations has been searched well enough.
    is_large = study.space.all_configs(runs // 5) is None
    is_short = is_large and runs < RUNS_PER_PARAMETER * len(study.space.free)
    return Outlook(late, is_rising, is_short)
