import numpy as np
import pytest

from tuner.model.risk import Risk, fit_risk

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
    risk = Risk(CHOICES, points, (rng.random(1000) < truth(points)).astype(float), price=1)
    assert np.abs(risk(fresh) - truth(fresh)).mean() < 0.02


@pytest.mark.parametrize("seed", range(5))
def test_ordinary_noise_gives_no_penalty(seed):
    rng = np.random.default_rng(seed)
    points = rng.random((500, len(CHOICES)))
    logs = points[:, 0] + rng.normal(0, 0.3, 500)
    assert fit_risk(CHOICES, points, logs, points[:, 0], logs, np.ones(500)) is None
