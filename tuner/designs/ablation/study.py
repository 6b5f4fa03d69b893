"""Makes the ablation study of a finished study's winner."""

import itertools
import math
import re
from dataclasses import replace

from tuner.base.errors import InputError
from tuner.base.notes import Caution, tell
from tuner.designs.common.fixed import FixedStudy
from tuner.ledger.home import LEDGER
from tuner.ledger.ledger import Ledger
from tuner.report.conclusions import Conclusions
from tuner.runs.seeds import derive_seed
from tuner.space.changes import changed_names, with_value_from
from tuner.space.parameter import Config
from tuner.study.changes import common_changes
from tuner.study.contents import Contents
from tuner.study.copies import cautions_on_copies
from tuner.study.study import Budget, Study

PAIRS = 20  # runs of each configuration, unless the user says otherwise
# The names of the entries. The last two are followed by a parameter's name.
DEFAULTS, CHOSEN, ALONE, UNDONE = "defaults", "chosen", "defaults with ", "chosen without "


def ablation_name(conclusions: Conclusions) -> str:
    """Returns the name of the ablation of a study as it is now, whether that has begun or not.

    It includes the winning trial's number. If the study has changed since an ablation of that
    trial, the new one is numbered too, so that the earlier one keeps its runs.
    """
    stored = _stored_ablation(conclusions)
    if stored:
        return stored.name
    first = _first_name(conclusions)
    names = itertools.chain([first], (f"{first}-{number}" for number in itertools.count(2)))
    return next(name for name in names if not (conclusions.folder.parent / name / LEDGER).exists())


def _first_name(conclusions: Conclusions) -> str:
    name = conclusions.study.name.replace("/", "-")  # an entry's is NAME/ENTRY
    return f"{name}-ablation-{conclusions.best.trial if conclusions.best else ''}"


def _stored_ablation(conclusions: Conclusions) -> FixedStudy | None:
    """Returns the stored ablation with the study's present winner, instances and limits, if any."""
    pattern = re.compile(rf"{re.escape(_first_name(conclusions))}(-\d+)?")
    for folder in sorted(conclusions.folder.parent.glob("*-ablation-*")):
        if not (conclusions.best and pattern.fullmatch(folder.name) and (folder / LEDGER).exists()):
            continue
        try:
            with Ledger(folder) as ledger:
                ledger.verify()
                stored = ledger.study(FixedStudy)
        except InputError as error:
            tell(Caution(f"The ablation {folder.name} is left out: {error}"))
            continue
        wanted = _ablation_of(conclusions, conclusions.best.params, None)
        if stored.run == wanted.run and not common_changes(stored, wanted):
            return replace(stored, name=folder.name)
    return None


def ablation_study(conclusions: Conclusions, replicates: int | None) -> FixedStudy:
    """Returns a study that makes each change alone, and also undoes each change alone.

    Its entries are the defaults, the chosen configuration, the defaults with each change, and the
    chosen configuration without each change. Those that the space does not allow are left out.
    """
    study, entry = conclusions.study, conclusions.study.entries[0]
    if tuned := [each.name for each in study.entries if each.is_tuned]:
        raise InputError(f"name one of the entries of {study.name}, as {study.name}/{tuned[0]}")
    if conclusions.status != "finished" or conclusions.best is None or not _is_a_search(study):
        raise InputError(f"{study.name} should be a tuning or factorial study that has finished")
    if not entry.target.can_be_loaded:
        raise InputError(f"{study.name} ran a function given from Python, which is not stored")
    chosen = conclusions.best.params
    if not changed_names(entry.space, study.defaults, chosen):
        raise InputError(f"{study.name} chose the defaults, so there is nothing to take apart")

    name, notes = ablation_name(conclusions), []
    ablation, stored = _ablation_of(conclusions, chosen, replicates), _stored_ablation(conclusions)
    if stored and stored.replicates > ablation.replicates:
        ablation = _ablation_of(conclusions, chosen, stored.replicates)
        notes.append(f"{name} began with {stored.replicates} replicates, and keeps them.")
    if not stored and name != _first_name(conclusions):
        notes.append(
            f"{_first_name(conclusions)} is not an ablation of {study.name} as it is now. It is "
            f"kept, and this one is stored as {name}."
        )
    instances, as_irace = ablation.train, entry.target.is_irace_runner
    cautions = cautions_on_copies(instances, (), Contents(instances), as_irace)
    return replace(ablation, name=name, notes=tuple(notes), cautions=tuple(cautions))


def _is_a_search(study: Study) -> bool:
    return len(study.entries) == 1 and bool(study.space.free)


def _ablation_of(conclusions: Conclusions, chosen: Config, replicates: int | None) -> FixedStudy:
    """Returns the ablation of the configuration `chosen`, without regard to what is stored."""
    study = conclusions.study
    entry, defaults = study.entries[0], study.defaults
    changed = changed_names(entry.space, defaults, chosen)
    configs: dict[str, Config | None] = {DEFAULTS: defaults, CHOSEN: chosen}
    if len(changed) > 1:  # with one change, these two configurations already measure it
        for name in changed:
            configs[ALONE + name] = with_value_from(entry.space, defaults, name, chosen)
            configs[UNDONE + name] = with_value_from(entry.space, chosen, name, defaults)
    entries = tuple(replace(entry, name=name, defaults=c) for name, c in configs.items() if c)
    instances = study.test or study.train[:PAIRS]
    replicates = 1 if study.deterministic else replicates or math.ceil(PAIRS / len(instances))
    return FixedStudy(
        name=_first_name(conclusions),
        entries=entries,
        train=instances,
        design="ablation",
        run=study.run,
        budget=Budget(len(entries) * len(instances) * replicates),
        objectives=study.objectives[:1],
        directions=study.directions[:1],
        replicates=replicates,
        constraints=study.constraints,
        aggregate=study.aim,
        cutoff=study.cutoff,
        deterministic=study.deterministic,
        seed=study.seed if study.deterministic else derive_seed(study.seed, "ablation"),
        workers=study.workers,
        tracking=study.tracking,
        file=study.file,
        text=study.text,
    )
