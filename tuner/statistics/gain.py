"""The final test: how much better one configuration is than another, and how sure that is.

The *gain* is how much lower the tuned configuration's cost is, in percent of the defaults' cost.

To define it exactly, imagine multiplying all the tuned costs by one factor, the *handicap*, until
the two configurations are equally good in the aim. If that takes a factor of 1.25, the tuned
configuration costs 80 % of what the defaults cost, and the gain is 20 %. Where percentages make no
sense, the handicap is an amount that is added, and that amount is the gain.

The confidence interval holds every handicap under which a sign-flip test (see `flip_p`) cannot tell
the two configurations apart. So it needs no assumption about the tails of the costs' distribution.
"""

import functools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import special

from tuner.statistics.differences import FindSolved, Pairs, solved_runs

if TYPE_CHECKING:
    import pandas as pd

# A *look* is one analysis of the pairs so far, and each is another chance of a false verdict. This
# maps the most looks that a test may take to the significance level of each look. A test's levels
# add up to under 5 %.
LEVELS = {1: (0.045,), 2: (0.015, 0.033), 3: (0.01, 0.01, 0.029)}
MOST_LOOKS = max(LEVELS)
# With fewer instances, the spread between them cannot be estimated, so the result holds only for
# the instances that were tested.
ENOUGH_INSTANCES = 5
# With fewer differences, a sign-flip test cannot give a p small enough for all the levels above.
ENOUGH_TO_FLIP = 9
RANDOM_FLIPS = 2047  # how many patterns of signs are drawn, if there are too many to try all
MOST_TO_FLIP = 500  # with more differences, a normal approximation is as good as flipping
WIDEST_RATIO = math.log(1e9)  # the logarithm of the largest factor that is tried as a handicap
# If no pair differs by this share of its cost, only handicaps of about that size are tried. Pairs
# that differ by less than the second share differ only by rounding.
TINY_RATIO, ROUNDING = 1e-4, 1e-14
BISECTIONS = 26  # how often the search for an end of the interval halves its range
SKEW = 0.3  # the largest share by which a margin is widened to allow for skewed costs
NEGLIGIBLE = 0.25  # in percent; a difference this small is not worth more runs
# A side does not win by its lower cost if it may well fail more often, that is, if the one-sided p
# for its failing more often is at most this.
DOUBTFUL_FAILURES = 0.15


@dataclass(frozen=True)
class Gain:
    """How much better the tuned configuration is than the defaults. Positive is better.

    Attributes:
        verdict: `better`, `worse` or `unclear`. It is `untested` if no pair has two successful runs
            and the failures do not decide it either.
        mean: The estimated gain, or None if no pair has two successful runs.
        low: The lower end of the 95 % confidence interval, or None if the runs do not bound it.
        high: The upper end, likewise.
        unit: `percent` of the defaults' cost, or `absolute` for the objective's own unit.
        over: What the interval treats as a random sample. With `instances`, the result extends to
            other instances of the same kind. With `seeds`, it holds only for the tested instances.
            With `nothing`, the gain is either exact or comes from too few runs for an interval.
        instances: How many instances were tested.
        pairs: How many pairs of runs there were, including those with a failed run.
        tuned_failures: How many runs of the tuned configuration failed.
        default_failures: How many runs of the defaults failed.
        solved: How many instances the gain leaves out, because both sides solved them to next to
            zero.
    """

    verdict: str
    mean: float | None
    low: float | None
    high: float | None
    unit: str
    over: str
    instances: int
    pairs: int
    tuned_failures: int
    default_failures: int
    solved: int = 0


