"""Makes a study's sources of cheap evidence: short runs, small instances and an earlier study."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tuner.base.limits import RunLimits
from tuner.runs.allowance import Running
from tuner.runs.history import History
from tuner.runs.records import SMALL, Outcome, Run, Search, Task, Trial, short_kind
from tuner.space.translation import Translation
from tuner.study.earlier_runs import EarlierRun, EarlierRuns
from tuner.study.study import Study
from tuner.tuning.evidence import Evidence, Source
from tuner.tuning.phases import SEARCH
from tuner.tuning.settings import CheapSettings


class EarlierSource(Source):
    """An earlier study's runs. They stay in its own space, so that none is lost to a change."""

    def __init__(self, real: Evidence, earlier: EarlierRuns) -> None:
        entry = replace(real.study.entries[0], space=earlier.space, defaults=earlier.best)
        study = Study(earlier.name, (entry,), (), aggregate=real.study.aim)
        super().__init__(real, earlier.name, "earlier", study, 1)
        # Its model is fitted only once, so that fit must go all the way.
        steps = real.settings.cheap.earlier_fit_steps
        self.settings = real.settings.varied(
            {"surrogate.fit_steps": steps, "surrogate.trusting_runs": 1}
        )
        self._translation = Translation(real.study.space, earlier.space, earlier.best)
        trials = [Trial(at, 0, earlier.params_of(run)) for at, run in enumerate(earlier.runs)]
        runs = [_finished(at, run) for at, run in enumerate(earlier.runs)]
        self._history = History(Search(0, 0, 1), trials, (), runs)
        self._history.learn_finished()

    def refresh(self, history: History, running: Sequence[Running] = ()) -> None:
        super().refresh(history)  # the runs in progress are all the present study's

    def own_points(self, points: np.ndarray) -> np.ndarray:
        return self._translation.of(points)

    def _own(self, history: History) -> History:
        return self._history


def _finished(number: int, run: EarlierRun) -> Run:
    """Returns a copied run as a finished one, which has a trial of its own."""
    outcome = Outcome(run.loss, failure="exception" if run.loss is None else None)
    task = Task(run.instance, run.seed)
    return Run(0, number, 0, SEARCH, number, task, RunLimits(), outcome=outcome)


def lengths_from(shortest: float, settings: CheapSettings) -> list[float]:
    """Returns the lengths of short runs: equal steps from the shortest, up to below a full run."""
    steps = max(round(math.log(1 / shortest, settings.step)), 1)
    steps = min(steps, settings.most_lengths)
    return [shortest, *(1 / round(shortest ** (at / steps - 1)) for at in range(1, steps))]


def cheap_sources(real: Evidence, earlier: Sequence[EarlierRuns]) -> list[Source]:
    """Returns a study's sources of cheap evidence. Those of one kind are in order of their cost."""
    # The envelopes that cap a cost come from full runs on the training instances.
    study = replace(real.study, capping=real.study.caps_time)
    shortest = study.shortest_run
    shares = lengths_from(shortest, real.settings.cheap) if shortest else []
    # Few evaluations may be the same number at two lengths.
    lengths = list({study.run.shortened(each): each for each in shares}.values())
    sources: list[Source] = [EarlierSource(real, each) for each in earlier]
    if study.small:
        small = replace(study, train=study.small, test=(), small=(), instance_ids=study.small_ids)
        sources.append(Source(real, SMALL, "small", small, study.small_run))
    shorter: list[Source] = []
    for length in lengths:
        source = Source(real, short_kind(study.run.shortened(length)), "short", study, length)
        source.sources = list(shorter)
        shorter.append(source)
    return sources + shorter
