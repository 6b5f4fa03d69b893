"""Makes the study that measures which of the changes from the defaults carry the gain."""

from dataclasses import replace

from tuner.base.errors import InputError
from tuner.findings import Findings
from tuner.report.ablation import ALONE, CHOSEN, DEFAULTS, UNDONE, ablation_name, changed_names
from tuner.search.history import derive_seed
from tuner.space.parameter import Config
from tuner.space.space import Space
from tuner.study.study import Budget, Study

PAIRS = 20  # runs of each configuration, unless the user says otherwise


def ablation_study(findings: Findings, replicates: int | None) -> Study:
    """Each change is tried alone on the defaults, and undone alone on the chosen parameters."""
    study, entry = findings.study, findings.study.entries[0]
    if findings.status != "finished" or findings.best is None or len(study.entries) > 1:
        raise InputError(f"{study.name} should be a tuning or factorial study that has finished")
    if not entry.target.can_be_loaded:
        raise InputError(f"{study.name} ran a function given from Python, which is not stored")
    chosen, defaults = findings.best.params, study.defaults
    changed = changed_names(defaults, chosen)
    if not changed:
        raise InputError(f"{study.name} chose the defaults, so there is nothing to take apart")

    configs: dict[str, Config | None] = {DEFAULTS: defaults, CHOSEN: chosen}
    for name in changed if len(changed) > 1 else ():
        configs[ALONE + name] = _moved(entry.space, defaults, name, chosen)
        configs[UNDONE + name] = _moved(entry.space, chosen, name, defaults)
    entries = tuple(replace(entry, name=name, defaults=c) for name, c in configs.items() if c)
    instances = study.test or study.train[:PAIRS]
    replicates = 1 if study.deterministic else replicates or -(-PAIRS // len(instances))
    return Study(
        name=ablation_name(findings),
        entries=entries,
        train=instances,
        design="ablation",
        run=study.run,
        budget=Budget(len(entries) * len(instances) * replicates),
        objectives=study.objectives[:1],
        directions=study.directions[:1],
        replicates=replicates,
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
    return space.completed({**goal, **start, name: goal[name]})
