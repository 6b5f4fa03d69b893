"""Plans a tuning study: the search, the race of the finalists, and the final test."""

from collections.abc import Iterator
from dataclasses import astuple, replace

import numpy as np
from threadpoolctl import ThreadpoolController

from tuner.designs.common.pairs import draw_pairs, final_pairs, paired_requests
from tuner.designs.tune.observations import Observations
from tuner.designs.tune.race import best_observed, choose_finalists, choose_winner, incumbent
from tuner.designs.tune.rotation import InstanceRotation
from tuner.designs.tune.search import SearchPhase
from tuner.designs.tune.state import TuneState
from tuner.designs.tune.study import TuneStudy
from tuner.execution.history import History, Plan
from tuner.execution.planner import Planner, RunBudget, Wait
from tuner.execution.seeds import derive_seed
from tuner.ledger.records import CONFIRM, TEST
from tuner.model.acquisition import ModelSearch

CONFIRM_SHARE = 0.06
FEWEST_CONFIRMING, MOST_CONFIRMING = 6, 90
FINALISTS = 3


class TunePlanner(Planner[TuneState]):
    def __init__(self, study: TuneStudy) -> None:
        self.study = study
        self.observations = Observations(study)
        self.search_phase = SearchPhase(study, self.observations)
        self._threads = ThreadpoolController()

    def plan(self, history: History[TuneState], budget: RunBudget) -> Plan[TuneState] | Wait | None:
        # One thread leaves the cores to the workers, and sums in the same order every time.
        with self._threads.limit(limits=1):
            self.observations.update(history)
            rng = np.random.default_rng(derive_seed(self.study.seed, len(history.batches)))
            limits = astuple(self.study.budget)
            closing = history.state.closing == limits
            if not closing and (plan := self.search(history, budget, rng)):
                return plan
            if not history.all_known:
                return Wait()
            if closing and history.batches[-1].phase == TEST:
                return None
            if closing:
                plan = self.test(history, budget.test_pairs)
            else:
                plan = self.confirm(history, max(budget.runs - history.spent, 0), rng)
            rotation, model = history.state.rotation, plan.state.model or history.state.model
            state = replace(plan.state, rotation=rotation, model=model, closing=limits)
            return replace(plan, state=state)

    def search(
        self, history: History[TuneState], budget: RunBudget, rng: np.random.Generator
    ) -> Plan[TuneState] | None:
        runs = budget.runs
        reserve = min(max(int(CONFIRM_SHARE * runs), FEWEST_CONFIRMING), MOST_CONFIRMING, runs // 4)
        model_state, best = history.state.model, None

        def from_model() -> Iterator[np.ndarray]:
            nonlocal model_state, best
            model = self._model(history)
            model_state = model.state
            best = incumbent(history, self.observations, model.posterior.fitted)
            return model.proposals(rng)

        plan = self.search_phase.batch(history, budget, reserve, rng, from_model)
        if plan is None:
            return None
        best = best or best_observed(history, self.observations)
        return replace(plan, state=replace(plan.state, model=model_state, best=best))

    def confirm(
        self, history: History[TuneState], runs: int, rng: np.random.Generator
    ) -> Plan[TuneState]:
        study, model = self.study, self._model(history)
        most = min(max(runs // 2, 1), FINALISTS)
        finalists = choose_finalists(study, history, self.observations, model, most, rng)
        each = runs // max(len(finalists), 1)
        pairs = draw_pairs(
            study, CONFIRM, self.instances_in_use(history), each, len(history.batches)
        )
        state = TuneState(history.state.best, pairs, model=model.state, finalists=finalists)
        return Plan(CONFIRM, paired_requests(history, finalists, pairs), state)

    def test(self, history: History[TuneState], count: int) -> Plan[TuneState]:
        study, state = self.study, history.state
        model = self._model(history)
        best = choose_winner(study, history, self.observations, model, state.finalists, state.pairs)
        contest = [] if best is None or best == study.defaults else [best, study.defaults]
        pairs = final_pairs(study, count, len(history.batches)) if contest else []
        return Plan(TEST, paired_requests(history, contest, pairs), TuneState(best, pairs))

    def instances_in_use(self, history: History[TuneState]) -> list[int]:
        return InstanceRotation(
            len(self.study.train), self.study.seed, history.state.rotation
        ).in_use

    def _model(self, history: History[TuneState]) -> ModelSearch:
        model, seen = ModelSearch(self.search_phase.domain, history.state.model), self.observations
        model.learn(seen.points, seen.scores[:, 0], seen.instances, seen.total)
        return model
