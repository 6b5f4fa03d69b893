"""A scenario's solver, and the truth about it. A real process imports this, so it is light."""

import math
import os
import random
import statistics

LEAKED = []
OPTIMUM, POOR = 0.3, 0.9  # values of x
FULL = 1600  # evaluations
CONSTRAINTS = {"each run": "load <= 1", "mean": "mean(load) <= 1", "impossible": "load < 0"}


class World:
    """Instances are named train0, train1, ... and test0, ... The first of each is the largest."""

    def __init__(self, scenario, rescaled=False):
        self.scenario, self._rescaled = scenario, rescaled
        self.default_x = OPTIMUM if scenario.defaults.startswith("best") else POOR
        self.is_timed = scenario.objective == "seconds" and scenario.design != "compare"
        self.has_front = scenario.objective == "both" and scenario.design == "tune"
        self.repeats = 1 if self.has_front else scenario.repeats
        can_learn = scenario.design == "tune" and scenario.sampler == "model" and not self.has_front
        self.cheap = scenario.cheap if can_learn and scenario.quirk == "none" else "none"
        if self.is_timed and self.cheap in ("short", "both"):
            self.cheap = "small"
        can_have_rule = scenario.design == "tune" and not self.has_front and self.repeats == 1
        can_test_rule = scenario.test and scenario.train > 1 and scenario.test_runs not in (0, 2)
        self.rule = scenario.rule if can_have_rule and can_test_rule else "none"
        self.constraint = CONSTRAINTS.get(scenario.constraint) if scenario.quirk == "none" else None

    def load(self, params, instance, seed):
        """The constraint's metric, which the best settings break. Its luck is from 0.5 to 1.5."""
        seed = 0 if self.scenario.deterministic else seed
        luck = random.Random(repr(("load", seed, instance, sorted(params.items())))).random()
        return self._mean_load(params) * (1 if self.scenario.deterministic else 0.5 + luck)

    def _mean_load(self, params):
        return math.exp(4 * (0.5 - params["x"]))

    def keeps(self, params):
        """Whether these parameters truly keep the constraint."""
        is_mean = self.scenario.constraint == "mean" or self.scenario.deterministic
        most = self._mean_load(params) * (1 if is_mean else 1.45)
        return self.constraint is None or (self.scenario.constraint != "impossible" and most <= 1)

    def is_default(self, params):
        return params["x"] == self.default_x and params["y"] == 0.5

    def scale(self, instance):
        scenario, place = self.scenario, int(instance.lstrip("trainesml"))
        if self.is_timed:
            return scenario.seconds * (1.5 - place % 4 / 3)
        size = 10 * (1 if scenario.offset else scenario.scales ** (1 - place % 4 / 3))
        # A power of two changes no rounding, so a rescaled study must be exactly the same.
        return size * 2**30 if self._rescaled and place == 1 else size

    def is_solved(self, instance):
        """Whether every configuration solves it, so that its costs are only rounding errors."""
        scenario = self.scenario
        is_gap = scenario.signs == "positive" and not (scenario.offset or self.is_timed)
        return scenario.kinds == "some solved" and is_gap and instance[-1] in "27"

    def mean(self, params, instance):
        """The true mean loss of a run that does not fail, without the offset."""
        scenario, place = self.scenario, int(instance.lstrip("trainesml"))
        gap = (params["x"] - OPTIMUM) ** 2 / 0.36 + (params["y"] - 0.5) ** 2
        gap += abs(params["z"] - 0.2) / 4 if "z" in params else 0
        gap = round(gap, 1) if scenario.noise == "ties" else gap
        factor = 1 + scenario.effect * gap
        if scenario.kinds == "small ones lose":
            factor = factor ** (-1 if place % 4 == 3 else 0.1)
        is_negative = scenario.signs == "negative" or (scenario.signs == "mixed" and place % 2)
        scale = self.scale(instance)
        return -scale / factor if is_negative and not self.is_timed else scale * factor

    def failure_chance(self, params, instance):
        scenario, is_largest = self.scenario, instance in ("train0", "test0")
        if self.is_default(params) and scenario.defaults in ("failing", "crashing"):
            return float(scenario.defaults == "failing" or is_largest)
        if scenario.failures == "by chance":
            return 0 if scenario.deterministic else 0.06
        if self.is_default(params):
            return 0
        if scenario.failures == "largest instance":
            return float(is_largest and params["x"] < 0.5)
        return float(scenario.failures == "region" and params["y"] > 0.65)

    def run(self, params, instance, seed, evaluations=None):
        """Returns the loss, or None if the run fails, and the run's seconds."""
        share = (evaluations or FULL) / FULL / (10 if instance.startswith("small") else 1)
        if share == 1:
            return self._real_run(params, instance, seed)
        how = self.scenario.cheap_runs
        x = {"moved": params["x"] - 0.3, "backwards": 1.2 - params["x"]}.get(how, params["x"])
        loss, seconds = self._real_run(params | {"x": x}, instance, seed)
        seconds *= 1 if how == "no quicker" else share
        if loss is None or how == "failing":
            return None, seconds
        # Cheap runs have far lower losses, so a result that mixed them in would be wrong.
        return seconds if self.is_timed else loss - abs(loss) / 2, seconds

    def _real_run(self, params, instance, seed):
        scenario = self.scenario
        seed = 0 if scenario.deterministic else seed
        rng = random.Random(repr((scenario.seed, seed, instance, sorted(params.items()))))
        loss = self.mean(params, instance) * self._luck(rng, (seed, instance))
        seconds = scenario.seconds * rng.lognormvariate(0, scenario.unevenness)
        if self.has_front:  # a better cost takes longer
            seconds /= 1 + (params["x"] - OPTIMUM) ** 2
        if scenario.defaults == "best and slow" and self.is_default(params):
            seconds *= 25
        if self.is_timed:
            seconds = loss
        elif self.is_solved(instance):
            loss = 10 ** rng.uniform(-15, -8) * min(1, scenario.scales)
        elif scenario.offset:
            loss = scenario.offset + loss / 1000
        return None if rng.random() < self.failure_chance(params, instance) else loss, seconds

    def _luck(self, rng, task):
        """A random factor whose mean is 1."""
        noise, spread = self.scenario.noise, self.scenario.spread
        if self.scenario.deterministic:
            return 1
        if noise == "ties":
            return rng.choice([1 - spread, 1, 1 + spread])
        if noise == "normal":
            return 1 + spread * max(min(rng.gauss(0, 1), 1.9), -1.9)
        if noise == "log-normal":
            return rng.lognormvariate(-2 * spread**2, 2 * spread)
        small = rng.lognormvariate(-(spread**2) / 2, spread)
        if noise == "by seed":
            return small * random.Random(repr(task)).uniform(0.5, 1.5)
        return small * (10 if rng.random() < 0.03 else 1) / 1.27

    def true_gain(self, tuned, defaults, instances, aim, unit):
        """The gain of `tuned` on these instances, as the manual defines it."""
        scenario = self.scenario
        offset = 0 if self.is_timed else scenario.offset
        pairs = [
            [self.mean(params, each) / (1000 if offset else 1) for params in (tuned, defaults)]
            for each in instances
            if not self.is_solved(each)
        ]
        if not pairs or unit == "absolute" or offset:
            difference = statistics.fmean([base - new for new, base in pairs] or [0])
            return 100 * difference / offset if unit == "percent" and offset else difference
        low, high = -5.0, 5.0
        for _ in range(60):
            factor = math.exp(middle := (low + high) / 2)
            scaled = [(new * factor if new > 0 else new / factor, base) for new, base in pairs]
            lead = sum((b - n) / (1 if aim == "total" else abs(b + n)) for n, b in scaled)
            low, high = (middle, high) if lead > 0 else (low, middle)
        gain = -100 * math.expm1(-low) if pairs[0][1] > 0 else 100 * math.expm1(low)
        return gain if abs(gain) > 1e-11 else 0.0


def as_function(world, sign):
    """The solver as a Python target, with the bad habit of its scenario."""

    def solver(params, instance, seed):
        if world.scenario.quirk == "leak":
            LEAKED.append(bytearray(b"x") * 25_000_000)
        else:
            os.utime("study-folder")
            os.chdir("/")
        loss, seconds = world.run(params, instance, seed)
        if loss is None:
            raise ValueError("a true failure")
        return {"cost": sign * loss, "seconds": seconds}

    return solver
