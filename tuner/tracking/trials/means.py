"""Averages each trial's metrics, in such a way that a failed run improves none of them."""

import statistics
from collections import defaultdict
from collections.abc import Sequence

from tuner.base.units import TIMES
from tuner.runs.objective import loss
from tuner.runs.records import Outcome, Run
from tuner.study.study import Study


class MetricMeans:
    """The means of any trial's metrics over some finished runs.

    A failed run counts as the worst of the successful runs on its instance, and is left out if
    there is none. A capped run is left out too, since its metrics cover only part of a run.
    """

    def __init__(self, study: Study, runs: Sequence[Run]) -> None:
        self._study = study
        self._worked: dict[int, list[Outcome]] = defaultdict(list)  # by trial
        self._failed: dict[int, list[tuple[int, Outcome]]] = defaultdict(list)  # with the instance
        self._on_instance: dict[int, list[Outcome]] = defaultdict(list)
        self._worst: dict[int, dict[str, float]] = {}
        for run in runs:
            if run.outcome and run.outcome.failure:
                self._failed[run.trial].append((run.instance, run.outcome))
            elif run.outcome and run.outcome.capped is None:
                self._worked[run.trial].append(run.outcome)
                self._on_instance[run.instance].append(run.outcome)

    def of(self, trial: int) -> dict[str, float]:
        """Returns the mean of each metric that one of the trial's successful runs has."""
        values: dict[str, list[float]] = defaultdict(list)
        for outcome in self._worked.get(trial, ()):
            for name, value in _metrics(outcome).items():
                values[name].append(value)
        for instance, outcome in self._failed.get(trial, ()):
            for name, worst in self._worst_on(instance).items():
                if name in values:
                    # A run that timed out has taken longer than any that worked.
                    own = outcome.metric(name) if name in TIMES else None
                    values[name].append(worst if own is None else max(worst, own))
        return {name: statistics.fmean(each) for name, each in values.items()}

    def _worst_on(self, instance: int) -> dict[str, float]:
        """Returns the metrics that stand in for a failed run on the instance.

        Each objective, the cost and the times have their worst value. Nothing says which way is
        worse for any other metric, so it is taken from the run with the worst first objective.
        """
        study, outcomes = self._study, self._on_instance.get(instance)
        if not outcomes:
            return {}
        if instance not in self._worst:
            ordered = sorted(outcomes, key=lambda outcome: loss(study, outcome))
            rows = [_metrics(outcome) for outcome in ordered]
            worst = {name: value for row in rows for name, value in row.items()}
            signs = dict.fromkeys(("cost", *TIMES), 1)
            signs |= zip(study.objectives, study.signs, strict=True)
            for name in signs.keys() & worst.keys():
                worst[name] = (max if signs[name] > 0 else min)(r[name] for r in rows if name in r)
            self._worst[instance] = worst
        return self._worst[instance]


def _metrics(outcome: Outcome) -> dict[str, float]:
    usual = {name: outcome.metric(name) for name in ("cost", *TIMES)}
    return {name: value for name, value in (outcome.metrics | usual).items() if value is not None}
