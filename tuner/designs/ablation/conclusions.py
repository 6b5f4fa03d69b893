"""What an ablation study found: the gain of each change from the defaults."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import pandas as pd

from tuner.designs.ablation.study import (
    ALONE,
    CHOSEN,
    DEFAULTS,
    UNDONE,
    ablation_name,
    changed_names,
)
from tuner.designs.common.fixed import FixedStudy
from tuner.designs.common.fixed_results import design_values
from tuner.ledger.home import LEDGER
from tuner.report.conclusions import Conclusions
from tuner.statistics.gain import Gain, paired_gain
from tuner.statistics.released_gain import released_gain, second_released_gain, still_holds
from tuner.statistics.reliability import Reliability


@dataclass(frozen=True)
class Change:
    """What is gained by giving one parameter its chosen value in place of its default.

    A gain is None if the configuration that measures it is not allowed, or has not run yet.
    """

    parameter: str
    alone: Gain | None  # with the other parameters at their defaults
    on_top: Gain | None  # with the other parameters at their chosen values
    # The instances on which every run with the change failed, where runs without it worked.
    fails_on: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Effects:
    """The gains of all the changes, together and one by one."""

    total: Gain | None
    # The largest gain on top of the others comes first, but a change with `fails_on` comes last.
    changes: list[Change]
    corrected: bool  # whether a gain that an earlier release reported no longer holds
    fails_on: list[str]  # the instances on which the defaults worked, but never the chosen values


class AblationConclusions(Conclusions):
    study: FixedStudy

    @cached_property
    def effects(self) -> Effects:
        defaults, chosen = (entry.defaults for entry in self.study.entries[:2])
        names = changed_names(self.study.space, defaults, chosen)
        total, corrected = self._gain(CHOSEN, DEFAULTS)
        fails_on = self._fails_on(CHOSEN, DEFAULTS)
        if len(names) == 1:
            return Effects(total, [Change(names[0], total, total, fails_on)], corrected, fails_on)
        changes = []
        for name in names:
            alone, alone_corrected = self._gain(ALONE + name, DEFAULTS)
            on_top, on_top_corrected = self._gain(CHOSEN, UNDONE + name)
            broken = self._fails_on(ALONE + name, DEFAULTS) + self._fails_on(CHOSEN, UNDONE + name)
            changes.append(Change(name, alone, on_top, list(dict.fromkeys(broken))))
            corrected = corrected or alone_corrected or on_top_corrected
        changes.sort(key=lambda c: (bool(c.fails_on), -((c.on_top and c.on_top.mean) or 0)))
        return Effects(total, changes, corrected, fails_on)

    @cached_property
    def _values(self) -> pd.DataFrame:
        return design_values(self).set_index(["instance", "seed"])

    def _fails_on(self, entry: str, base: str) -> list[str]:
        """Returns the instances on which all of one entry's runs failed, where the other worked."""
        runs = self._values[self._values["entry"].isin([entry, base])].reset_index()
        found = Reliability.of(runs["entry"], runs["instance"], runs["value"])
        return sorted(found.fails_on.get(entry, []))

    def _gain(self, entry: str, base: str) -> tuple[Gain | None, bool]:
        """Returns the gain of one entry over another, and whether it corrects an earlier report.

        The gain is over the pairs of runs in which both worked. So an entry is not called better if
        it never worked on some instance, and the other worked on all.
        """
        gain, corrected = self._paired_gain(entry, base)
        broken, base_broken = self._fails_on(entry, base), self._fails_on(base, entry)
        flattering = "better" if broken else "worse"
        if gain and gain.verdict == flattering and bool(broken) != bool(base_broken):
            return replace(gain, verdict="unclear"), corrected or self.is_from_an_earlier_release
        return gain, corrected

    def _paired_gain(self, entry: str, base: str) -> tuple[Gain | None, bool]:
        """Returns the gain over the pairs that worked, and whether it corrects an earlier report.

        A study that finished in a ledger of format 1 keeps the gain that it reported then, unless
        today's statistic disagrees.
        """
        study, values = self.study, self._values
        tuned, default = (values.loc[values["entry"] == name, "value"] for name in (entry, base))
        pairs = tuned.to_frame("tuned").join(default.rename("default"), how="inner").reset_index()
        if pairs.empty:
            return None, False
        maximize = study.signs[0] < 0
        gain = paired_gain(pairs, maximize, study.deterministic, study.aim)
        if not self.is_from_an_earlier_release:
            return gain, False
        if study.aggregate is not None:  # which only format 1 lacks
            old = second_released_gain(pairs, maximize, study.deterministic, study.aim, 1, 1)
            return gain, not still_holds(old, gain)
        old = released_gain(pairs, maximize, study.deterministic)
        return (old, False) if still_holds(old, gain) else (gain, True)


def finished_ablation(parent: Conclusions) -> AblationConclusions | None:
    """Returns the ablation of a study, if one has finished and is of the study's present winner."""
    folder = parent.folder.with_name(ablation_name(parent))
    if not (folder / LEDGER).exists():
        return None
    found = AblationConclusions(folder, FixedStudy)
    same_winner = parent.best and found.study.entries[1].defaults == parent.best.params
    return found if found.status == "finished" and same_winner else None
