"""Judges the final test's runs. The stage decides by this, and the report is made from it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tuner.runs.feasibility import Holding, broken, holdings, remoteness
from tuner.runs.objective import objective_value
from tuner.runs.records import Run
from tuner.space.parameter import Config
from tuner.statistics.differences import Pairs, standard_lead
from tuner.statistics.gain import Gain, may_well_fail_more, paired_gain, worth_another_look
from tuner.study.study import Study

Pair = tuple[Run, Run]  # the challenger's run and the defaults', on one task


@dataclass(frozen=True)
class FailsOn:
    """The instances on which each side always fails, although some configuration works there."""

    challenger: Sequence[int] = ()
    defaults: Sequence[int] = ()


@dataclass(frozen=True)
class Verdict:
    """What the final test has found.

    Attributes:
        gain: The challenger's gain over the defaults, with the verdict in a word.
        pairs: The pairs that count.
        stopped: How many of the challenger's runs, and of the defaults', were left out unfinished.
        fails_on: Where each side always fails.
        is_ahead: Whether the challenger has won, or at least is the better bet.
        holdings: How the challenger, and how the defaults, keep the constraints.
    """

    gain: Gain
    pairs: list[Pair]
    stopped: tuple[int, int]
    fails_on: FailsOn
    is_ahead: bool
    holdings: tuple[list[Holding], list[Holding]]

    @property
    def wants_more_runs(self) -> bool:
        """Whether more runs could change the answer, or settle whether a constraint is kept."""
        tuned, default = self.holdings
        if any(each.is_clear for each in broken(tuned)):
            return False
        is_open = any(not each.is_clear for each in [*tuned, *broken(default)])
        return is_open or worth_another_look(self.gain)

    def choice(self, study: Study, challenger: Config) -> Config:
        """Returns the study's answer: the challenger, or else the defaults if they are allowed."""
        return challenger if self.is_ahead or not study.allows_defaults else study.defaults


def judge(
    study: Study,
    pairs: Sequence[Pair],
    fails_on: FailsOn,
    look: int,
    looks: int,
    needed_lead: float = 0,
    runs_of_defaults: Sequence[Run] = (),
) -> Verdict:
    """Returns the verdict on these pairs, all of whose runs are over.

    A run that we stopped is no failure, so its pair is left out. But that may hide what is wrong
    with a side, so one that was stopped clearly more often cannot win. A side that always fails on
    some instance loses to one that never does, whatever its costs. Next, so does one that breaks a
    constraint to one that keeps them. `runs_of_defaults` are all of theirs, for that.

    If the verdict is unclear, the challenger is the better bet when it is ahead by more than
    `needed_lead` standard errors.
    """
    values = [(pair, own) for pair in pairs if (own := _values(study, *pair))]
    table = {
        "instance": [tuned.instance for (tuned, _), _ in values],
        "tuned": [tuned for _, (tuned, _) in values],
        "default": [default for _, (_, default) in values],
    }
    gain = paired_gain(table, study.signs[0] < 0, study.deterministic, study.aim, look, looks)
    tuned, default = (sum(pair[side].outcome is None for pair in pairs) for side in (0, 1))
    both = sum(pair[0].outcome is None and pair[1].outcome is None for pair in pairs)
    is_doubted = {
        "better": may_well_fail_more(tuned - both, default - both),
        "worse": may_well_fail_more(default - both, tuned - both),
    }
    if bool(fails_on.challenger) != bool(fails_on.defaults):
        gain = replace(gain, verdict="worse" if fails_on.challenger else "better")
    elif is_doubted.get(gain.verdict):
        gain = replace(gain, verdict="unclear")
    holds = gain.verdict == "better" or (_is_ahead(gain) and not is_doubted["better"])
    if holds and gain.verdict == "unclear" and needed_lead > 0 and gain.mean is not None:
        holds = _lead(study, table) > needed_lead
    kept = _holdings(study, pairs, runs_of_defaults)
    if any(map(broken, kept)) and bool(fails_on.challenger) == bool(fails_on.defaults):
        holds = bool(kept[0]) and remoteness(kept[0]) < remoteness(kept[1])
        gain = replace(gain, verdict=_verdict_with_breaches(gain, *kept))
    elif broken(kept[0]) and gain.verdict == "better":  # only since the defaults fail
        gain = replace(gain, verdict="unclear")
    counted = [pair for pair, _ in values]
    return Verdict(gain, counted, (tuned, default), fails_on, holds, kept)


def _holdings(
    study: Study, pairs: Sequence[Pair], runs_of_defaults: Sequence[Run]
) -> tuple[list[Holding], list[Holding]]:
    """Returns how each side keeps the constraints in the test.

    The defaults were not picked for their luck, so a breach in their earlier runs counts too.
    """
    tuned, default = ([pair[side] for pair in pairs] for side in (0, 1))
    earlier = [run for run in runs_of_defaults if run.phase.steers and run not in default]
    in_test, in_all = (holdings(study, runs, tuned) for runs in (default, [*default, *earlier]))
    return holdings(study, tuned, default), in_test if broken(in_test) or not broken(
        in_all
    ) else in_all


def _verdict_with_breaches(gain: Gain, tuned: list[Holding], default: list[Holding]) -> Any:
    """Returns the verdict if a side breaks a constraint. A breach that may be luck decides none."""
    if not tuned or (broken(tuned) and broken(default)):
        return "unclear" if tuned else gain.verdict
    word, breaches = ("worse", broken(tuned)) if broken(tuned) else ("better", broken(default))
    return word if gain.verdict == word or any(each.is_clear for each in breaches) else "unclear"


def _values(study: Study, *pair: Run) -> list[float | None] | None:
    """Returns a pair's two objectives, with None for a failure, or None if the pair is left out.

    Where time is the objective, a run that we stopped has shown that it takes at least so long, and
    counts with that time. Its partner gives the unit, since a solver may count time its own way.
    """
    values = [objective_value(study, run.outcome) for run in pair]
    if all(run.outcome for run in pair):
        return values
    for side, other in ((0, 1), (1, 0)):
        stopped, partner, time = pair[side].left_out, pair[other].outcome, values[other]
        if study.is_timed and stopped and partner and time and stopped.wall > partner.wall > 0:
            values[side] = time * stopped.wall / partner.wall
            return values
    return None


def _lead(study: Study, table: dict[str, Any]) -> float:
    """Returns by how many standard errors the challenger is ahead, where both sides worked."""
    new, base = (study.signs[0] * np.array(table[side], float) for side in ("tuned", "default"))
    both = ~np.isnan(new + base)
    pairs = Pairs.of(study.aim, np.array(table["instance"])[both], new[both], base[both])
    return standard_lead(pairs.differences())


def _is_ahead(gain: Gain) -> bool:
    """Whether a challenger that has not won is still the better bet."""
    if gain.verdict == "worse":
        return False
    if gain.mean is None:
        return gain.tuned_failures <= gain.default_failures
    return gain.mean > 0 and gain.tuned_failures <= gain.default_failures + 1
