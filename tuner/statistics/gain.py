"""The final test: how much better one configuration is than another, and how sure that is.

The gain is the handicap that would make the two level. Its interval holds the handicaps that a
sign-flip test cannot reject, so it needs no assumption about the tails of the costs.
"""

import functools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import special

from tuner.statistics.differences import Pairs

if TYPE_CHECKING:
    import pandas as pd

# The level at each look, by the most looks that a test may take. They add up to under 5 %.
LEVELS = {1: (0.045,), 2: (0.015, 0.033), 3: (0.01, 0.01, 0.029)}
MOST_LOOKS = max(LEVELS)
# With fewer, the spread between instances cannot be estimated, and the claim is about them alone.
ENOUGH_INSTANCES = 5
ENOUGH_TO_FLIP = 9  # signs; flipping fewer cannot reach the levels above
RANDOM_FLIPS = 2047
MOST_TO_FLIP = 500  # beyond that, the flipped sums are as good as normal
WIDEST_RATIO = math.log(1e9)
BISECTIONS = 26
SKEW = 0.3
NEGLIGIBLE = 0.25  # percent
DOUBTFUL_FAILURES = 0.15  # a one-sided p for failing more, below which a lower cost does not win


@dataclass(frozen=True)
class Gain:
    """A gain over the defaults: positive is better. An end is None if the runs do not bound it."""

    verdict: str  # better, worse, unclear, or untested without any pair
    mean: float | None
    low: float | None
    high: float | None
    unit: str  # percent of the defaults' cost, or absolute
    over: str  # what the interval treats as random: instances, seeds or nothing
    instances: int
    pairs: int
    tuned_failures: int
    default_failures: int
    solved: int = 0  # instances that both sides solved to next to zero, which are left out


def paired_gain(
    table: "pd.DataFrame | Mapping[str, Sequence[Any]]",
    maximize: bool = False,
    deterministic: bool = False,
    aggregate: str = "relative",
    look: int = 1,
    looks: int = 1,
) -> Gain:
    """`table` has the columns `instance`, `tuned` and `default`, with NaN for a failed run.

    It is the `look`th sight of a test that may take so many `looks`, each with more pairs.
    """
    tuned, default = (np.asarray(table[side], float) for side in ("tuned", "default"))
    instances, sign = np.asarray(table["instance"]), -1 if maximize else 1
    tuned_failed, default_failed = np.isnan(tuned), np.isnan(default)
    both = ~tuned_failed & ~default_failed
    only_tuned = int((tuned_failed & ~default_failed).sum())
    only_default = int((default_failed & ~tuned_failed).sum())
    # Failures and costs each get half the level, where there are enough failures to decide.
    whole = LEVELS[looks][look - 1]
    level = whole / 2 if 0.5 ** (only_tuned + only_default) <= whole / 4 else whole

    pairs = Pairs.of(aggregate, instances[both], sign * tuned[both], sign * default[both])
    mean = low = high = None
    over = "nothing"
    if both.any():
        over = _random_units(pairs, deterministic)
        mean, low, high = _estimate(pairs, over, level, exact=deterministic and over == "nothing")
    return Gain(
        verdict=_verdict(mean, low, high, only_tuned, only_default, whole),
        mean=mean,
        low=low,
        high=high,
        unit="percent" if pairs.has_ratio else "absolute",
        over=over,
        instances=len(set(instances)),
        pairs=len(instances),
        tuned_failures=int(tuned_failed.sum()),
        default_failures=int(default_failed.sum()),
        solved=pairs.solved,
    )


def worth_another_look(gain: Gain) -> bool:
    """Whether more pairs might settle a verdict that matters."""
    if gain.verdict != "unclear":
        return False
    if gain.low is None or gain.high is None or gain.tuned_failures != gain.default_failures:
        return True
    return max(-gain.low, gain.high) > (NEGLIGIBLE if gain.unit == "percent" else 0)


def _random_units(pairs: Pairs, deterministic: bool) -> str:
    if pairs.instance.max() + 1 >= ENOUGH_INSTANCES:
        return "instances"
    return "nothing" if deterministic or len(pairs.new) == 1 else "seeds"


