"""Works out the facts of a comparison that has tuned its entries."""

import itertools
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd
from statsmodels.stats.multitest import multipletests

from tuner.designs.common.gaps import add_gaps, measures_of
from tuner.designs.compare.study import CompareStudy
from tuner.designs.repeated.comparing import COMPARE, ComparingState, Contender, tasks_of
from tuner.designs.repeated.tunings import WithTunings
from tuner.report.conclusions import Best, Conclusions
from tuner.runs.feasibility import Holding, holdings, remoteness
from tuner.runs.history import config_key
from tuner.runs.objective import objective_value
from tuner.runs.records import Run
from tuner.statistics.comparison import Comparison, compare
from tuner.statistics.differences import comparable
from tuner.statistics.gain import Gain
from tuner.statistics.hypotheses import ALPHA
from tuner.statistics.tunings import Lead, lead_over_tunings

SUPERSEDED = "superseded"  # the role of a run of a winner that a larger budget has replaced
COLUMNS = ["share", "entry", "repeat", "replicate", "instance", "run", "value"]


class TunedConclusions(WithTunings):
    study: CompareStudy

    @cached_property
    def contenders(self) -> list[Contender]:
        """What is compared. It is empty until every tuning that the study now has is over."""
        state, study = self.state_in(COMPARE, ComparingState), self.study
        found = list(state.contenders) if state and self.has_its_budget else []
        is_whole = sum(each.share == 1 for each in found) == len(study.entries) * study.repeats
        return found if is_whole else []

    @cached_property
    def values(self) -> pd.DataFrame:
        """A row for each finished run of each contender. Equal contenders share their runs."""
        study, keys = self.study, [config_key(each.params, each.entry) for each in self.trials]
        runs = {(keys[run.trial], run.task): run for run in self.finished}
        rows = []
        for each in self.contenders:
            key, name = config_key(each.params, each.entry), study.entries[each.entry].name
            for replicate, task in tasks_of(study, each):
                if run := runs.get((key, task)):
                    place = each.share, name, each.repeat, replicate
                    value = objective_value(study, run.outcome)
                    rows.append((*place, study.instances[task.instance].name, run.id, value))
        return pd.DataFrame(rows, columns=COLUMNS).astype({"value": float})

    def at(self, share: float, replicates: int | None = None) -> pd.DataFrame:
        """Returns the rows after a share of the tuning, on the tasks that every entry has run."""
        rows = self.values[self.values["share"] == share]
        rows = rows[rows["replicate"] < (replicates or self.study.replicates)]
        entries = rows.groupby(["repeat", "replicate", "instance"])["entry"].transform("size")
        return rows[entries == len(self.study.entries)].reset_index(drop=True)

    @property
    def missing_runs(self) -> int:
        """How many runs of the winners and the defaults have no result."""
        study, made = self.study, int(self.values["share"].isin([0, 1]).sum())
        tasks = study.repeats * study.replicates * len(study.test or study.train)
        return 2 * len(study.entries) * tasks - made

    def _compared(self, rows: pd.DataFrame) -> Comparison | None:
        study = self.study
        if rows.empty:
            return None
        return compare(rows, study.signs[0] < 0, study.power, study.difference, study.deterministic)

    @cached_property
    def before(self) -> Comparison | None:
        """The comparison of the entries at their defaults."""
        return self._compared(self.at(0))

    @cached_property
    def over_instances(self) -> Comparison | None:
        """The comparison of the winners, by tests that know nothing of the luck of tuning."""
        study, rows = self.study, self.at(1)
        if (found := self._compared(rows)) is None or not study.known:
            return found
        outcomes = [end for run in rows["run"] if (end := self.runs[run].outcome)]
        failed = pd.Series([bool(each.failure) for each in outcomes])
        return add_gaps(
            found, study.known, measures_of(study, outcomes), study.signs[0] < 0, failed
        )

    @cached_property
    def leads(self) -> dict[tuple[str, str], Lead]:
        """By pair of entries, the first's mean lead over repeats and instances.

        It is in percent of the two entries' mean. There is none without two repeats.
        """
        if (compared := self.over_instances) is None:
            return {}
        cells = compared.runs.pivot_table("filled", "repeat", ["entry", "instance"], dropna=False)
        found = {}
        for pair in compared.pairs:
            first, second = cells[pair.first], cells[pair.second]
            level = (first.abs() + second.abs()).mean() / 2
            leads = (100 * (second - first) / level.where(level > 0, np.inf)).dropna(axis=1)
            if len(leads) > 1 and leads.size:
                found[pair.first, pair.second] = lead_over_tunings(leads.to_numpy())
        return found

    @cached_property
    def comparison(self) -> Comparison | None:
        """The comparison of the winners. With repeats, a pair must pass the test over those too."""
        compared = self.over_instances
        if compared is None or self.study.repeats == 1:
            return compared
        leads = [self.leads.get((pair.first, pair.second)) for pair in compared.pairs]
        raw = [lead.p if lead and lead.mean > 0 else 1 for lead in leads]
        pairs = [
            replace(pair, p=max(pair.p or 0, p), different=bool(pair.different and p < ALPHA))
            for pair, p in zip(
                compared.pairs, multipletests(raw, method="holm")[1].tolist(), strict=True
            )
        ]
        return replace(compared, pairs=pairs)

    @cached_property
    def curve(self) -> pd.DataFrame:
        """By share of the tuning and by entry, the mean rank on the first replicate's runs."""
        shares = sorted({each.share for each in self.contenders})
        found = {share: self._compared(self.at(share, replicates=1)) for share in shares}
        ranks = {
            s: {e.entry: e.mean_rank for e in each.standings} for s, each in found.items() if each
        }
        return pd.DataFrame(ranks, index=[entry.name for entry in self.study.entries]).T

    def runs_of_entry(self, entry: str, share: float = 1) -> list[Run]:
        rows = self.values[(self.values["share"] == share) & (self.values["entry"] == entry)]
        return [self.runs[run] for run in dict.fromkeys(rows["run"])]

    @cached_property
    def gains(self) -> dict[str, list[Gain | None]]:
        """By tuned entry, the gain of each repeat's winner over the defaults."""
        on = ["entry", "repeat", "replicate", "instance"]
        pairs = self.at(1).merge(self.at(0), on=on, suffixes=("", "_before"))
        found: dict[str, list[Gain | None]] = {}
        for at, repeat in self.study.tunings:
            name = self.study.entries[at].name
            own = pairs[(pairs["entry"] == name) & (pairs["repeat"] == repeat)]
            runs = [
                (self.runs[a], self.runs[b])
                for a, b in zip(own["run"], own["run_before"], strict=True)
            ]
            found.setdefault(name, []).append(self.gain_in(runs))
        return found

    @cached_property
    def typical_repeats(self) -> list[int]:
        """For each entry, the repeat whose winner did middling well in the comparison.

        The best would owe part of its lead to the test's luck. Those that break a constraint, or
        never worked on some instance, are passed over if there are others.
        """
        study, rows, found = self.study, self.at(1), []
        for entry in study.entries:
            own = rows[rows["entry"] == entry.name]
            scaled = comparable("relative", own["instance"], study.signs[0] * own["value"])
            standings = {}
            for repeat, group in own.assign(scaled=scaled).groupby("repeat"):
                kept = holdings(study, [self.runs[run] for run in group["run"]])
                unsolved = int(group.groupby("instance")["value"].count().eq(0).sum())
                standings[repeat] = (unsolved, remoteness(kept)), group["scaled"].mean()
            order = sorted(standings, key=standings.__getitem__)
            sound = [each for each in order if standings[each][0] == standings[order[0]][0]]
            found.append(int(sound[(len(sound) - 1) // 2]) if sound else 0)
        return found

    @cached_property
    def named_parts(self) -> Mapping[str, Conclusions]:
        entries = [
            self.as_entry(at, self.tunings_of(at)[self.typical_repeats[at]])
            for at, entry in enumerate(self.study.entries)
            if entry.is_tuned
        ]
        return {each.study.name: each for each in itertools.chain(entries, self.tunings)}

    def winner_of(self, entry: int) -> Best | None:
        """Returns an entry's winner in its typical repeat, once that is being compared."""
        place = entry, self.typical_repeats[entry], 1
        own = [
            each.params
            for each in self.contenders
            if (each.entry, each.repeat, each.share) == place
        ]
        trials = [each.id for each in self.trials if each.entry == entry and each.params in own]
        return Best(own[0], trials[0], self.study.entries[entry].name) if trials else None

    @cached_property
    def entry_holdings(self) -> dict[str, list[Holding]]:
        """By entry, how the runs of all its winners keep each constraint."""
        names = [entry.name for entry in self.study.entries]
        return {
            name: holdings(self.study, self.runs_of_entry(name), self.finished) for name in names
        }

    @cached_property
    def best(self) -> Best | None:
        """The winner of the entry that stands first, among those that keep the constraints."""
        if self.comparison is None:
            return None
        order = [each.entry for each in self.comparison.standings]
        first = min(order, key=lambda name: remoteness(self.entry_holdings[name]))
        return self.winner_of([entry.name for entry in self.study.entries].index(first))

    def roles_of(self, run: Run) -> tuple[int | None, str | None]:
        return self._roles.get(run.id, (None, SUPERSEDED))

    @cached_property
    def _roles(self) -> dict[int, tuple[int | None, str]]:
        found: dict[int, tuple[int | None, str]] = {}
        for run, repeat, share in self.values[["run", "repeat", "share"]].itertuples(index=False):
            role = {0: "defaults", 1: "winner"}.get(share, f"best at {share:.0%}")
            first, roles = found.get(run, (repeat + 1, ""))
            found[run] = first, roles if role in roles else f"{roles}, {role}".lstrip(", ")
        return found
