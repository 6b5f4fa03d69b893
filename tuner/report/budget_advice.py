"""Says whether a search is too small to give an answer, and what budget would give one.

`tuner check`, a study that runs out of time, and a study's result all go by these rules.
"""

from __future__ import annotations

import statistics
from typing import TYPE_CHECKING

from tuner.base.units import format_duration
from tuner.space.space import Space
from tuner.study.study import Study

if TYPE_CHECKING:
    from tuner.report.conclusions import Conclusions

FEWEST_TRIED = 8  # configurations, and at least one for each parameter, to call it a search
RUNS_PER_PARAMETER = 15  # with fewer runs for each parameter, a search has seldom settled
FEWEST_RUNS = 50  # the smallest budget that is ever advised
MOST_AT_ONCE = 8  # more workers hardly shorten a small study, whose stages wait for each other
START_AND_END_SECONDS = 30  # that a study needs besides its runs
RUNS_OF_DEFAULTS = 10  # a time holds at least so many, since the test needs them however slow


def are_too_few(tried: int, space: Space) -> bool:
    """Whether so many configurations, besides the defaults, are too few to speak for the rest."""
    return tried < max(FEWEST_TRIED, len(space.free)) and space.all_configs(tried + 1) is None


def budget_advice(
    study: Study, seconds: float, wall: float, workers: int, made: int = 0, of_defaults: float = 0
) -> str:
    """Returns a sentence, without its full stop, that names a budget which would give an answer.

    Args:
        seconds: A run's time as the solver reports it, which is what `budget.solver_time` counts.
        wall: A run's time on the clock.
        workers: How many runs go at a time.
        made: The runs that have proved too few.
        of_defaults: The time on the clock of a run of the defaults, if that may be far longer.
    """
    runs, times = max(RUNS_PER_PARAMETER * len(study.space.free), FEWEST_RUNS, 2 * made), []
    if study.budget.solver_time:
        times.append(f"a solver_time of {format_duration(runs * seconds)}")
    if study.budget.time:
        test = runs if study.test_runs is None else min(runs, study.test_runs)
        time = START_AND_END_SECONDS + (runs * (len(study.tunings) or 1) + test) * wall / min(
            workers, MOST_AT_ONCE
        )
        times.append(f"a time of {format_duration(max(time, RUNS_OF_DEFAULTS * of_defaults))}")
    in_time = f", which at this pace is {' and '.join(times)}" if times else ""
    return f"For an answer, raise the budget to about {runs} runs{in_time}"


def advice_after(conclusions: Conclusions) -> str:
    """Returns that sentence in full, for a study that has finished without an answer."""
    study, runs = conclusions.study, conclusions.scored_runs
    seconds = sum(run.outcome.seconds for run in runs if run.outcome) / max(len(runs), 1)
    walls = [run.outcome.wall for run in conclusions.real_runs if run.outcome] or [0]
    busy = sum(run.outcome.wall for run in conclusions.finished if run.outcome)  # cheap runs too
    workers = max(round(busy / (conclusions.metadata.elapsed or 1)), 1)
    defaults = conclusions.trial_of(study.defaults)
    own = [run for run in conclusions.real_runs if defaults and run.trial == defaults.id]
    of_defaults = statistics.fmean([run.outcome.wall for run in own if run.outcome] or [0])
    advice = budget_advice(study, seconds, statistics.fmean(walls), workers, len(runs), of_defaults)
    return f"{advice}, and run the same command."
