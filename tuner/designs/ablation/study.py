"""Makes the ablation study of a finished study's winner."""

import math
from dataclasses import replace

from tuner.base.errors import InputError
from tuner.designs.common.fixed import FixedStudy
from tuner.report.conclusions import Conclusions
from tuner.runs.seeds import derive_seed
from tuner.space.parameter import Config
from tuner.space.space import Space
from tuner.study.study import Budget

PAIRS = 20  # runs of each configuration, unless the user says otherwise
# The names of the entries. The last two are followed by a parameter's name.
DEFAULTS, CHOSEN, ALONE, UNDONE = "defaults", "chosen", "defaults with ", "chosen without "


def ablation_name(conclusions: Conclusions) -> str:
    """Returns the name of a study's ablation.

    It includes the winning trial's number, because a raised budget may lead to another winner.
    """
    return f"{conclusions.study.name}-ablation-{conclusions.best.trial if conclusions.best else ''}"


def changed_names(space: Space, defaults: Config, chosen: Config) -> list[str]:
    """Returns the parameters that are active in both configurations, with different values.

    A permutation or shares counts as one parameter.
    """
    changed = (name for name in chosen if name in defaults and chosen[name] != defaults[name])
    return list(dict.fromkeys(space.by_name[name].declared_name for name in changed))


def ablation_study(conclusions: Conclusions, replicates: int | None) -> FixedStudy:
    """Returns a study that makes each change alone, and also undoes each change alone.

    Its entries are the defaults, the chosen configuration, the defaults with each change, and the
    chosen configuration without each change. Those that the space does not allow are left out.
    """
    study, entry = conclusions.study, conclusions.study.entries[0]
    if conclusions.status != "finished" or conclusions.best is None or len(study.entries) > 1:
        raise InputError(f"{study.name} should be a tuning or factorial study that has finished")
    if not entry.target.can_be_loaded:
        raise InputError(f"{study.name} ran a function given from Python, which is not stored")
    chosen, defaults = conclusions.best.params, study.defaults
    changed = changed_names(entry.space, defaults, chosen)
    if not changed:
        raise InputError(f"{study.name} chose the defaults, so there is nothing to take apart")

    configs: dict[str, Config | None] = {DEFAULTS: defaults, CHOSEN: chosen}
    if len(changed) > 1:  # with one change, these two configurations already measure it
        for name in changed:
            configs[ALONE + name] = _with_value_from(entry.space, defaults, name, chosen)
            configs[UNDONE + name] = _with_value_from(entry.space, chosen, name, defaults)
    entries = tuple(replace(entry, name=name, defaults=c) for name, c in configs.items() if c)
    instances = study.test or study.train[:PAIRS]
    replicates = 1 if study.deterministic else replicates or math.ceil(PAIRS / len(instances))
    return FixedStudy(
        name=ablation_name(conclusions),
        entries=entries,
        train=instances,
        design="ablation",
        run=study.run,
        budget=Budget(len(entries) * len(instances) * replicates),
        objectives=study.objectives[:1],
        directions=study.directions[:1],
        replicates=replicates,
        aggregate=study.aim,
        cutoff=study.cutoff,
        deterministic=study.deterministic,
        seed=study.seed if study.deterministic else derive_seed(study.seed, "ablation"),
        workers=study.workers,
        tracking=study.tracking,
        file=study.file,
        text=study.text,
    )


def _with_value_from(space: Space, start: Config, name: str, goal: Config) -> Config | None:
    """Returns `start` with one parameter's value taken from `goal`, or None if that is not allowed.

    Any parameters that this switches on also take their values from `goal`.
    """
    moved = {part.name: goal[part.name] for part in space.declared[name]}
    return space.completed({**goal, **start, **moved})
