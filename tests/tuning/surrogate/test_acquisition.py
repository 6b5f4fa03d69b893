import itertools

import numpy as np

from tests.helpers import study_of
from tuner.space.encoding import SpaceDomain
from tuner.tuning.settings import AcquisitionSettings, SurrogateSettings
from tuner.tuning.surrogate.acquisition import Acquisition
from tuner.tuning.surrogate.model import Surrogate


def test_proposals_go_to_the_one_of_two_equal_basins_that_has_no_runs_in_progress():
    rng = np.random.default_rng(1)
    points = np.linspace(0, 1, 40)[:, None]
    noise = rng.normal(0, 0.8, 20)
    scores = np.cos(4 * np.pi * points[:, 0]) + np.r_[noise, noise[::-1]]
    model = Surrogate(SpaceDomain(study_of({"x": {"float": [0, 1]}}).space), SurrogateSettings())
    model.learn(points, scores, np.zeros(40), 40)

    def share_on_the_left(pending=None):
        proposals = Acquisition(model, AcquisitionSettings(), rng, pending).proposals()
        return np.mean(np.array(list(itertools.islice(proposals, 400))) < 0.5)

    assert 0.4 < share_on_the_left() < 0.6
    assert share_on_the_left(pending=np.linspace(0.15, 0.35, 30)[:, None]) < 0.4
