"""Measures studies that look for a rule, on solvers whose true costs are known.

The search, the loop and the ledger are real. The solvers and the workers are simulated.
"""

import argparse
import functools
import math
import random
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.records import Record, Recorder
from tests.simulated_pool import simulate_on
from tuner.designs.registry import read_study


@dataclass(frozen=True)
class Scenario:
    """A bowl whose bottom depends on the instance's kind, or for `x0` on its size."""

    parameters: int = 6
    kinds: int = 3
    differing: int = 2  # the parameters whose best value depends on the kind
    exponent: float = 0  # the best x0 is a power of the size
    noise: float = 0.05
    skewed: bool = False
    train: int = 30
    idle_features: int = 0  # with any, the kind is not told, but shows in two numbers among them
    runs: int = 600


SCENARIOS = {
    "three kinds": Scenario(),
    "many parameters": Scenario(parameters=20, differing=4),
    "noisy": Scenario(noise=0.25, skewed=True),
    "hidden kinds": Scenario(train=150, idle_features=30),
    "small budget": Scenario(runs=150),
    "sizes": Scenario(kinds=1, exponent=0.6, runs=300),
    "alike": Scenario(differing=0, runs=200),
    "alike, skewed": Scenario(differing=0, noise=0.25, skewed=True, runs=200),
    "alike, no noise": Scenario(differing=0, noise=0, runs=200),
    "alike, scaled": Scenario(kinds=1, runs=200),
    "planning": Scenario(parameters=20, differing=4, train=5000, idle_features=97, runs=2000),
}
TEST = 30


class World:
    def __init__(self, scenario: Scenario, seed: int) -> None:
        self.scenario, rng = scenario, np.random.default_rng(seed)
        count, axes = scenario.train + TEST, scenario.parameters
        self.kinds, self.sizes = np.arange(count) % scenario.kinds, 50 * 20 ** rng.random(count)
        self.bottoms = np.tile(rng.uniform(0.1, 0.9, axes), (scenario.kinds, 1))
        for axis in range(scenario.differing * (scenario.kinds > 1)):
            self.bottoms[:, axis] = rng.permutation(np.linspace(0.15, 0.85, scenario.kinds))
        self.weights = 1 / (1 + np.arange(axes) / 2)
        table = {"size": self.sizes, "kind": [f"kind {each}" for each in self.kinds]}
        if scenario.idle_features:
            del table["kind"]
            table |= {f"f{at}": rng.random(count) for at in range(scenario.idle_features)}
            table |= {f"g{at}": (self.kinds == at) + rng.normal(0, 0.2, count) for at in (0, 1)}
        self.features = pd.DataFrame(table).rename_axis("instance")

    def truth(self, params: dict, instance: int) -> float:
        point = np.array([params[f"x{at}"] for at in range(self.scenario.parameters)], float)
        point[0], bottom = math.log(point[0]) / math.log(1000), self.bottoms[self.kinds[instance]]
        gaps = point - bottom
        if self.scenario.exponent:
            best = 1.5 * self.sizes[instance] ** self.scenario.exponent
            gaps[0] = 3 * (point[0] - math.log(best) / math.log(1000))
        return float(1 + self.weights @ gaps**2)

    def tune(
        self,
        seed: int,
        runs: int,
        kind: int | None = None,
        varied: dict | None = None,
        **keys: object,
    ) -> object:
        """Returns the conclusions of a study: of all instances, or of those of one kind."""
        scenario = self.scenario
        own = [at for at, each in enumerate(self.kinds) if kind in (None, each)]
        parameters = {f"x{at}": {"float": [0, 1]} for at in range(scenario.parameters)}
        parameters["x0"] = {"float": [1, 1000], "log": True} | keys.pop("x0", {})
        train = [at for at in own if at < scenario.train]
        keys |= {"instances": {"train": train, "test": own[len(train) :]}, "seed": seed}
        study = read_study(
            {"command": "true {params}", "parameters": parameters, "budget": {"runs": runs}} | keys
        )

        def solve(params: dict, instance: int, seed: int) -> tuple[float, float]:
            rng = random.Random(repr((seed, params)))
            luck = rng.lognormvariate(0, scenario.noise)
            luck *= 3 if scenario.skewed and rng.random() < 0.02 else 1
            return self.sizes[own[instance]] * self.truth(params, own[instance]) * luck, 1

        study = replace(study, settings=study.settings.varied(varied or {}))
        return simulate_on(4, study, solve).conclusions

    def cost(self, configs: Sequence[dict]) -> float:
        """Returns the true mean cost on the test instances, in percent above the least possible."""
        tested = enumerate(configs, start=self.scenario.train)
        return 100 * float(np.mean([self.truth(params, at) for at, params in tested])) - 100


def measure(scenario: str, method: str, seed: int, varied: dict | None = None) -> Record:
    own = SCENARIOS[scenario]
    world = World(own, seed)
    if method == "one":
        return {"cost": world.cost([world.tune(seed, own.runs).best.params] * TEST)}
    if method == "separate":
        found = [world.tune(seed, own.runs // own.kinds, at).best.params for at in range(own.kinds)]
        return {"cost": world.cost([found[kind] for kind in world.kinds[own.train :]])}
    if method == "unaided":  # a control: the trees learn from the measured costs alone
        varied = {"rule.model_weight": 0}
    keys = {"configurations": 3} if own.kinds > 1 else {"x0": {"scale_with": "size"}}
    with tempfile.TemporaryDirectory() as folder:
        world.features.to_csv(table := Path(folder, "features.csv"))
        start = time.process_time()
        found = world.tune(seed, own.runs, None, varied, features=str(table), **keys)
        seconds = time.process_time() - start
    tested, single = found.study.test, found.best.params
    rule, fields = found.findings.rule, {"single": world.cost([single] * TEST)}
    fields["untested"] = world.cost([rule.pick(i.features) if rule else single for i in tested])
    fields["cost"] = fields["untested" if found.rule else "single"]
    powers = found.rule.specialists[0].powers if found.rule else {}
    fields |= {"has_rule": bool(found.rule), "exponent": powers["x0"].exponent if powers else None}
    return fields | {"ms_a_run": 1000 * seconds / own.runs}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenarios", nargs="*", default=list(SCENARIOS))
    parser.add_argument("--studies", type=int, default=10, help="twice as many if all are alike")
    parser.add_argument("--methods", nargs="+", default=["rule", "one", "separate", "unaided"])
    options = parser.parse_args()
    for name in options.scenarios:
        methods, studies = options.methods, options.studies
        if name.startswith("alike"):
            methods, studies = [each for each in methods if each in ("rule", "one")], 2 * studies
        elif name == "planning":
            methods, studies = [each for each in methods if each == "rule"], 2
        elif SCENARIOS[name].kinds == 1:
            methods = [each for each in methods if each in ("rule", "one")]
        for seed in range(1, studies + 1):
            for method in methods:
                how, key = (
                    functools.partial(measure, name, method, seed),
                    {"scenario": name, "seed": seed},
                )
                Recorder(f"selection/closed_forms/{method}").once(key, how)


if __name__ == "__main__":
    main()
