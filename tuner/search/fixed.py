"""Factorial designs and comparisons, whose runs are all known in advance."""

import itertools
import random

from tuner.ledger.records import DESIGN, TEST
from tuner.search.design import Allowance, Wait
from tuner.search.final_test import final_pairs, paired_requests, seed_for
from tuner.search.history import History, Plan, Request, derive_seed
from tuner.statistics.cells import best_trial
from tuner.study.read_factorial import cells_of
from tuner.study.study import Study

BATCH = 2000  # large, since no result is needed to plan the next one


class Fixed:
    """Every cell on every instance, a replicate at a time, each in a random order."""

    def __init__(self, study: Study) -> None:
        self._study = study
        self._cells = [(index, entry.defaults) for index, entry in enumerate(study.entries)]
        if study.design == "factorial":
            self._cells = [(0, cell) for cell in cells_of(study)]
        self._order: tuple[int, list[tuple[int, int]]] = (-1, [])

    def plan(self, history: History, allowance: Allowance) -> Plan | Wait | None:
        study = self._study
        if history.spent < allowance.runs:
            numbers = range(history.spent, min(history.spent + BATCH, allowance.runs))
            return Plan(DESIGN, [self._request(number) for number in numbers])
        if not history.all_known:
            return Wait()
        if study.design != "factorial" or history.batches[-1].phase == TEST:
            return None
        trial = best_trial(study, history.runs)
        best = None if trial is None else history.trials[trial].params
        contest = [best, study.defaults] if study.test and best and best != study.defaults else []
        pairs = final_pairs(study, allowance.test_pairs, len(history.batches)) if contest else []
        return Plan(TEST, paired_requests(history, contest, pairs), {"best": best, "pairs": pairs})

    def _request(self, number: int) -> Request:
        study = self._study
        replicate, position = divmod(number, len(self._cells) * len(study.train))
        if self._order[0] != replicate:
            runs = list(itertools.product(range(len(self._cells)), range(len(study.train))))
            random.Random(derive_seed(study.seed, "order", replicate)).shuffle(runs)
            self._order = replicate, runs
        cell, instance = self._order[1][position]
        # A comparison pairs its seeds. A factorial's are all different, as its ANOVA assumes.
        own = cell if study.design == "factorial" else None
        entry, params = self._cells[cell]
        return Request(params, instance, seed_for(study, DESIGN, instance, replicate, own), entry)
