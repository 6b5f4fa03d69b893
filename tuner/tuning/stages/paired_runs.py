"""Paired runs: several configurations on the same tasks, so that luck affects them alike."""

import functools
from collections.abc import Callable, Iterable, Sequence

from tuner.runs.history import History, config_key
from tuner.runs.plan import Request
from tuner.runs.records import Phase, Run, Task
from tuner.runs.seeds import derive_seed, shuffled, task_for
from tuner.space.parameter import Config
from tuner.space.rule import Features
from tuner.study.study import Study
from tuner.tuning.phases import SEARCHING


class Picks:
    """The configuration that a rule, or one specialist, gives each of a study's instances."""

    def __init__(self, pick: Callable[[Features], Config], study: Study) -> None:
        self.on = functools.cache(lambda instance: pick(study.instances[instance].features))


Side = Config | Picks  # one side of a pair


def params_of(side: Side, instance: int) -> Config:
    return side.on(instance) if isinstance(side, Picks) else side


def runs_of_side(history: History, side: Side) -> list[Run]:
    """Returns the real runs, finished or not, that were made with what the side gives there."""
    if not isinstance(side, Picks):
        return history.runs_of(side)
    own = filter(history.is_own, history.runs)
    return [run for run in own if history.trials[run.trial].params == side.on(run.instance)]


def draw_tasks(
    study: Study, phase: Phase, instances: Sequence[int], count: int, batch: int
) -> list[Task]:
    """Returns `count` tasks with new seeds, which go round the instances in a random order.

    A deterministic solver gets at most one task on each instance.
    """
    order = shuffled(len(instances), derive_seed(study.seed, phase.name, batch))
    count = min(count, len(instances)) if study.deterministic else count
    chosen = [instances[order[at % len(order)]] for at in range(count)]
    return [task_for(study, phase, instance, batch, at) for at, instance in enumerate(chosen)]


def runs_by_task(history: History, config: Side) -> dict[Task, Run]:
    """Returns the configuration's runs that can be one side of a pair, finished or not.

    A run that was capped or stopped in the search is left out, so a deterministic solver makes it
    again.
    """
    runs = runs_of_side(history, config)
    return {
        run.task: run
        for run in runs
        if run.phase not in SEARCHING or not (run.was_capped or run.left_out)
    }


def paired_requests(
    history: History, configs: Sequence[Side], tasks: Sequence[Task]
) -> list[Request]:
    """Returns the runs that are missing for every configuration to have run every task.

    They are ordered by task, so that the runs of a pair meet the same load on the machines.
    """
    done = [(side, runs_by_task(history, side)) for side in configs]
    return [
        Request(params, task)
        for task in tasks
        for params in distinct(
            params_of(side, task.instance) for side, own in done if task not in own
        )
    ]


def finished_tasks(history: History, configs: Sequence[Side], tasks: Sequence[Task]) -> list[Task]:
    """Returns those of the tasks on which the run of every one of the configurations is over."""
    done = [runs_by_task(history, config) for config in configs]
    return [task for task in tasks if all(task in own and own[task].is_over for own in done)]


def distinct(configs: Iterable[Config]) -> list[Config]:
    """Returns the configurations without repeats, in the order in which they first appear."""
    return list({config_key(config): config for config in configs}.values())
