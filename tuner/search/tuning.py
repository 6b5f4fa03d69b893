"""The tuning design: search, confirm the finalists, then test the winner against the defaults."""

import itertools
from collections.abc import Iterator
from dataclasses import astuple
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from tuner.analysis.scores import trial_scores
from tuner.records import CONFIRM, SEARCH, TEST
from tuner.search.design import Allowance, Wait
from tuner.search.domain import SpaceDomain
from tuner.search.evidence import Evidence
from tuner.search.final_test import draw_pairs, final_pairs, paired_requests, runs_on
from tuner.search.history import History, Plan, derive_seed
from tuner.search.proposers import Tpe
from tuner.search.rotation import Rotation
from tuner.search.supply import Supply
from tuner.study.model import Study
from tuner.study.parameter import Config

SPREAD_SHARE = 0.12
CONFIRM_SHARE = 0.15
MOST_CONFIRMING = 150
TRIES_PER_RUN = 10


class Tuning:
    def __init__(self, study: Study) -> None:
        self.study = study
        self.evidence = Evidence(study)
        self._supply = Supply(study)
        self._proposer = Tpe(SpaceDomain(study.space), self.evidence)
        self._threads = ThreadpoolController()

    def plan(self, history: History, allowance: Allowance) -> Plan | Wait | None:
        # One thread leaves the cores to the workers, and sums in the same order on every machine.
        with self._threads.limit(limits=1):
            return self._plan(history, allowance)

    def _plan(self, history: History, allowance: Allowance) -> Plan | Wait | None:
        self.evidence.update(history)
        rng = np.random.default_rng(derive_seed(self.study.seed, "batch", len(history.batches)))
        budget = list(astuple(self.study.budget))
        closing = history.state.get("closing") == budget  # no longer so if it was raised
        if not closing and (plan := self._search(history, allowance.runs, rng)).requests:
            return plan
        if not history.all_known:
            return Wait()
        if not closing:
            return self._confirm(history, allowance.runs - history.spent, budget)
        if history.batches[-1].phase == CONFIRM:
            return self._test(history, allowance.test_pairs)
        return None

    def _search(self, history: History, budget: int, rng: np.random.Generator) -> Plan:
        study = self.study
        reserve = min(int(CONFIRM_SHARE * budget), MOST_CONFIRMING)
        count = min(study.batch or 1, budget - reserve - history.spent)
        if count <= 0:
            return Plan(SEARCH, [])
        rotation = Rotation(len(study.train), study.seed, history.state.get("rotation"))
        configs = itertools.islice(self._proposals(history, budget, rng), TRIES_PER_RUN * count)
        requests = self._supply.requests(configs, count, history, rotation, budget, rng)
        leaders = self._leaders(history, 1)
        return Plan(
            SEARCH,
            requests,
            {"rotation": rotation.position, "best": leaders[0] if leaders else None},
        )

    def _proposals(
        self, history: History, budget: int, rng: np.random.Generator
    ) -> Iterator[Config | None]:
        space = self.study.space
        for config in [self.study.defaults, *self.study.starts]:
            if space.contains(config) and not history.runs_of(config):
                yield config
        if history.spent < SPREAD_SHARE * budget or self.evidence.failed.all():
            yield from space.samples(rng.random, 1000)
        else:
            yield from (
                space.decode(point.tolist()) for point in self._proposer.points(history, rng)
            )

    def _leaders(self, history: History, count: int) -> list[Config]:
        worked = set(self.evidence.trials[~self.evidence.failed].tolist())
        scores = trial_scores(self.evidence.scores[:, 0], self.evidence.trials)
        return [history.trials[t].params for t in sorted(worked, key=scores.__getitem__)[:count]]

    def _confirm(self, history: History, runs: int, budget: list[Any]) -> Plan:
        finalists = self._leaders(history, max(1, min(8, runs // 5)))
        rotation = Rotation(len(self.study.train), self.study.seed, history.state["rotation"])
        each = max(runs, 0) // max(len(finalists), 1)
        pairs = draw_pairs(self.study, CONFIRM, rotation.in_use, each, len(history.batches))
        state = history.state | {"closing": budget, "finalists": finalists, "pairs": pairs}
        return Plan(CONFIRM, paired_requests(history, finalists, pairs), state)

    def _test(self, history: History, count: int) -> Plan:
        scores = dict(zip(self.evidence.runs.tolist(), self.evidence.scores[:, 0], strict=True))

        def confirmed(config: Config) -> float:
            runs = runs_on(history, config)
            return sum(scores[runs[i, s].id] for i, s in history.state["pairs"])

        best = min(history.state["finalists"], key=confirmed, default=None)
        contest = [] if best in (None, self.study.defaults) else [best, self.study.defaults]
        pairs = final_pairs(self.study, count, len(history.batches)) if contest else []
        state = history.state | {"best": best, "pairs": pairs}
        return Plan(TEST, paired_requests(history, contest, pairs), state)
