import numpy as np
import pytest
from scipy import optimize

from tuner.tuning.settings import SurrogateSettings
from tuner.tuning.surrogate.kernel import Kernel


def test_the_kernels_gradient_matches_finite_differences():
    rng, kernel = np.random.default_rng(0), Kernel([0, 3, 0], SurrogateSettings())
    points = rng.random((30, 3))
    points[::4, 2] = np.nan
    data = kernel.features(points), rng.normal(size=30), rng.integers(1, 4, 30)
    at = kernel.hyperparameters + rng.normal(0, 0.3, len(kernel.hyperparameters))
    numeric = optimize.approx_fprime(
        at, lambda settings: kernel.negative_log_posterior(settings, *data)[0], 1e-6
    )
    assert kernel.negative_log_posterior(at, *data)[1] == pytest.approx(numeric, abs=1e-3)
