import numpy as np
import pytest
from scipy import stats

from tuner.tuning.settings import RiskSettings
from tuner.tuning.surrogate.risk import Risk, fit_risk

CHOICES = [0, 0, 3, 1000]
TRUTHS = {
    "step": lambda points: 0.15 * (points[:, 0] > 0.6),
    "falling ramp": lambda points: 0.3 * np.maximum(0.5 - points[:, 1], 0) / 0.5,
    "option": lambda points: 0.15 * (points[:, 2] < 1 / 3),
    "two causes": lambda points: np.maximum(
        0.3 * (points[:, 0] > 0.8), 0.15 * (points[:, 2] < 1 / 3)
    ),
    "everywhere": lambda points: np.full(len(points), 0.04),
}


@pytest.mark.parametrize("truth", TRUTHS.values(), ids=TRUTHS)
def test_the_chance_of_a_very_bad_run_is_learnt(truth):
    rng = np.random.default_rng(0)
    points, fresh = rng.random((2, 1000, len(CHOICES)))
    risk = Risk(
        RiskSettings(), CHOICES, points, (rng.random(1000) < truth(points)).astype(float), price=1
    )
    assert np.abs(risk(fresh) - truth(fresh)).mean() < 0.02


@pytest.mark.parametrize("seed", range(5))
def test_ordinary_noise_gives_no_penalty(seed):
    rng = np.random.default_rng(seed)
    points = rng.random((500, len(CHOICES)))
    logs = points[:, 0] + rng.normal(0, 0.3, 500)
    assert fit_risk(RiskSettings(), CHOICES, points, logs, points[:, 0], logs, np.ones(500)) is None


@pytest.mark.parametrize("poor", [2, 8])
@pytest.mark.parametrize("seed", range(3))
def test_a_steady_poor_option_stays_behind_one_that_is_now_and_then_slower(seed, poor):
    """The good option takes 1.2 on average: nearly always the same, or 1.8 times that."""
    rng = np.random.default_rng(seed)
    points = rng.random((400, len(CHOICES)))
    good = points[:, 2] < 2 / 3
    times = np.where(good, np.where(rng.random(400) < 0.25, 1.8, 1), poor)
    logs = np.log(times) + rng.normal(0, 0.01, 400)
    scores = stats.norm.ppf(stats.rankdata(logs) / 401)
    expected = np.where(good, scores[good].mean(), scores[~good].mean()) + 0.01 * points[:, 0]
    penalised = expected + fit_risk(
        RiskSettings(), CHOICES, points, scores, expected, logs, np.ones(400)
    )(points)
    assert penalised[good].max() < penalised[~good].min()
