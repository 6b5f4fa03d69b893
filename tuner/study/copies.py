"""Leaves the copies out of a set of instances, and warns of those that remain.

A copy is no new evidence. Counted as an instance of its own, it would narrow every interval.
"""

from collections import Counter
from collections.abc import Hashable, Sequence
from pathlib import PurePath

from tuner.base.notes import some
from tuner.study.contents import MOST_BYTES, Contents
from tuner.study.study import Instance

Instances = tuple[Instance, ...]
KEEPING_APART = (
    "If the solver tells them apart, as by reading another file beside each, give each its own "
    "`args`, or list each as `{name: FULL_PATH}`."
)
ALSO_TRAINING = "test instances are also training instances"  # the words of that caution


def without_copies(
    instances: Instances, contents: Contents, stored: Sequence[Instance]
) -> tuple[Instances, list[str]]:
    """Returns the instances without their copies, and a phrase for each copy that is left out.

    `stored` is the set with which the study has begun, if it has. Its members all stay, because
    runs refer to them. So does an instance that is listed twice, which is irace's way to weight it.
    """
    places = Counter(each.digest or each.text for each in stored)
    stored_paths = {each.path for each in stored}
    kept: set[Instance] = set()
    first: dict[Hashable, Instance] = {}
    for each in sorted(instances, key=lambda each: each.path not in stored_paths):
        if places[each.digest or each.text] > 0:
            places[each.digest or each.text] -= 1
            first.setdefault(contents.identity(each), each)
            kept.add(each)
    phrases = []
    for each in instances:
        original = first.setdefault(contents.identity(each), each)
        if original == each:
            kept.add(each)
        elif each not in kept:
            phrases.append(f"{_label(each)} = {_label(original)}")
    return tuple(each for each in instances if each in kept), phrases


def _label(instance: Instance) -> str:
    """Returns an instance's name, or else its file's name with that of the file's folder."""
    return instance.name or "/".join(PurePath(str(instance.path)).parts[-2:])


def also_among(instances: Sequence[Instance], others: Sequence[Instance]) -> list[bool]:
    """Returns for each instance whether it is one of the others, itself or as a copy."""
    contents = Contents([*others, *instances] if others and instances else [])
    known = set(map(contents.identity, others))
    return [contents.identity(each) in known for each in instances]


def assumptions(contents: Contents) -> list[str]:
    """Returns notes on the files whose content could not show whether they are copies."""
    notes = []
    if len(set(contents.markers)) > 1:
        notes.append(
            f"Some instance files are empty ({_file_names(contents.markers)}). Each is taken for "
            "an instance of its own, which the solver knows by its path."
        )
    if contents.unchecked:
        notes.append(
            f"Some instance files take too long to unpack, or hold over {MOST_BYTES >> 20} MB "
            f"({_file_names(contents.unchecked)}). They are taken to differ if their bytes do."
        )
    return notes


def _file_names(paths: Sequence[str]) -> str:
    return some((PurePath(path).name for path in paths), 3)


def cautions_on_copies(
    train: Instances, test: Instances, contents: Contents, as_irace: bool
) -> list[str]:
    """Returns warnings of the copies within each set, and of those between the two sets."""
    cautions = []
    if as_irace and test:  # a line that is repeated for training only adds weight, as is intended
        train = tuple({(each.path, each.text, each.args): each for each in train}.values())
    for kind, instances in (("training " if test else "", train), ("test ", test)):
        distinct = len(set(map(contents.identity, instances)))
        if distinct < len(instances):
            cautions.append(
                f"The {len(instances)} {kind}instances are copies of only {distinct}, but each "
                "counts as one of its own. So any interval over them is too narrow, and any "
                "p-value too small. For true ones, start another study that has each once."
            )
    trained_on = set(map(contents.identity, train))
    if shared := sum(contents.identity(each) in trained_on for each in test):
        cautions.append(
            f"{shared} of the {len(test)} {ALSO_TRAINING}, so the final test may flatter the "
            "result."
        )
    return cautions
