"""Reads the key `short_runs`, and checks that a study can use short runs or small instances."""

import re
from dataclasses import replace
from typing import Any

from tuner.base.errors import brief
from tuner.base.yaml_documents import Document
from tuner.execution.told_limits import limits_told_to
from tuner.study.formats.keys import unspelled
from tuner.study.study import S, Study

USUAL_SHORTEST = 1 / 16
# A small instance is solved sooner. At the real limit all settings would do alike there.
SMALL_RUN = 1 / 8
SHORTEST, LONGEST = 1 / 1000, 1 / 2  # the shares that `short_runs` may name


def shortest_share(value: Any) -> float | None:
    """Returns the share of a full run that `short_runs` names, or None if it is off."""
    value = unspelled(value)
    if value is None or isinstance(value, bool):
        return USUAL_SHORTEST if value else None
    share = value
    if isinstance(value, str) and (parts := re.fullmatch(r" *(\d{1,9}) */ *(\d{1,9}) *", value)):
        share = int(parts[1]) / int(parts[2]) if int(parts[2]) else None
    if not isinstance(share, int | float) or not SHORTEST <= share <= LONGEST:
        raise ValueError(f"should be true, false or a share from 1/1000 to 1/2, not {brief(value)}")
    return float(share)


def with_cheap_runs(study: S, sampler: str, document: Document) -> S:
    """Returns the study with the limit for its small instances.

    Raises InputError if it asks for short runs or small instances that cannot work.
    """
    shortest = study.shortest_run
    if not (shortest or study.small):
        return study
    if sampler != "model":
        keys = ["short_runs"] if shortest else ["instances", "small"]
        raise document.error(keys, "needs one objective and the sampler `model`")
    if shortest and (cause := _why_not_shorter(study, shortest, document)):
        raise document.error(["short_runs"], cause)
    if not study.small:
        return study
    if document.stored:
        return replace(study, small_run=document.stored.small_run)
    if _why_not_shorter(study, SMALL_RUN, document):
        return study
    document.notes.append(f"A small instance gets {study.run.shortened(SMALL_RUN).length}.")
    return replace(study, small_run=SMALL_RUN)


def _why_not_shorter(study: Study, shortest: float, document: Document) -> str | None:
    run, target = study.run, study.entries[0].target
    if not (names := run.given):
        return "needs the length of a real run, as run.seconds or run.evaluations"
    if run.formulas:
        return "needs runs of one length, and not one that depends on the instance"
    if study.is_timed or study.caps_time:
        return "does not suit a time as the objective, where capping already ends slow runs early"
    if run.evaluations and run.evaluations * shortest < 1:
        return f"would leave less than one of the {run.evaluations} evaluations"
    if document.stored or limits_told_to(study, document):  # a study that has begun was checked
        return None
    if target.kind == "command":
        return f"needs {{{names[0]}}} in the command, which is otherwise never told its limit"
    return (
        f"needs a function with an argument `{names[0]}`, which is otherwise never told its limit"
    )
