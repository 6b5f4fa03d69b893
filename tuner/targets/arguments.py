"""Fills in a command's placeholders. The result is a list of words that no shell ever reads."""

import re
import shlex
import sys
from decimal import Decimal
from typing import Any

from tuner.space.parameter import Parameter
from tuner.study.placeholders import BUILT_IN, PLACEHOLDER, placeholders_in
from tuner.study.study import Entry, RunLimits
from tuner.targets.job import Job


def arguments(entry: Entry, limits: RunLimits, job: Job) -> list[str]:
    template = entry.target.words
    values = {"bound": _plain(job.bound)} | job.params  # a parameter may have that name
    values |= {
        "instance": job.instance,
        "instance_id": job.instance_id,
        "trial": job.trial,
        "seed": job.seed,
        "seconds": _plain(limits.seconds),
        "evaluations": limits.evaluations,
        "python": sys.executable,
    }
    placed = {name for word in template for name in placeholders_in(word)} - set(BUILT_IN)

    def fill(match: re.Match[str]) -> str:
        return match[1] or as_word(values[match[2]])

    words: list[str] = []
    for before, word in zip(("", *template), template, strict=False):
        names = placeholders_in(word)
        if word == "{params}":
            for name, value in job.params.items():
                if name not in placed:
                    words += _switch(entry.space.by_name[name], value)
        elif all(name in values for name in names):
            words.append(PLACEHOLDER.sub(fill, word))
            words += job.instance_args if "instance" in names else ()
        elif word.startswith("{") and before.startswith("-") and not placeholders_in(before):
            words.pop()  # an inactive parameter takes its flag with it
    return words


def _plain(seconds: float | None) -> float | None:
    return int(seconds) if seconds and seconds == int(seconds) else seconds


def as_word(value: Any) -> str:
    """Reals have no exponent, which many solvers' own parsers cannot read."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return format(Decimal(repr(value)), "f")
    return str(value)


def _switch(parameter: Parameter, value: Any) -> list[str]:
    switch = f"--{parameter.name}" if parameter.switch is None else parameter.switch
    if "{}" not in switch:
        switch += "{}" if switch.endswith("=") else " {}"
    if parameter.digits is not None and isinstance(value, float) and value.is_integer():
        value = int(value)
    if parameter.split:
        return _split(switch.replace("{}", as_word(value)))
    return [word.replace("{}", as_word(value)) for word in switch.split()]


def _split(text: str) -> list[str]:
    try:
        return shlex.split(text)
    except ValueError:  # a lone quote is then only a character
        return text.split()
