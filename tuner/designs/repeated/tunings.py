"""What any study with several tunings can say of them: their runs, gains and winners."""

import copy
import re
import statistics
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from tuner.designs.repeated.searches import view_of
from tuner.designs.tune.conclusions import TuneConclusions
from tuner.report.conclusions import Conclusions
from tuner.report.output.winner import ENTRIES
from tuner.report.runs_table import FIRST_COLUMNS, TUNING_COLUMNS, runs_table
from tuner.runs.objective import objective_value
from tuner.runs.records import Run, Search, Trial
from tuner.space.parameter import Config
from tuner.space.space import Space
from tuner.statistics.gain import Gain, paired_gain
from tuner.study.study import Study

# The winners agree on a number if they span at most this share of its range, and leave it free if
# they span at least that share.
AGREED_SPAN, FREE_SPAN = 0.25, 0.5


class WithTunings(Conclusions):
    """The conclusions of the search that judges, from which those of the tunings are reached."""

    def __init__(self, folder: Path, study_type: type[Study], driven: bool | None = None) -> None:
        super().__init__(folder, study_type, driven)
        self._tunings = [self._tuning(search) for search in self.searches[1:]]

    @property
    def tunings(self) -> Sequence[TuneConclusions]:
        return self._tunings

    def _tuning(self, search: Search) -> TuneConclusions:
        part = TuneConclusions(self.folder, Study, False, search.id)
        part.study, part.status = view_of(self.study, search), self.status
        part.trials = [replace(trial, entry=0) for trial in part.trials]
        place = self.folder / self.place_of(search.entry or 0)
        part.result_folder = place / str(search.repeat + 1)
        return part

    def tunings_of(self, entry: int) -> list[TuneConclusions]:
        """Returns an entry's tunings, in the order of their repeats."""
        return [each for each in self.tunings if self.searches[each.search].entry == entry]

    def place_of(self, entry: int) -> str:
        """Returns the folder of an entry's results, within the study's."""
        if not self.study.entries[entry].is_tuned:
            return "repeats"
        names = [re.sub(r"[^\w=-]+", "-", each.name)[:60].strip("-") for each in self.study.entries]
        is_taken = not names[entry] or names[entry].lower() in map(str.lower, names[:entry])
        return f"{ENTRIES}/{names[entry]}" + (f"entry.{entry + 1}" if is_taken else "")

    def as_entry(self, entry: int, tuning: TuneConclusions) -> TuneConclusions:
        """Returns one of an entry's tunings, under the name and in the folder of the entry."""
        own = copy.copy(tuning)
        own.study = replace(
            tuning.study, name=f"{self.study.name}/{self.study.entries[entry].name}"
        )
        own.result_folder = self.folder / self.place_of(entry)
        return own

    def roles_of(self, run: Run) -> tuple[int | None, str | None]:
        """Returns the repeat, from 1, that a judging run belongs to, and what it is a run of."""
        return None, None

    @cached_property
    def table(self) -> pd.DataFrame:
        """The runs of all searches. Runs and trials are numbered within their search."""
        trials, runs, scores = list[Trial](), list[Run](), dict[int, float]()
        own: list[tuple[Any, ...]] = []
        for part in [*self.tunings, self]:
            search, first = self.searches[part.search], len(trials)
            trials += [replace(each, entry=search.entry or each.entry) for each in part.trials]
            for run in part.runs:
                if run.is_over and not run.was_withdrawn:
                    scores |= {len(runs): part.scores[run.id]} if run.id in part.scores else {}
                    runs.append(replace(run, id=len(runs), trial=first + run.trial))
                    roles = (search.repeat + 1, "tuning") if part.is_tuning else self.roles_of(run)
                    own.append((run.id, run.trial, *roles))
        table = runs_table(self.study, trials, runs, scores)
        more = pd.DataFrame(own, columns=["run", "trial", *TUNING_COLUMNS]).astype(
            {"repeat": "Int64"}
        )
        table[["run", "trial"]] = more[["run", "trial"]]
        for at, name in enumerate(TUNING_COLUMNS, start=len(FIRST_COLUMNS)):
            table.insert(at, name, more[name])
        return table

    def gain_in(self, pairs: Sequence[tuple[Run, Run]]) -> Gain | None:
        """Returns the gain that pairs of a winner's and the defaults' finished runs show."""
        study = self.study
        rows = [
            (a.instance, *(objective_value(study, run.outcome) for run in (a, b))) for a, b in pairs
        ]
        table = pd.DataFrame(rows, columns=["instance", "tuned", "default"], dtype=float)
        return (
            paired_gain(table, study.signs[0] < 0, study.deterministic, study.aim) if rows else None
        )


@dataclass(frozen=True)
class Spread:
    """How the gain over the defaults varies from one tuning to the next."""

    mean: float
    least: float
    most: float
    deviation: float | None  # None with just one gain
    unit: str


def spread_of(gains: Sequence[Gain | None]) -> Spread | None:
    """Returns None if no gain is known, or if they are in different units."""
    known = [(each.mean, each.unit) for each in gains if each and each.mean is not None]
    if len({unit for _, unit in known}) != 1:
        return None
    means = [mean for mean, _ in known]
    deviation = statistics.stdev(means) if len(means) > 1 else None
    return Spread(statistics.fmean(means), min(means), max(means), deviation, known[0][1])


def agreement_of(space: Space, defaults: Config, winners: Sequence[Config]) -> Mapping[str, str]:
    """Says for each tuned parameter how alike the winners' values are.

    The words are `default` if none has changed it, `agreed`, `loose`, `free`, and `unknown` if it
    is active in fewer than two winners.
    """
    found, points = {}, np.array([space.encode(each) for each in winners])
    for axis, parameter in enumerate(space.free):
        values = [each[parameter.name] for each in winners if parameter.name in each]
        if len(values) < 2:
            found[parameter.name] = "unknown"
        elif all(value == defaults.get(parameter.name) for value in values):
            found[parameter.name] = "default"
        else:
            span = np.nanmax(points[:, axis]) - np.nanmin(points[:, axis])
            span = span if parameter.numeric else float(span > 0)
            word = "agreed" if span <= AGREED_SPAN else "free" if span >= FREE_SPAN else "loose"
            found[parameter.name] = word
    return found
