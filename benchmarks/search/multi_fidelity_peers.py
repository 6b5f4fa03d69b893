"""Runs DEHB and SMAC3's multi-fidelity facade. Each returns its winner.

Both take the length as their fidelity, from 1/16 to 1, and have no instances beside it. So a trial
is the mean logarithm of the cost on the same few tasks, as for `optuna_gp`: one task for every 30
runs of the budget. Both begin with the defaults, and stop once the budget in full runs is spent.
"""

import contextlib
import logging
import math
import os
import random
import statistics
import tempfile
from pathlib import Path
from typing import Any

from benchmarks.search.lengths import Shortenable
from benchmarks.search.peers import FAILED_COST, config_space
from benchmarks.search.scenario import Params

SHORTEST, STEP = 1 / 16, 4


class _Trials:
    """Makes a peer's trials, and keeps its accounts."""

    def __init__(self, case: Shortenable, budget: int, seed: int) -> None:
        rng, self._case, self.left = random.Random(seed), case, float(budget)
        instances = rng.sample(case.real.train, max(round(budget / 30), 1))
        self._tasks = [(instance, rng.getrandbits(30)) for instance in instances]
        self.space = case.real.study().space
        self.results: list[tuple[float, float, Params]] = []

    def value(self, config: Any, length: float) -> float:
        by_name = self.space.by_name
        plain = {k: v.item() if hasattr(v, "item") else v for k, v in dict(config).items()}
        params = {name: by_name[name].canonical(value) for name, value in plain.items()}
        evaluations = max(round(length * self._case.evaluations), 1)
        costs = [self._case.run(params, *task, evaluations) or FAILED_COST for task in self._tasks]
        self.left -= length * len(costs)
        self.results.append((-round(length, 3), statistics.fmean(map(math.log, costs)), params))
        return self.results[-1][1]

    @property
    def winner(self) -> Params:
        """The best trial of the greatest length, which is how both peers name their incumbent."""
        return min(self.results, key=lambda each: each[:2])[2]


def dehb(case: Shortenable, budget: int, seed: int) -> Params:
    from dehb import DEHB

    trials = _Trials(case, budget, seed)
    configs = config_space(trials.space, seed)
    trials.value(configs.get_default_configuration(), 1)
    with tempfile.TemporaryDirectory() as folder:
        keys = {"min_fidelity": SHORTEST, "max_fidelity": 1, "eta": STEP, "n_workers": 1}
        keys |= {"output_path": folder, "log_level": "ERROR", "save_freq": "end", "seed": seed}
        optimiser = DEHB(cs=configs, dimensions=len(configs), **keys)
        while trials.left > 0:
            job = optimiser.ask()
            value = trials.value(job["config"], job["fidelity"])
            optimiser.tell(job, {"fitness": value, "cost": job["fidelity"]})
    return trials.winner


def smac(case: Shortenable, budget: int, seed: int) -> Params:
    os.environ["LOKY_MAX_CPU_COUNT"] = "1"  # its forest is too small to gain from threads
    from smac import MultiFidelityFacade, Scenario
    from smac.runhistory import TrialValue

    trials = _Trials(case, budget, seed)
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        scenario = Scenario(
            config_space(trials.space, seed),
            n_trials=5 * budget,  # about what fits; it sizes the initial design
            min_budget=SHORTEST,
            max_budget=1,
            deterministic=True,
            use_default_config=True,
            seed=seed,
            output_directory=Path(folder),
        )
        facade = MultiFidelityFacade(
            scenario,
            lambda config, seed, budget: 0,
            intensifier=MultiFidelityFacade.get_intensifier(scenario, eta=STEP),
            logging_level=logging.ERROR,
        )
        while trials.left > 0:
            trial = facade.ask()
            facade.tell(trial, TrialValue(trials.value(trial.config, trial.budget)), save=False)
    return trials.winner