def _estimate(
    pairs: Pairs, over: str, level: float, exact: bool
) -> tuple[float | None, float | None, float | None]:
    """The gain, and the ends of its interval."""
    reach = WIDEST_RATIO if pairs.has_ratio else 2 * float(np.ptp(np.r_[pairs.new, pairs.base]))

    def lead(handicap: float) -> float:
        return float(pairs.means(pairs.differences(handicap)).sum())

    def shown(handicap: float) -> float:
        if abs(handicap) < 1e-12 * reach:  # rounding, which must not put a tie ahead
            return 0.0
        if not pairs.has_ratio:
            return handicap
        return -100 * math.expm1(-handicap) if pairs.base.sum() > 0 else 100 * math.expm1(handicap)

    if not reach:  # every value is the same
        return (0.0, 0.0, 0.0) if exact or over != "nothing" else (0.0, None, None)
    # Ranks are level over a whole stretch of handicaps, whose middle is the estimate.
    first = _boundary(lambda at: lead(at) > 0, reach, 2 * BISECTIONS)
    last = -_boundary(lambda at: lead(-at) < 0, reach, 2 * BISECTIONS)
    centre = (np.clip(first, -reach, reach) + np.clip(last, -reach, reach)) / 2
    if exact:
        return (shown(centre),) * 3
    if over == "nothing":
        return shown(centre), None, None

    def rejected(handicap: float, direction: int) -> bool:
        differences = direction * pairs.differences(handicap)
        return _p_ahead(pairs, differences, over) <= level / 2

    low = min(_boundary(lambda at: rejected(at, 1), reach), centre)
    high = max(-_boundary(lambda at: rejected(-at, -1), reach), centre)
    if pairs.has_ratio:
        low, high = _allowing_for_skew(low, centre), _allowing_for_skew(high, centre)
    ends = [shown(end) if math.isfinite(end) else None for end in (low, high)]
    return shown(centre), ends[0], ends[1]


def _allowing_for_skew(end: float, centre: float) -> float:
    """Moves the end of a wide interval outwards, but never across zero.

    Flips are exact when one side is a multiple of the other. Rare timeouts break that, and the
    error grows with the square of the margin.
    """
    moved = centre + (end - centre) * (1 + min(SKEW * abs(end - centre), SKEW))
    return moved if moved * end > end * end / 2 or (end - centre) * end >= 0 else end / 2


def _boundary(holds: Callable[[float], bool], reach: float, bisections: int = BISECTIONS) -> float:
    """The handicap up to which the condition holds, or −∞. It is above zero only if zero holds."""
    if holds(0):
        inside, outside = 0.0, reach
    else:
        # Outwards from zero, since far away a few pairs can outweigh the rest.
        steps = (-reach / 4**power for power in range(8, -1, -1))
        inside, outside = next(filter(holds, steps), -math.inf), 0.0
        if inside == -math.inf:
            return inside
    for _ in range(bisections):
        middle = (inside + outside) / 2
        inside, outside = (middle, outside) if holds(middle) else (inside, middle)
    return outside


def _p_ahead(pairs: Pairs, differences: np.ndarray, over: str) -> float:
    """The one-sided p for the mean difference being above zero."""
    by_instance, counts = pairs.means(differences), np.bincount(pairs.instance)
    if over == "instances" and len(counts) >= ENOUGH_TO_FLIP:
        return flip_p(by_instance)
    by_pair = flip_p(differences / counts[pairs.instance])
    if over == "seeds":
        return by_pair
    # Student's t speaks for other instances, and the flips keep its error rate in odd tails.
    error = by_instance.std(ddof=1) / math.sqrt(len(counts))
    t = by_instance.mean() / error if error else math.copysign(math.inf, by_instance[0] or -1)
    by_t = float(special.stdtr(len(counts) - 1, -t))
    return max(by_t, by_pair) if len(differences) >= ENOUGH_TO_FLIP else by_t


def flip_p(differences: np.ndarray) -> float:
    """Fisher's randomisation test: the share of sign flips that give so large a sum."""
    if len(differences) > MOST_TO_FLIP:
        size = math.sqrt(differences @ differences)
        return float(special.ndtr(-differences.sum() / size)) if size else 1.0
    flipped = (
        _flips(len(differences)) @ differences
    )  # the sum is as large if these are not positive
    return float(np.mean(flipped <= 1e-12 * np.abs(differences).sum()))


@functools.lru_cache(maxsize=4)
def _flips(count: int) -> np.ndarray:
    """Rows with 1 where a sign flips: all there are, or a fixed sample that includes no flip."""
    if 2**count <= RANDOM_FLIPS + 1:
        return (np.arange(2**count)[:, None] >> np.arange(count) & 1).astype(float)
    sample = np.random.default_rng(count).integers(2, size=(RANDOM_FLIPS, count))
    return np.vstack([np.zeros(count), sample])


def _verdict(
    mean: float | None,
    low: float | None,
    high: float | None,
    only_tuned: int,
    only_default: int,
    level: float,
) -> str:
    """A failure is worse than any cost, so a real difference in failures settles it."""
    discordant = only_tuned + only_default
    fails_more, fails_less = (special.bdtr(n, discordant, 0.5) for n in (only_default, only_tuned))
    if min(fails_more, fails_less) <= level / 4:
        return "worse" if only_tuned > only_default else "better"
    if low is not None and low > 0 and fails_more > DOUBTFUL_FAILURES:
        return "better"
    if high is not None and high < 0 and fails_less > DOUBTFUL_FAILURES:
        return "worse"
    return "untested" if mean is None else "unclear"
