"""Tuning for several objectives: search, run the front's members again, then report the front."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tuner.designs.common.final_test_planner import final_pairs
from tuner.designs.common.pairs import Pair, draw_pairs, finished_pairs, paired_requests, runs_on
from tuner.designs.tune.observations import Observations
from tuner.designs.tune.planner import RACE_IN, TunePlanner
from tuner.designs.tune.state import TuneState
from tuner.runs.history import History, Plan, config_key
from tuner.runs.planner import RunBudget, Urgency, Wait
from tuner.runs.records import CONFIRM, TEST
from tuner.space.parameter import Config
from tuner.statistics.pareto import non_dominated, spread_along
from tuner.tuning.surrogate.acquisition import ModelSearch

CONFIRM_SHARE = 0.2
MOST_CONFIRMING = 600
RUNS_EACH = 6  # confirming runs that a candidate should get, at the least
MOST_CANDIDATES = 20


class FrontPlanner(TunePlanner):
    def search(
        self, history: History[TuneState], budget: RunBudget, rng: np.random.Generator
    ) -> Plan[TuneState] | None:
        reserve = min(int(CONFIRM_SHARE * budget.runs), MOST_CONFIRMING)
        return self.search_phase.batch(history, budget, reserve, rng)

    def start_race(
        self, history: History[TuneState], runs: int, rng: np.random.Generator
    ) -> Plan[TuneState]:
        """Candidates come from smoothed scores, since a front of single runs is mostly luck."""
        seen = self.observations
        fitted = [self._smoothed(scores) for scores in seen.scores.T]
        count = min(map(len, fitted))
        worked = np.flatnonzero(~seen.failed[-count:])
        values = np.column_stack([each[-count:] for each in fitted])[worked]
        chosen = spread_along(values, min(max(runs // RUNS_EACH, 2), MOST_CANDIDATES))
        configs = [history.trials[trial].params for trial in seen.trials[-count:][worked[chosen]]]
        candidates = list({config_key(config): config for config in configs}.values())

        each, instances = runs // max(len(candidates), 1), self.instances_in_use(history)
        pairs = draw_pairs(self.study, CONFIRM, instances, each, len(history.batches))
        state = TuneState(pairs=pairs, finalists=candidates)
        return Plan(CONFIRM, paired_requests(history, candidates, pairs), state)

    def continue_test(
        self, history: History[TuneState], budget: RunBudget
    ) -> Plan[TuneState] | Wait | None:
        """A front's members are measured once, all on the same pairs."""
        state = history.state
        pairs = finished_pairs(history, [*(state.members or ()), self.study.defaults], state.pairs)
        if not (cut := len(state.pairs) - len(pairs)):
            return None
        if budget.urgency < Urgency.TIME_IS_UP:
            return Wait()
        return Plan(TEST, [], replace(state, pairs=pairs, pairs_cut=cut))

    def continue_race(
        self, history: History[TuneState], budget: RunBudget
    ) -> Plan[TuneState] | Wait:
        if not self.race_is_in(history, budget, history.state.pairs, RACE_IN):
            return Wait()
        members, count = self._survivors(history), budget.test.first
        pairs = final_pairs(self.study, count, len(history.batches)) if members else []
        requests = paired_requests(history, [*members, self.study.defaults], pairs)
        return Plan(TEST, requests, TuneState(pairs=pairs, members=members, look=1, looks=1))

    def _smoothed(self, scores: np.ndarray) -> np.ndarray:
        if self.study.deterministic:
            return scores
        model, seen = ModelSearch(self.search_phase.domain), self.observations
        model.learn(seen.points, scores, seen.blocks, seen.total)
        return model.posterior.fitted

    def _survivors(self, history: History[TuneState]) -> list[Config]:
        candidates, pairs = list(history.state.finalists), history.state.pairs
        if not candidates or not pairs:
            return candidates
        rows = _paired_rows(history, self.observations, candidates, pairs)
        if not rows.size:
            return candidates
        failures = self.observations.failed[rows].sum(axis=1)
        reliable = np.flatnonzero(failures <= np.median(failures))
        means = self.observations.scores[rows].sum(axis=1)[reliable]
        return [candidates[index] for index in reliable[non_dominated(means)]]


def _paired_rows(
    history: History[TuneState],
    seen: Observations,
    configs: Sequence[Config],
    pairs: Sequence[Pair],
) -> np.ndarray:
    """[config, pair]: each run's row in the observations, for the pairs that they have whole."""
    row_of = {run: row for row, run in enumerate(seen.runs.tolist())}
    runs = [runs_on(history, config) for config in configs]
    whole = [(at, seed) for at, seed in pairs if all(own[at, seed].id in row_of for own in runs)]
    return np.array([[row_of[own[pair].id] for pair in whole] for own in runs], dtype=int)
