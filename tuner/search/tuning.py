"""The tuning design: search, confirm the finalists, then test the winner against the defaults."""

from collections.abc import Iterator
from dataclasses import astuple
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from tuner.ledger.records import CONFIRM, TEST
from tuner.model.acquisition import ModelSearch
from tuner.search.design import Allowance, Wait
from tuner.search.evidence import Evidence
from tuner.search.final_test import draw_pairs, final_pairs, paired_requests
from tuner.search.finalists import best_observed, choose_finalists, choose_winner, leader
from tuner.search.history import History, Plan, derive_seed
from tuner.search.rotation import Rotation
from tuner.search.searching import Searching
from tuner.study.study import Study

CONFIRM_SHARE = 0.06
FEWEST_CONFIRMING, MOST_CONFIRMING = 6, 90
FINALISTS = 3


class Tuning:
    def __init__(self, study: Study) -> None:
        self.study = study
        self.evidence = Evidence(study)
        self.searching = Searching(study, self.evidence)
        self._threads = ThreadpoolController()

    def plan(self, history: History, allowance: Allowance) -> Plan | Wait | None:
        # One thread leaves the cores to the workers, and sums in the same order every time.
        with self._threads.limit(limits=1):
            self.evidence.update(history)
            rng = np.random.default_rng(derive_seed(self.study.seed, len(history.batches)))
            budget = list(astuple(self.study.budget))
            closing = history.state.get("closing") == budget  # no longer so once it is raised
            if not closing and (plan := self.search(history, allowance, rng)):
                return plan
            if not history.all_known:
                return Wait()
            if closing and history.batches[-1].phase == TEST:
                return None
            if closing:
                plan = self.test(history, allowance.test_pairs)
            else:
                plan = self.confirm(history, max(allowance.runs - history.spent, 0), rng)
            kept = {"rotation": history.state["rotation"], "model": history.state.get("model")}
            return Plan(plan.phase, plan.requests, {**kept, **plan.state, "closing": budget})

    def search(
        self, history: History, allowance: Allowance, rng: np.random.Generator
    ) -> Plan | None:
        budget = allowance.runs
        reserve = min(
            max(int(CONFIRM_SHARE * budget), FEWEST_CONFIRMING), MOST_CONFIRMING, budget // 4
        )
        state: dict[str, Any] = {"model": history.state.get("model")}

        def from_model() -> Iterator[np.ndarray]:
            model = self._model(history)
            state.update(
                model=model.state, best=leader(history, self.evidence, model.posterior.fitted)
            )
            return model.proposals(rng)

        if plan := self.searching.batch(history, allowance, reserve, rng, from_model):
            plan.state.update(
                state, best=state.get("best") or best_observed(history, self.evidence)
            )
        return plan

    def confirm(self, history: History, runs: int, rng: np.random.Generator) -> Plan:
        study, model = self.study, self._model(history)
        most = min(max(runs // 2, 1), FINALISTS)
        finalists = choose_finalists(study, history, self.evidence, model, most, rng)
        each = runs // max(len(finalists), 1)
        pairs = draw_pairs(
            study, CONFIRM, self.instances_in_use(history), each, len(history.batches)
        )
        state = {"model": model.state, "finalists": finalists, "pairs": pairs}
        state["best"] = history.state["best"]
        return Plan(CONFIRM, paired_requests(history, finalists, pairs), state)

    def test(self, history: History, count: int) -> Plan:
        study, state = self.study, history.state
        model = self._model(history)
        best = choose_winner(
            study, history, self.evidence, model, state["finalists"], state["pairs"]
        )
        contest = [] if best is None or best == study.defaults else [best, study.defaults]
        pairs = final_pairs(study, count, len(history.batches)) if contest else []
        return Plan(TEST, paired_requests(history, contest, pairs), {"best": best, "pairs": pairs})

    def instances_in_use(self, history: History) -> list[int]:
        return Rotation(len(self.study.train), self.study.seed, history.state["rotation"]).in_use

    def _model(self, history: History) -> ModelSearch:
        model, seen = ModelSearch(self.searching.domain, history.state.get("model")), self.evidence
        model.learn(seen.points, seen.scores[:, 0], seen.instances, seen.total)
        return model
