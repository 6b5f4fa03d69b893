"""Makes the study that measures which of the changes from the defaults carry the gain."""

from dataclasses import replace

from tuner.base.errors import InputError
from tuner.designs.common.fixed import FixedStudy
from tuner.report.conclusions import Conclusions
from tuner.runs.seeds import derive_seed
from tuner.space.parameter import Config
from tuner.space.space import Space
from tuner.study.study import Budget

PAIRS = 20  # runs of each configuration, unless the user says otherwise
DEFAULTS, CHOSEN, ALONE, UNDONE = "defaults", "chosen", "defaults with ", "chosen without "


def ablation_name(conclusions: Conclusions) -> str:
    """The name includes the winning trial, since a raised budget may choose another."""
    return f"{conclusions.study.name}-ablation-{conclusions.best.trial if conclusions.best else ''}"


def changed_names(space: Space, defaults: Config, chosen: Config) -> list[str]:
    changed = (name for name in chosen if name in defaults and chosen[name] != defaults[name])
    return list(dict.fromkeys(space.by_name[name].declared_name for name in changed))


def ablation_study(conclusions: Conclusions, replicates: int | None) -> FixedStudy:
    """Each change is tried alone on the defaults, and undone alone on the chosen parameters."""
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
    for name in changed if len(changed) > 1 else ():
        configs[ALONE + name] = _moved(entry.space, defaults, name, chosen)
        configs[UNDONE + name] = _moved(entry.space, chosen, name, defaults)
    entries = tuple(replace(entry, name=name, defaults=c) for name, c in configs.items() if c)
    instances = study.test or study.train[:PAIRS]
    replicates = 1 if study.deterministic else replicates or -(-PAIRS // len(instances))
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


def _moved(space: Space, start: Config, name: str, goal: Config) -> Config | None:
    """`start` with one value from `goal`, and those that it switches on. None if not allowed."""
    moved = {part.name: goal[part.name] for part in space.declared[name]}
    return space.completed({**goal, **start, **moved})
