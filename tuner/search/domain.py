"""A study's space as the unit cube that samplers see."""

import numpy as np

from tuner.study.space import Space


class SpaceDomain:
    def __init__(self, space: Space) -> None:
        self._space = space
        self.choices = [len(p.values) if p.kind == "choice" else 0 for p in space.free]

    def snap(self, points: np.ndarray) -> np.ndarray:
        """The allowed points, moved onto real values, with NaN for inactive parameters."""
        configs = (self._space.decode(point) for point in points.tolist())
        snapped = [self._space.encode(config) for config in configs if config is not None]
        return np.array(snapped).reshape(-1, len(self.choices))
