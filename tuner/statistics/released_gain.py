"""The final test as earlier releases computed it.

It is kept only to tell whether a result that they reported needs correcting. The present test is in
`gain.py`.
"""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import stats

from tuner.statistics.gain import Gain, paired_gain

CONFIDENCE = 0.95
# With fewer instances, the spread between them cannot be estimated, so the result holds only for
# the instances that were tested.
ENOUGH_INSTANCES = 5


def released_gain(pairs: pd.DataFrame, maximize: bool = False, deterministic: bool = False) -> Gain:
    """Returns the gain as format 1 reported it, with an interval from Student's t.

    It averages 1 − tuned/default over instances, which is biased towards "worse" when runs vary.

    `pairs` has the columns `instance`, `tuned` and `default`, with NaN for a failed run.
    """
    both = pairs.dropna(subset=["tuned", "default"])
    gains, unit = _gain_by_pair(both, maximize)
    groups = [group.to_numpy() for _, group in gains.groupby(both["instance"])]
    mean = low = high = None
    over = "nothing"
    if groups:
        mean = float(np.mean([group.mean() for group in groups]))
        margin, over = _margin(groups, deterministic)
        if margin is not None:
            low, high = mean - margin, mean + margin

    tuned_failed, default_failed = pairs["tuned"].isna(), pairs["default"].isna()
    only_tuned = int((tuned_failed & ~default_failed).sum())
    only_default = int((default_failed & ~tuned_failed).sum())
    return Gain(
        verdict=_verdict(mean, low, high, only_tuned, only_default),
        mean=mean,
        low=low,
        high=high,
        unit=unit,
        over=over,
        instances=int(pairs["instance"].nunique()),
        pairs=len(pairs),
        tuned_failures=int(tuned_failed.sum()),
        default_failures=int(default_failed.sum()),
    )


def _gain_by_pair(both: pd.DataFrame, maximize: bool) -> tuple[pd.Series, str]:
    """Returns each pair's gain, and the unit of the gains.

    They are in percent of the defaults' mean on the instance if all values are on one side of zero
    and none of the defaults' is zero. Otherwise they are absolute.
    """
    gains = (both["tuned"] - both["default"]) * (1 if maximize else -1)
    default, tuned = both["default"], both["tuned"]
    if ((default > 0) & (tuned >= 0)).all() or ((default < 0) & (tuned <= 0)).all():
        base = default.groupby(both["instance"]).transform("mean")
        percent = 100 * gains / base.abs()
        # The divisor is an estimate too. This correction (the delta method) leaves each instance's
        # mean as it is, and gives its gains the spread that a ratio of two means has.
        means = percent.groupby(both["instance"]).transform("mean")
        return percent - means * (default / base - 1), "percent"
    return gains, "absolute"


def _margin(groups: list[np.ndarray], deterministic: bool) -> tuple[float | None, str]:
    """Returns half the width of the interval, and what it treats as random (see `Gain.over`).

    `groups` holds the gains on each instance. The margin is None if there are too few runs.
    """
    count = len(groups)
    if count < ENOUGH_INSTANCES and deterministic:
        return 0.0, "nothing"
    if count < ENOUGH_INSTANCES and min(map(len, groups)) > 1:
        # Welch and Satterthwaite's interval for a mean of means.
        parts = np.array([group.var(ddof=1) / len(group) for group in groups])
        if not parts.any():
            return 0.0, "seeds"
        shares = parts / parts.sum()
        freedom = 1 / np.sum(shares**2 / [len(group) - 1 for group in groups])
        return _quantile(freedom) * math.sqrt(parts.sum()) / count, "seeds"
    if count == 1:
        return None, "nothing"
    return _quantile(count - 1) * float(stats.sem([group.mean() for group in groups])), "instances"


def _quantile(freedom: float) -> float:
    return float(stats.t.ppf((1 + CONFIDENCE) / 2, freedom))


def _verdict(
    mean: float | None, low: float | None, high: float | None, only_tuned: int, only_default: int
) -> str:
    """Returns the verdict, from the failures and from the gain's interval.

    A failure is worse than any cost, so a side that fails significantly more often loses.
    """
    lone_failures = only_tuned + only_default
    if lone_failures and stats.binomtest(only_tuned, lone_failures).pvalue < 1 - CONFIDENCE:
        return "worse" if only_tuned > only_default else "better"
    if low is not None and low > 0:
        return "better"
    if high is not None and high < 0:
        return "worse"
    return "untested" if mean is None else "unclear"


def second_released_gain(
    pairs: pd.DataFrame, maximize: bool, deterministic: bool, aim: str, look: int, looks: int
) -> Gain:
    """Returns the gain as formats 2 and 3 reported it.

    They took any instance with small costs as solved, and could not tell a tiny gain from none.
    """
    gain = paired_gain(pairs, maximize, deterministic, aim, look, looks, _small_runs)
    has_failures = gain.tuned_failures or gain.default_failures
    if gain.unit == "percent" and gain.mean and abs(gain.mean) < 2.07e-9 and not has_failures:
        return replace(gain, verdict="unclear", mean=0.0, low=0.0, high=0.0)
    return gain


def _small_runs(instances: np.ndarray, losses: np.ndarray, sides: np.ndarray) -> np.ndarray:
    sizes = pd.Series(np.abs(losses)).groupby([instances, sides]).mean()
    level = sizes.groupby(level=0).max().to_numpy()
    return (level < max(1e-5 * np.median(level), 1e-6 * min(1, level.max())))[instances]


def still_holds(old: Gain, new: Gain) -> bool:
    """Returns whether verdict and unit agree, and the old gain lies in the new interval."""
    if old.verdict != new.verdict or old.unit != new.unit:
        return False
    low, high = (
        -math.inf if new.low is None else new.low,
        math.inf if new.high is None else new.high,
    )
    return old.mean is None or low - 1e-9 <= old.mean <= high + 1e-9
