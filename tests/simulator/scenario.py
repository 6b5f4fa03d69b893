"""Draws a scenario from a seed: a world whose truth is known, a study, and a series of events.

To add a feature to the simulator, give it a field here, with its plainest value as the default.
"""

import random
from dataclasses import dataclass, field, fields

EVENTS = ("kill", "stop", "raise", "widen", "narrow", "move", "grow", "outage", "suspend", "slow")
EVENTS += ("finish", "finish and kill", "test")  # the last one raises test_runs


def one_of(plain, *others, plain_share=0.5):
    """A field that is `plain` in this share of the scenarios, and otherwise one of the others."""
    return field(default=plain, metadata={"others": others, "plain_share": plain_share})


def late(plain, *others, plain_share):
    """Like `one_of`, for a field that is drawn after the events."""
    return field(default=plain, metadata={"others": others, "plain_share": plain_share, "late": 1})


@dataclass(frozen=True, repr=False)
class Scenario:
    seed: int = 0

    # The world.
    scales: float = one_of(1, 1e3, 1e9, 1e-9)  # of the last instance over the first
    offset: float = one_of(0, 1e9, plain_share=0.9)
    signs: str = one_of("positive", "negative", "mixed", plain_share=0.75)
    noise: str = one_of("normal", "log-normal", "rare tenfold", "ties", "by seed", plain_share=0.3)
    spread: float = one_of(0.01, 0.1, 0.5)  # of the noise
    effect: float = one_of(1, 0.1, 0, plain_share=0.45)  # of the parameters on the cost
    defaults: str = one_of("poor", "best", "best and slow", "failing", "crashing", plain_share=0.55)
    failures: str = one_of("none", "region", "largest instance", "by chance", plain_share=0.55)
    kinds: str = one_of("alike", "small ones lose", "some solved", plain_share=0.75)
    seconds: float = one_of(2, 0.001, 60)  # of a usual run
    unevenness: float = one_of(0.1, 1.2, plain_share=0.6)  # the sigma of the runs' times
    quirk: str = one_of("none", "leak", "chdir", plain_share=0.98)  # of a real process

    # The study.
    design: str = one_of("tune", "factorial", "compare", plain_share=0.8)
    objective: str = one_of("cost", "seconds", "both", plain_share=0.65)
    aim: str = one_of("relative", "total", "rank")
    maximize: bool = one_of(False, True, plain_share=0.75)
    budget: str = one_of("runs", "time", "solver_time", plain_share=0.55)
    size: int = one_of(60, 1, 3, 8, 20, 120, plain_share=0.55)  # of the budget, in usual runs
    workers: int = one_of(1, 2, 4, 16, 64, plain_share=0.25)
    train: int = one_of(4, 1, 10)
    test: int = one_of(10, 0, 2, 6)
    sampler: str = one_of("model", "tpe", "random", "qmc", plain_share=0.7)
    repeatable: bool | None = one_of(None, True, False, plain_share=0.7)
    capping: bool = one_of(False, True, plain_share=0.6)
    timeout: bool = one_of(False, True, plain_share=0.8)
    deterministic: bool = one_of(False, True, plain_share=0.85)
    conditions: bool = one_of(False, True, plain_share=0.7)
    test_runs: int | None = one_of(None, 0, 2, 7, 30, 200, plain_share=0.8)

    # Each event, with the number of finished runs after which it happens.
    events: tuple[tuple[str, int], ...] = ()
    # A second study, which must agree with the first.
    twin: str = one_of("none", "negated", "rescaled", plain_share=0.8)

    # These are drawn last, so that they leave the rest of each seed's scenario as it was.
    only: bool = late(False, True, plain_share=0.85)  # whether y is left at its default
    one_entry: bool = late(False, True, plain_share=0.75)  # of a comparison
    cheap: str = late("none", "short", "small", "both", "earlier", plain_share=0.8)  # evidence
    cheap_runs: str = late("alike", "moved", "backwards", "failing", "no quicker", plain_share=0.4)
    constraint: str = late("none", "each run", "mean", "impossible", plain_share=0.85)
    formula: bool = late(False, True, plain_share=0.9)  # whether the objective is an expression
    retest: bool = late(False, True, plain_share=0.85)  # of the winner, once the study has finished
    repeats: int = late(1, 2, 3, plain_share=0.92)
    tune: bool = late(False, True, plain_share=0.6)  # whether a comparison tunes its entries
    rule: str = late("none", "configurations", "scale_with", "both", plain_share=0.85)

    def unusual(self):
        """The fields that do not have their plainest value."""
        values = {each.name: (getattr(self, each.name), each.default) for each in fields(self)}
        return {name: value for name, (value, plain) in values.items() if value != plain}

    def __repr__(self):
        return f"Scenario({', '.join(f'{k}={v!r}' for k, v in self.unusual().items())})"


def drawn(seed):
    rng, values = random.Random(seed), {}

    def draw(is_late):
        for each in fields(Scenario):
            is_due = each.metadata and ("late" in each.metadata) == is_late
            if is_due and rng.random() >= each.metadata["plain_share"]:
                values[each.name] = rng.choice(each.metadata["others"])

    draw(is_late=False)
    latest = 1.4 * values.get("size", Scenario.size) + 5
    moments = sorted(int(rng.uniform(0, latest)) for _ in range(rng.choice([0, 0, 1, 1, 2, 3])))
    events = tuple((rng.choice(EVENTS), at) for at in moments)
    draw(is_late=True)
    return Scenario(seed, events=events, **values)