def paired_gain(
    table: "pd.DataFrame | Mapping[str, Sequence[Any]]",
    maximize: bool = False,
    deterministic: bool = False,
    aggregate: str = "relative",
    look: int = 1,
    looks: int = 1,
    find_solved: FindSolved = solved_runs,
) -> Gain:
    """Returns the tuned configuration's gain over the defaults, with its interval and verdict.

    `table` has a row for each pair of runs, and the columns `instance`, `tuned` and `default`. A
    failed run is NaN. Its pair is left out of the gain, but failures can decide the verdict.
    `deterministic` says that the seed has no effect, and `aggregate` is the aim.

    A test may be analysed up to `looks` times, each time with more pairs. `look` says which of
    those times this is, counting from 1. Together they set the significance level. `find_solved`
    is there so that an earlier release's rule can be applied.
    """
    tuned, default = (np.asarray(table[side], float) for side in ("tuned", "default"))
    instances, sign = np.asarray(table["instance"]), -1 if maximize else 1
    tuned_failed, default_failed = np.isnan(tuned), np.isnan(default)
    both_worked = ~tuned_failed & ~default_failed
    only_tuned = int((tuned_failed & ~default_failed).sum())
    only_default = int((default_failed & ~tuned_failed).sum())
    # If there are enough failures that they could decide the verdict, the test of failures and the
    # test of costs each get half of the significance level.
    look_level = LEVELS[looks][look - 1]
    cost_level = (
        look_level / 2 if 0.5 ** (only_tuned + only_default) <= look_level / 4 else look_level
    )

    pairs = Pairs.of(
        aggregate,
        instances[both_worked],
        sign * tuned[both_worked],
        sign * default[both_worked],
        find_solved,
    )
    mean = low = high = None
    over = "nothing"
    if both_worked.any():
        over = _random_units(pairs, deterministic)
        mean, low, high = _estimate(
            pairs, over, cost_level, exact=deterministic and over == "nothing"
        )
    return Gain(
        verdict=_verdict(mean, low, high, only_tuned, only_default, look_level),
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
    """Returns whether more pairs might settle an unclear verdict that matters.

    It does not matter if both sides fail equally often and the whole interval is negligibly close
    to zero.
    """
    if gain.verdict != "unclear":
        return False
    if gain.low is None or gain.high is None or gain.tuned_failures != gain.default_failures:
        return True
    return max(-gain.low, gain.high) > (NEGLIGIBLE if gain.unit == "percent" else 0)


def may_well_fail_more(own: int, others: int) -> bool:
    """Whether a side may well fail more often, from the pairs in which just one side did."""
    return bool(special.bdtr(others, own + others, 0.5) <= DOUBTFUL_FAILURES)


def _random_units(pairs: Pairs, deterministic: bool) -> str:
    """Returns what the interval can treat as a random sample. See `Gain.over`."""
    if pairs.instance.max() + 1 >= ENOUGH_INSTANCES:
        return "instances"
    return "nothing" if deterministic or len(pairs.new) == 1 else "seeds"


def _estimate(
    pairs: Pairs, over: str, level: float, exact: bool
) -> tuple[float | None, float | None, float | None]:
    """Returns the gain and the two ends of its interval, at the two-sided significance `level`.

    An end is None if the runs do not bound it. If the gain is `exact`, both ends equal it.
    """
    # Handicaps are searched from -reach to reach.
    reach = _reach(pairs)

    def lead(handicap: float) -> float:
        """Returns how far the tuned side is ahead in the aim, under this handicap."""
        return float(pairs.means(pairs.differences(handicap)).sum())

    def as_gain(handicap: float) -> float:
        if abs(handicap) < 1e-12 * reach:  # a rounding error must not turn a tie into a gain
            return 0.0
        if not pairs.has_ratio:
            return handicap
        return -100 * math.expm1(-handicap) if pairs.base.sum() > 0 else 100 * math.expm1(handicap)

    if not reach:  # every value is the same
        return (0.0, 0.0, 0.0) if exact or over != "nothing" else (0.0, None, None)
    # With ranks, the two sides are equally good over a whole range of handicaps. So find both ends
    # of that range, and take its middle.
    first = _boundary(lambda at: lead(at) > 0, reach, 2 * BISECTIONS)
    last = -_boundary(lambda at: lead(-at) < 0, reach, 2 * BISECTIONS)
    centre = (np.clip(first, -reach, reach) + np.clip(last, -reach, reach)) / 2
    if exact:
        return (as_gain(centre),) * 3
    if over == "nothing":
        return as_gain(centre), None, None

    def rejected(handicap: float, direction: int) -> bool:
        """Returns whether the tuned side is significantly ahead (direction 1) or behind (-1)."""
        differences = direction * pairs.differences(handicap)
        return _p_ahead(pairs, differences, over) <= level / 2

    low = min(_boundary(lambda at: rejected(at, 1), reach), centre)
    high = max(-_boundary(lambda at: rejected(-at, -1), reach), centre)
    if pairs.has_ratio:
        low, high = _allowing_for_skew(low, centre), _allowing_for_skew(high, centre)
    ends = [as_gain(end) if math.isfinite(end) else None for end in (low, high)]
    return as_gain(centre), ends[0], ends[1]


def _reach(pairs: Pairs) -> float:
    """Returns the largest handicap that is worth trying, which also sets the search's precision."""
    if not pairs.has_ratio:
        return 2 * float(np.ptp(np.r_[pairs.new, pairs.base]))
    # Costs such as a billion plus hundredths differ by far less than the usual precision.
    sizes = np.maximum(np.abs(pairs.new), np.abs(pairs.base))
    largest = float(np.max(np.abs(pairs.new - pairs.base) / np.where(sizes, sizes, 1)))
    return 100 * largest if ROUNDING < largest < TINY_RATIO else WIDEST_RATIO


def _allowing_for_skew(end: float, centre: float) -> float:
    """Moves an end of the interval away from its centre, to allow for skewed costs.

    The sign-flip test is exact when one side's costs are distributed like a multiple of the
    other's. Rare timeouts break that, and the error grows with the square of the margin (the
    distance from the centre to the end). So a margin m grows by SKEW × m², but by at most SKEW × m.
    An end that moves towards zero goes at most halfway there, so the verdict stays the same.
    """
    moved = centre + (end - centre) * (1 + min(SKEW * abs(end - centre), SKEW))
    return moved if moved * end > end * end / 2 or (end - centre) * end >= 0 else end / 2


def _boundary(holds: Callable[[float], bool], reach: float, bisections: int = BISECTIONS) -> float:
    """Returns the handicap up to which `holds` is true, or −∞ if it finds none where it is.

    It searches between −`reach` and `reach`, by bisection. The result is above zero only if
    `holds(0)` is true, so the interval always agrees with the test of "no gain".
    """
    if holds(0):
        inside, outside = 0.0, reach
    else:
        # Search outwards from zero, because under an extreme handicap a few pairs can outweigh all
        # the others.
        steps = (-reach / 4**power for power in range(8, -1, -1))
        inside, outside = next(filter(holds, steps), -math.inf), 0.0
        if inside == -math.inf:
            return inside
    for _ in range(bisections):
        middle = (inside + outside) / 2
        inside, outside = (middle, outside) if holds(middle) else (inside, middle)
    return outside


def _p_ahead(pairs: Pairs, differences: np.ndarray, over: str) -> float:
    """Returns the one-sided p-value for the mean difference being above zero.

    With enough instances, it flips the signs of the instances' means. If only the seeds are random,
    it flips single pairs, weighted so that all instances count equally. In between, it applies
    Student's t test to the instances' means. If there are enough pairs to flip, it then returns the
    larger p of that test and of the flips of single pairs.
    """
    by_instance, counts = pairs.means(differences), np.bincount(pairs.instance)
    if over == "instances" and len(counts) >= ENOUGH_TO_FLIP:
        return flip_p(by_instance)
    by_pair = flip_p(differences / counts[pairs.instance])
    if over == "seeds":
        return by_pair
    # The t test is what extends the result to other instances. The flips keep its error rate down
    # when the costs are far from normally distributed.
    error = by_instance.std(ddof=1) / math.sqrt(len(counts))
    t = by_instance.mean() / error if error else math.copysign(math.inf, by_instance[0] or -1)
    by_t = float(special.stdtr(len(counts) - 1, -t))
    return max(by_t, by_pair) if len(differences) >= ENOUGH_TO_FLIP else by_t


def flip_p(differences: np.ndarray) -> float:
    """Returns the one-sided p-value for the differences being above zero on the whole.

    If two configurations are equally good, each difference is as likely to be negative as positive.
    So the p-value is the share of all the ways of flipping signs that give a sum at least as large
    as the observed one. This is Fisher's randomisation test. With many differences it uses a sample
    of the flips, and above MOST_TO_FLIP a normal approximation.
    """
    if len(differences) > MOST_TO_FLIP:
        size = math.sqrt(differences @ differences)
        return float(special.ndtr(-differences.sum() / size)) if size else 1.0
    # Flipping some differences leaves the sum at least as large if they add up to zero or less.
    flipped = _flips(len(differences)) @ differences
    return float(np.mean(flipped <= 1e-12 * np.abs(differences).sum()))


@functools.lru_cache(maxsize=4)
def _flips(count: int) -> np.ndarray:
    """Returns a row for each way of flipping `count` signs, with 1 where a sign flips.

    If there are too many ways, it returns a random sample that is the same on every call, plus the
    row that flips nothing.
    """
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
    """Returns the verdict, from the failures and from the gain's interval.

    A failure is worse than any cost, so a side that fails significantly more often loses. That is a
    sign test on the pairs in which only one side failed, which `only_tuned` and `only_default`
    count. Otherwise a side wins if the whole interval is in its favour, unless it may well fail
    more often.
    """
    lone_failures = only_tuned + only_default
    p_fails_more, p_fails_less = (
        special.bdtr(n, lone_failures, 0.5) for n in (only_default, only_tuned)
    )
    # The failures get half of the level, and each of the two directions gets half of that.
    if min(p_fails_more, p_fails_less) <= level / 4:
        return "worse" if only_tuned > only_default else "better"
    if low is not None and low > 0 and not may_well_fail_more(only_tuned, only_default):
        return "better"
    if high is not None and high < 0 and not may_well_fail_more(only_default, only_tuned):
        return "worse"
    return "untested" if mean is None else "unclear"
