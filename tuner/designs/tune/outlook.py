"""Judges whether a larger budget would be likely to help a tuning study."""

from dataclasses import dataclass

import numpy as np

from tuner.designs.tune.conclusions import TuneConclusions
from tuner.statistics.gain import NEGLIGIBLE

STILL_RISING = 0.1  # of the whole gain, made in the second half of the runs
RUNS_PER_PARAMETER = 15  # with fewer, a search has seldom settled


@dataclass(frozen=True)
class Outlook:
    late_gain: float  # of the second half of the runs
    is_rising: bool
    is_short: bool

    @property
    def more_may_help(self) -> bool:
        return self.is_rising or self.is_short


def outlook(conclusions: TuneConclusions) -> Outlook | None:
    study, gains, runs = conclusions.study, conclusions.trial_gains, len(conclusions.scores)
    best = conclusions.challenger
    last = gains.by_trial.get(best.trial) if best and best.trial is not None else None
    ids = list(conclusions.scores)
    steps = [ids[int(share * runs)] for share in (0.4, 0.45, 0.5, 0.55, 0.6) if runs]
    halfway = [max(gain.mean, 0) for gain in conclusions.incumbent_gains(steps).values()]
    if last is None or not halfway or len(study.objectives) > 1:
        return None
    late = last.mean - float(np.mean(halfway))
    least = max(STILL_RISING * last.mean, (last.high - last.low) / 4)
    is_rising = late > max(least, NEGLIGIBLE * (gains.unit == "percent"))
    is_endless = study.space.all_configs(runs // 5) is None
    return Outlook(
        late, is_rising, is_endless and runs < RUNS_PER_PARAMETER * len(study.space.free)
    )
