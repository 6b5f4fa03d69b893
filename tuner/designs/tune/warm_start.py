"""Reads the key `warm_start`: takes over an earlier study's best configurations, and its runs."""

from collections.abc import Sequence
from dataclasses import dataclass

from tuner.base.notes import some
from tuner.base.yaml_documents import Document
from tuner.report.wording import count
from tuner.space.parameter import Bounds, Config, Parameter, Value
from tuner.space.space import Space
from tuner.study.copies import ALSO_TRAINING, also_among
from tuner.study.earlier_runs import EarlierRun, EarlierRuns
from tuner.study.formats.earlier_studies import MOST_WARM_STARTS, EarlierStudy, PastRun
from tuner.study.study import Instance


@dataclass(frozen=True)
class WarmStart:
    """An earlier study's best configurations, its runs, and the instances that steered it."""

    configs: tuple[Config, ...] = ()
    runs: tuple[EarlierRuns, ...] = ()
    instances: tuple[Instance, ...] = ()


def warm_start_from(
    found: EarlierStudy,
    space: Space,
    test: Sequence[Instance],
    objective: str,
    direction: str,
    most_runs: int,
    document: Document,
) -> WarmStart:
    """Returns what a new study takes over, and notes all that it cannot.

    `most_runs` of each length are copied. It is 0 for a search that has no use for them.
    """
    earlier, name = found.study, found.study.name
    if not any(parameter.name in earlier.space.by_name for parameter in space.free):
        raise document.error(["warm_start"], f"{name} has none of these parameters")
    document.notes += unmatched_parameters(name, earlier.space, space)
    steering = sorted({run.instance for run in found.runs})
    instances = tuple(earlier.instances[each] for each in steering)
    is_tested = dict(zip(steering, also_among(instances, test), strict=True))
    runs = [run for run in found.runs if not is_tested[run.instance]]
    configs = _carried_over(space, found.best)
    if not most_runs or len(earlier.entries) > 1:
        why = (
            "it compared several entries" if most_runs else "only the sampler `model` can use them"
        )
        document.notes.append(f"The best of {name} are tried first. Its runs are not used: {why}.")
        return WarmStart(configs, (), instances)
    at = earlier.objectives.index(objective) if objective in earlier.objectives else 0
    copies = _copies(
        found, [run for run in runs if earlier.space.contains(run.params)], at, most_runs
    )
    copied = sum(len(each.runs) for each in copies)
    note = f"The search learns from {count(copied, 'run')} of {name}, and tries its best first."
    if not copied:
        note = f"The search can use no run of {name}, but tries its best first."
    if copied < len(runs):
        note += (
            f" The other {len(runs) - copied} lie outside that study's last ranges, or are past "
            f"the limit of {most_runs:,} for each length."
        )
    if earlier.objectives[at] != objective:
        note += f" Those runs were judged by {earlier.objectives[at]}, and not by {objective}."
    elif earlier.directions[at] != direction:
        note += f" It sought to {earlier.directions[at]} {objective}, so its best may now be poor."
    document.notes.append(note)
    return WarmStart(configs, copies, instances)


def cautions_on_leaks(name: str, warm: WarmStart, test: Sequence[Instance]) -> list[str]:
    """Returns a warning if test instances, those added since too, steered the earlier study."""
    if not (leaked := sum(also_among(test, warm.instances))):
        return []
    return [
        f"{leaked} of the {len(test)} {ALSO_TRAINING} of {name}. They helped to choose its best, "
        "so the final test may flatter the result."
    ]


def unmatched_parameters(name: str, theirs: Space, own: Space) -> list[str]:
    """Returns sentences on the tuned parameters that only one of the two studies has."""
    sentences = []
    if gone := [p.declared_name for p in theirs.free if p.name not in own.by_name]:
        sentences.append(
            f"This study lacks parameters that {name} tuned: {some(dict.fromkeys(gone))}."
        )
    tuned = {each.name: each for each in theirs.free}
    if new := [p.declared_name for p in own.free if not _is_like(p, tuned.get(p.name))]:
        sentences.append(
            f"The runs of {name} say nothing about {some(dict.fromkeys(new))}, which it did not "
            "tune under that name, or with such values."
        )
    return sentences


def _is_like(own: Parameter, theirs: Parameter | None) -> bool:
    if theirs is None:
        return False
    if own.numeric or theirs.numeric:
        return all(isinstance(value, int | float) for value in own.values) and theirs.numeric
    return any(theirs.admits(value, (0, 0)) for value in own.values)


def _copies(
    found: EarlierStudy, runs: list[PastRun], objective: int, most: int
) -> tuple[EarlierRuns, ...]:
    """Returns the runs by their kind, the cheapest first. Too many of a kind are thinned evenly."""
    study, by_kind = found.study, dict[str, list[PastRun]]()
    for run in sorted(runs, key=lambda run: run.length):
        by_kind.setdefault(run.kind, []).append(run)
    usual = next((each for each in found.best if study.space.contains(each)), None)

    def copy(run: PastRun) -> EarlierRun:
        values = tuple(run.params.get(name) for name in study.space.by_name)
        return EarlierRun(values, run.instance, run.seed, run.losses[objective])

    def thinned(own: list[PastRun]) -> tuple[EarlierRun, ...]:
        kept = min(len(own), most)
        return tuple(copy(own[at * len(own) // kept]) for at in range(kept))

    return tuple(
        EarlierRuns(
            f"{kind} of the study {study.name}" if kind else f"the study {study.name}",
            study.space,
            usual or own[-1].params,
            thinned(own),
        )
        for kind, own in by_kind.items()
    )


def _carried_over(space: Space, configs: list[Config]) -> tuple[Config, ...]:
    """Returns the nearest configuration in this space to each of these, without repeats.

    A number outside its range moves to the range's end. A parameter that is new takes its default,
    or else the middle of its range.
    """
    carried: list[Config] = []
    for old in configs:

        def pick(parameter: Parameter, bounds: Bounds, old: Config = old) -> Value:
            for value in (old.get(parameter.name), parameter.default):
                if value is not None and parameter.admits(value, bounds):
                    return parameter.canonical(value)
                if parameter.numeric and isinstance(value, int | float):
                    inside = min(max(value, bounds[0]), bounds[1])
                    return parameter.value_at(parameter.position_of(inside, bounds), bounds)
            return parameter.value_at(0.5, bounds)

        if (config := space.build(pick)) is not None and config not in carried:
            carried.append(config)
    return tuple(carried[:MOST_WARM_STARTS])
