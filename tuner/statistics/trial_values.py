"""Estimates every trial's mean cost, from few runs each and on instances of any size.

Most trials have only a run or two, so their own mean is largely luck. The estimate therefore
combines it with what the surrogate model expects:

- Each loss is divided by the *level* of its block, which is the block's typical loss. This makes
  runs on different instances comparable. Where ratios make no sense, the level is subtracted.
- The surrogate has predicted each trial's score without seeing that trial's runs. A rising curve,
  fitted to all trials, turns this score into an expected value.
- The estimate lies between the expected value and the trial's own mean. The less noisy that mean
  is, the closer the estimate is to it (Fay and Herriot 1979).
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import isotonic_regression

from tuner.statistics.differences import MOST_ZEROS, solved_runs_of_many

# The curve is fitted to bins of trials with similar predicted scores.
TRIALS_IN_A_BIN = 15  # at least
MOST_BINS = 30
# At least this share of a bin's variance is taken to be real differences between its trials.
LEAST_REAL_SHARE = 0.1
# In estimating a trial's noise, the usual noise of all trials counts as much as this many runs.
PRIOR_RUNS = 4
LEAST_VISIBLE_NOISE = 0.1  # a floor for the share that `_Fit.update` divides by
ROUNDS = 8  # how often the levels and the trials' values are estimated in turn
# Intervals are this much wider than the model says, since its own errors are not in its variances.
WIDENING, FEW_RUNS_WIDENING = 1.4, 1.1
RUNS_TO_STAND_ALONE = 3  # if the median trial has fewer, the estimates lean on the model,
FEWEST_MODELLED_RUNS = 150  # and intervals need so many runs in all
# A run is rare and bad if it is this share above its expected value, and so many usual misses.
BAD_EXCESS, RARE_EXCESS = 0.5, 15
Z_95 = 1.96  # a 95 % interval reaches this many standard errors to each side


@dataclass(frozen=True)
class Estimate:
    """A gain over the defaults with its 95 % interval: positive is better."""

    mean: float
    low: float
    high: float


@dataclass(frozen=True)
class TrialValues:
    """Each trial's estimated value, on a scale that all instances share. Lower is better.

    Attributes:
        means: Each trial's estimate.
        errors: The standard errors of those estimates.
        observed: Each trial's mean from its own runs alone, without the surrogate's help.
        has_ratio: Whether a value is a loss divided by its block's level, so that gains are in
            percent. Otherwise it is the loss minus that level.
        has_intervals: Whether the errors can be trusted enough to show intervals.
    """

    means: dict[int, float]
    errors: dict[int, float]
    observed: dict[int, float]
    has_ratio: bool
    has_intervals: bool = False

    def gain_over(self, base: float, values: np.ndarray) -> np.ndarray:
        """Returns how much lower the values are than `base`, in percent of it if `has_ratio`."""
        return 100 * (base - values) / abs(base) if self.has_ratio else base - values

    def gains(self, base: float, base_error: float) -> dict[int, Estimate]:
        """Returns each trial's gain over the value `base`, with its 95 % interval.

        The interval allows for both the trial's standard error and `base_error`, that of the base.
        """
        means, errors = (np.array(list(each.values())) for each in (self.means, self.errors))
        if self.has_ratio:
            # The interval is built on a log scale, so that no gain in a cost exceeds 100 %.
            margins = Z_95 * np.hypot(errors / np.maximum(np.abs(means), 1e-150), base_error / base)
            ends = [means * np.exp(side * np.minimum(margins, 20)) for side in (-1, 1)]
        else:
            ends = [means + side * Z_95 * np.hypot(errors, base_error) for side in (-1, 1)]
        low, high = np.sort([self.gain_over(base, end) for end in ends], axis=0).tolist()
        rows = zip(self.means, self.gain_over(base, means).tolist(), low, high, strict=True)
        return {trial: Estimate(*row) for trial, *row in rows}


def trial_values(
    aim: str,
    trials: np.ndarray,
    instances: np.ndarray,
    blocks: np.ndarray,
    losses: np.ndarray,
    predicted: dict[int, float],
    has_ratio: bool | None = None,
) -> TrialValues:
    """Estimates the value of each trial, in the way that the module's docstring describes.

    The four arrays have an item for each run with a loss. A block is an instance, or an instance
    with one seed if the trials share their seeds. `predicted` maps trials to the surrogate's
    scores, and may lack some. If `has_ratio` is None, ratios are used unless the losses have both
    signs or are often zero.

    With ratios, runs are left out if their instance is solved to next to zero or their whole block
    costs zero. If `aim` is `total`, the others are then weighted by the size of their instance's
    losses.
    """
    if has_ratio is None:
        has_ratio = not losses.min() < 0 < losses.max() and bool(np.mean(losses == 0) < MOST_ZEROS)
    sizes = _group_means(_numbered(instances), np.abs(losses))[_numbered(instances)]
    kept = np.ones(len(losses), bool)
    if has_ratio:
        block_sizes = _group_means(_numbered(blocks), np.abs(losses))[_numbered(blocks)]
        kept = (block_sizes > 0) & ~solved_runs_of_many(instances, losses)
    ids, trial = np.unique(trials[kept], return_inverse=True)
    if not len(ids):
        return TrialValues({}, {}, {}, has_ratio)
    block, losses = _numbered(blocks[kept]), losses[kept]
    weights = sizes[kept] if aim == "total" and has_ratio else np.ones(len(losses))
    scores = np.array([predicted.get(each, np.nan) for each in ids.tolist()])

    fit = _Fit(trial, weights, scores, has_ratio)
    expected, precision = np.full(len(losses), np.sign(losses.sum()) or 1.0), np.ones(len(losses))
    # Different trials run on each block, and a block that happened to get good ones would look
    # easy. So the blocks' levels and the trials' values are estimated in turn. In a level, each run
    # is weighted by its precision, which is the inverse of its variance.
    for _ in range(ROUNDS):
        if has_ratio:
            levels = _group_means(block, losses, precision) / _group_means(
                block, expected, precision
            )
            values = losses / np.where(levels > 0, levels, 1)[block]
        else:
            values = losses - _group_means(block, losses - expected, precision)[block]
        fit.update(values, visible_noise=1 - precision / np.bincount(block, precision)[block])
        expected, precision = (
            fit.expected[trial],
            1 / np.maximum(fit.variance[trial], 1e-12 * fit.variance.max() + 1e-200),
        )
    errors = np.hypot(fit.errors, _errors_of_levels(trial, block, precision))
    errors = np.hypot(errors, _unseen_harm(values, expected, has_ratio))
    # A mean of several runs needs no model, and its interval no allowance for one.
    is_modelled = np.median(np.bincount(trial)) < RUNS_TO_STAND_ALONE
    is_sound = len(values) >= FEWEST_MODELLED_RUNS or not is_modelled
    columns = fit.means, errors * (WIDENING if is_modelled else FEW_RUNS_WIDENING), fit.observed
    means, spreads, observed = (dict(zip(ids.tolist(), a.tolist(), strict=True)) for a in columns)
    return TrialValues(means, spreads, observed, has_ratio, is_sound)


def _errors_of_levels(trial: np.ndarray, block: np.ndarray, precision: np.ndarray) -> np.ndarray:
    """Returns each trial's error from the levels of its blocks, which are estimates too."""
    cells, runs = np.unique(np.c_[trial, block], axis=0, return_counts=True)
    shares = runs / np.bincount(trial)[cells[:, 0]]
    return np.sqrt(np.bincount(cells[:, 0], shares**2 / np.bincount(block, precision)[cells[:, 1]]))


