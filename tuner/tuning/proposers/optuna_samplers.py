"""Optuna's samplers as proposers, for a study that names one under `sampler`."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import optuna

from tuner.runs.allowance import Allowance
from tuner.runs.records import Batch
from tuner.runs.seeds import derive_seed
from tuner.runs.serialization import from_json
from tuner.tuning.evidence import Evidence
from tuner.tuning.phases import SEARCH
from tuner.tuning.proposers.proposer import Offer, Proposer, proposals_at
from tuner.tuning.search_state import SearchState
from tuner.tuning.surrogate.optuna_studies import CubeStudy, quietly, tpe_points


class TpeProposer(Proposer[None]):
    """Optuna's tree-structured Parzen estimator, for one objective or several."""

    name = "tpe"

    def propose(self, evidence: Evidence, state: None, allowance: Allowance) -> Offer[None]:
        table, latest = evidence.table, slice(-evidence.settings.samplers.tpe_runs, None)
        choices, rng = evidence.domain.choices, evidence.rng
        points = tpe_points(choices, table.points[latest], table.barred_scores[latest], rng)
        return Offer(proposals_at(evidence.study.space, points))


class RandomProposer(Proposer[None]):
    """Draws configurations uniformly."""

    name = "random"

    def propose(self, evidence: Evidence, state: None, allowance: Allowance) -> Offer[None]:
        return Offer(proposals_at(evidence.study.space, self._points(evidence)))

    def _points(self, evidence: Evidence) -> Iterator[np.ndarray]:
        with quietly():
            sampler = optuna.samplers.RandomSampler(int(evidence.rng.integers(2**32)))
            cube = CubeStudy(sampler, evidence.domain.choices)
        while True:
            yield cube.ask()[1]


@dataclass(frozen=True)
class SamplerStep:
    """What a sampler with a memory of its own was told and asked for one batch."""

    told: list[tuple[int, list[float]]]  # the number of each of Optuna's trials, with its scores
    runs: list[int | None]  # for each point that it gave, the run that this became, if any


class ReplayedProposer(Proposer[SamplerStep]):
    """One of Optuna's samplers that has a memory of its own: "cmaes", "nsga2" or "qmc".

    That memory cannot be stored. So each batch notes what the sampler was told and asked, and on
    resuming a new sampler is led through the same steps. It begins anew when the study grows.
    """

    name = "optuna"
    state_type = SamplerStep

    def __init__(self, sampler: str) -> None:
        self._sampler = sampler
        self._cube: CubeStudy | None = None
        self._last_turn = 0  # the number of the batch that it last proposed for
        # Optuna's trials that have yet to be told their scores, each with its run if it got one.
        self._untold: dict[int, int | None] = {}
        self._trials = 0  # the number of Optuna's trials that have been given a place there

    def propose(
        self, evidence: Evidence, state: SamplerStep | None, allowance: Allowance
    ) -> Offer[SamplerStep]:
        cube = self._caught_up(evidence)
        told = self._new_scores(evidence)
        self._tell(cube, told)
        self._cube, self._last_turn = cube, len(evidence.history.batches)
        axes = len(evidence.study.space.free)
        points = (cube.ask()[1][:axes] for _ in itertools.count())
        return Offer(proposals_at(evidence.study.space, points), SamplerStep(told, []))

    def with_runs(self, state: SamplerStep | None, runs: list[int | None]) -> SamplerStep | None:
        return state and replace(state, runs=runs)

    def _caught_up(self, evidence: Evidence) -> CubeStudy:
        """Returns a sampler that has taken the steps that the history has, and no others."""
        batches = evidence.history.batches
        was_stored = self._last_turn < len(batches)
        if self._cube and was_stored and (last := self._step_of(batches[self._last_turn])):
            self._await(last.runs)
            return self._cube
        # This is its first turn since the start, or else its last proposals were never stored.
        cube, self._untold, self._trials = self._new_sampler(evidence), {}, 0
        for step in filter(None, map(self._step_of, batches[evidence.grown_at :])):
            self._tell(cube, step.told)
            for _ in step.runs:
                cube.ask()
            self._await(step.runs)
        return cube

    def _step_of(self, batch: Batch) -> SamplerStep | None:
        state = from_json(SearchState, batch.state) if batch.phase == SEARCH else SearchState()
        if state.proposer != self.name:
            return None
        return from_json(SamplerStep, state.proposers[self.name])

    def _new_sampler(self, evidence: Evidence) -> CubeStudy:
        study, generation = evidence.study, evidence.settings.samplers.generation
        seed = derive_seed(study.seed + evidence.grown_at, self._sampler)
        sampler: optuna.samplers.BaseSampler
        with quietly():
            if self._sampler == "qmc":
                sampler = optuna.samplers.QMCSampler(seed=seed, scramble=True)
            elif self._sampler == "cmaes":
                sampler = optuna.samplers.CmaEsSampler(seed=seed, popsize=generation)
            else:
                sampler = optuna.samplers.NSGAIISampler(seed=seed, population_size=generation)
            axes = max(len(study.space.free), 2)  # CMA-ES needs two
            return CubeStudy(sampler, [0] * axes, len(study.objectives))

    def _await(self, runs: list[int | None]) -> None:
        self._untold.update(enumerate(runs, start=self._trials))
        self._trials += len(runs)

    def _new_scores(self, evidence: Evidence) -> list[tuple[int, list[float]]]:
        """Returns the scores that the sampler can now be told, up to its first unfinished run.

        Out of that order, a generation would be made of whichever runs finished first.
        """
        table = evidence.table
        scores = dict(zip(table.runs.tolist(), table.barred_scores.tolist(), strict=True))
        worse_than_any = [float(table.barred_scores.max(initial=0)) + 1] * table.scores.shape[1]
        unknown = {run.id for run in evidence.history.unknown_runs}
        settings = evidence.settings.samplers
        # A score cannot be taken back, so an overdue run is waited for until many are held up.
        if len(self._untold) > settings.most_held_up * settings.generation:
            unknown -= scores.keys()
        ready = itertools.takewhile(lambda each: each[1] not in unknown, self._untold.items())
        return [
            (trial, worse_than_any if run is None else scores[run])
            for trial, run in ready
            if run is None or run in scores
        ]

    def _tell(self, cube: CubeStudy, told: list[tuple[int, list[float]]]) -> None:
        with quietly():
            for trial, scores in told:
                cube.study.tell(trial, scores)
                del self._untold[trial]
