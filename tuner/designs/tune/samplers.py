"""The samplers that a study can name, as endless streams of points of the unit cube."""

import itertools
from collections.abc import Iterator

import numpy as np
import optuna

from tuner.designs.tune.observations import Observations
from tuner.designs.tune.state import SamplerStep, TuneState
from tuner.runs.history import History
from tuner.runs.seeds import derive_seed
from tuner.space.encoding import SpaceDomain
from tuner.tuning.surrogate.optuna_studies import CubeStudy, quietly, tpe_points

TPE_RUNS = 600  # the latest, which TPE is told
GENERATION = 24  # larger than Optuna's default, since single runs are noisy


def tpe(
    domain: SpaceDomain, observations: Observations, rng: np.random.Generator
) -> Iterator[np.ndarray]:
    """With several objectives, this is Optuna's multi-objective TPE."""
    points, scores = observations.points[-TPE_RUNS:], observations.scores[-TPE_RUNS:]
    return tpe_points(domain.choices, points, scores, rng)


def uniform(domain: SpaceDomain, rng: np.random.Generator) -> Iterator[np.ndarray]:
    with quietly():
        cube = CubeStudy(optuna.samplers.RandomSampler(int(rng.integers(2**32))), domain.choices)
    while True:
        yield cube.ask()[1]


class ReplayedSampler:
    """An Optuna sampler with a memory of its own, which must be asked and told trial by trial.

    Each batch's state notes what it was told and asked. On resuming, it is led through that again.
    """

    def __init__(self, name: str, axes: int, objectives: int, seed: int, start: int) -> None:
        """It begins anew at the batch `start`, where the study has grown."""
        samplers, seed = optuna.samplers, derive_seed(seed + start, name)
        with quietly():
            sampler: optuna.samplers.BaseSampler
            if name == "qmc":
                sampler = samplers.QMCSampler(seed=seed, scramble=True)
            elif name == "cmaes":
                sampler = samplers.CmaEsSampler(seed=seed, popsize=GENERATION)
            else:
                sampler = samplers.NSGAIISampler(seed=seed, population_size=GENERATION)
            self._cube = CubeStudy(sampler, [0] * max(axes, 2), objectives)
        self._axes, self._objectives = axes, objectives
        self._replayed = start  # batches
        self._waiting: dict[int, int | None] = {}  # Optuna's trial: our run, if it became one
        self._told: list[tuple[int, list[float]]] = []
        self._asked: list[int] = []

    def points(
        self, history: History[TuneState], observations: Observations
    ) -> Iterator[np.ndarray]:
        for batch in history.batches[self._replayed :]:
            if step := batch.state.replay:
                self._tell(step.told)
                self._asked = []
                list(itertools.islice(self._ask(), len(step.runs)))
                self._waiting |= zip(self._asked, step.runs, strict=True)
        self._replayed = len(history.batches)

        scores = dict(zip(observations.runs.tolist(), observations.scores.tolist(), strict=True))
        unusable = [float(observations.scores.max(initial=0)) + 1] * self._objectives
        # In the order of asking, or a generation would be made of whichever finished first.
        unknown = {run.id for run in history.unknown_runs} - scores.keys()
        ready = itertools.takewhile(lambda each: each[1] not in unknown, self._waiting.items())
        self._told = [
            (trial, unusable if run is None else scores[run])
            for trial, run in ready
            if run is None or run in scores
        ]
        self._tell(self._told)
        self._asked = []
        return self._ask()

    def step(self, became: list[int | None]) -> SamplerStep:
        """What to store with the batch. `became` has each point's run, if it was used."""
        self._waiting |= zip(self._asked, became, strict=True)
        self._replayed += 1
        return SamplerStep(self._told, became)

    def _tell(self, told: list[tuple[int, list[float]]]) -> None:
        with quietly():
            for trial, values in told:
                self._cube.study.tell(trial, values)
                del self._waiting[trial]

    def _ask(self) -> Iterator[np.ndarray]:
        while True:
            trial, point = self._cube.ask()
            self._asked.append(trial)
            yield point[: self._axes]