def _unseen_harm(values: np.ndarray, expected: np.ndarray, has_ratio: bool) -> float:
    """Returns what rare, very bad runs add to the mean, which a trial may only have escaped."""
    excess = values - expected
    sizes = np.abs(expected) if has_ratio else np.ptp(expected)
    is_bad = excess > np.maximum(BAD_EXCESS * sizes, RARE_EXCESS * np.median(np.abs(excess)))
    return float(excess[is_bad].sum() / len(excess))


class _Fit:
    """Estimates the trials' values from their runs' values, for given levels of the blocks.

    `trial` and `weights` have an item for each run, and `scores` has one for each trial. A trial
    whose predicted score is NaN is estimated from its own runs alone. `update` sets the attributes,
    which are arrays with an item for each trial.

    Attributes:
        observed: The weighted mean of the trial's runs.
        expected: The value that its predicted score suggests, or else `observed`.
        means: The estimate, which lies between those two.
        errors: The standard error of the estimate.
        variance: How much its runs are taken to vary about `expected`.
    """

    def __init__(
        self, trial: np.ndarray, weights: np.ndarray, scores: np.ndarray, has_ratio: bool
    ) -> None:
        self._trial, self._weights, self._scores = trial, weights, scores
        self._has_ratio, self._counts = has_ratio, np.bincount(trial)
        # How many runs of equal weight would give a mean as precise as the trial's weighted mean.
        self._effective_runs = np.bincount(trial, weights) ** 2 / np.bincount(trial, weights**2)
        known = np.flatnonzero(~np.isnan(scores))
        self._known = known[np.argsort(scores[known], kind="stable")]

    def update(self, values: np.ndarray, visible_noise: np.ndarray) -> None:
        """Estimates every trial anew from `values`, which has an item for each run.

        A run helps to set its block's level, so the level absorbs some of the run's noise.
        `visible_noise` is the share of each run's noise that is still in its value.
        """
        self._visible_noise = np.maximum(
            _group_means(self._trial, visible_noise), LEAST_VISIBLE_NOISE
        )
        self.observed = observed = _group_means(self._trial, values, self._weights)
        squares = np.bincount(self._trial, (values - observed[self._trial]) ** 2)
        scale = np.maximum(observed**2, 1e-300) if self._has_ratio else np.ones(len(observed))
        df = self._counts - 1
        # The usual noise is a weighted mean over trials. The weights are capped, so that no single
        # trial decides it.
        capped_df = np.minimum(df, 2 * PRIOR_RUNS)
        own_noise = squares / scale / np.maximum(df, 1) / self._visible_noise
        usual_noise = (
            capped_df @ own_noise / capped_df.sum()
            if capped_df.any()
            else np.var(values) / scale.mean()
        )
        # A trial's noise is a blend of its own and the usual noise, which counts for less if the
        # trial has many runs. With ratios, noise is a variance relative to the squared mean.
        prior_runs = np.where(df >= 2 * PRIOR_RUNS, PRIOR_RUNS / 4, PRIOR_RUNS)
        noise = (df * own_noise + prior_runs * usual_noise) / (df + prior_runs)

        self.means, self.expected = observed.copy(), observed.copy()
        self.variance = noise * scale
        self.errors = np.sqrt(self.variance / self._effective_runs / self._visible_noise)
        if (bins := min(len(self._known) // TRIALS_IN_A_BIN, MOST_BINS)) >= 2:
            self._use_predictions(observed, noise, np.array_split(self._known, bins))

    def _use_predictions(
        self, observed: np.ndarray, noise: np.ndarray, bins: list[np.ndarray]
    ) -> None:
        """Pulls each trial's estimate towards the value that its predicted score suggests.

        `bins` holds groups of trials, in order of their scores. Within a bin, the observed means
        scatter about the curve partly by noise and partly because the trials really differ. A
        trial's own mean gets the weight real / (real + noise), in terms of those two variances.
        """
        weights = np.bincount(self._trial, self._weights) / self._counts
        weights *= np.sqrt(np.minimum(self._counts, PRIOR_RUNS))
        centres = np.array([self._scores[rows].mean() for rows in bins])
        heights = np.array([np.average(observed[rows], weights=weights[rows]) for rows in bins])
        curve = _rising_curve(centres, heights)
        for rows in bins:
            expected = _height_at(curve, self._scores[rows])
            scale = expected**2 if self._has_ratio else 1
            total_variance = np.mean((observed[rows] - expected) ** 2)
            noise_variance = (
                noise[rows] * scale / self._effective_runs[rows] / self._visible_noise[rows]
            )
            real_variance = max(
                total_variance - noise_variance.mean(), LEAST_REAL_SHARE * total_variance, 1e-300
            )
            own_weight = real_variance / (real_variance + noise_variance)
            self.means[rows] = expected + own_weight * (observed[rows] - expected)
            self.errors[rows] = np.sqrt(
                own_weight * noise_variance + (1 - own_weight) ** 2 * total_variance / len(rows)
            )
            self.expected[rows], self.variance[rows] = expected, total_variance


def _rising_curve(centres: np.ndarray, heights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Returns the x and y coordinates of the rising curve that is closest to the given points.

    This is an isotonic regression. Each stretch where it is flat is merged into one point.
    """
    fit = isotonic_regression(heights)
    starts = fit.blocks[:-1]
    return np.add.reduceat(centres, starts) / np.diff(fit.blocks), fit.x[starts]


def _height_at(curve: tuple[np.ndarray, np.ndarray], scores: np.ndarray) -> np.ndarray:
    """Returns the curve's height at each score, by linear interpolation.

    Past either end the curve keeps its slope for the length of its outermost segment, and is then
    flat. If its lowest point is positive, it falls to no less than half of that.
    """
    at, heights = curve
    if len(at) > 1:
        at = np.r_[2 * at[0] - at[1], at, 2 * at[-1] - at[-2]]
        first = 2 * heights[0] - heights[1]
        first = max(first, heights[0] / 2) if heights[0] > 0 else first
        heights = np.r_[first, heights, 2 * heights[-1] - heights[-2]]
    return np.interp(scores, at, heights)


def _numbered(labels: np.ndarray) -> np.ndarray:
    """Replaces the labels by numbers from 0, without gaps."""
    return np.unique(labels, return_inverse=True)[1]


def _group_means(
    group: np.ndarray, values: np.ndarray, weights: np.ndarray | None = None
) -> np.ndarray:
    weights = np.ones(len(values)) if weights is None else weights
    return np.bincount(group, weights * values) / np.bincount(group, weights)
