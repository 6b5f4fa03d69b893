"""Fills in a command's placeholders. The result is a list of words that no shell ever reads."""

import json
import os
import re
import shlex
import sys
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

from tuner.space.parameter import Parameter
from tuner.study.placeholders import BUILT_IN, PLACEHOLDER, placeholders_in
from tuner.study.study import Entry
from tuner.targets.job import Job


class Filling:
    """One run's values. `paths` has the run's own file for each that the command may name."""

    def __init__(self, entry: Entry, job: Job, paths: Mapping[str, str] | None = None) -> None:
        self._entry, self._job, self._paths = entry, job, paths or {}
        self._params = {
            name: _parameter_text(entry.space.declared[name][0], value)
            for name, value in job.params.items()
            if value is not None
        }
        shares = {
            f"{name}.{item}": as_word(share)
            for name, value in job.params.items()
            if entry.space.declared[name][0].part
            for item, share in _by_item(value).items()
        }
        built_in = {
            "instance": job.instance,
            "instance_id": job.instance_id,
            "trial": job.trial,
            "seed": job.seed,
            "seconds": _plain(job.limits.seconds),
            "evaluations": job.limits.evaluations,
            "python": sys.executable,
        }
        own_bound = {} if "bound" in entry.space.by_name else {"bound": _plain(job.bound)}
        self._values = shares | self._params
        self._values |= {name: as_word(value) for name, value in (built_in | own_bound).items()}

    def text(self, template: str) -> str | None:
        """None if it has a parameter that is inactive, or null."""
        if not all(name in self._values for name in placeholders_in(template)):
            return None
        return PLACEHOLDER.sub(lambda match: match[1] or self._values[match[2]], template)

    def word(self, template: str) -> str | None:
        flag, equals, name = template.rpartition("=") if template[:1] == "-" else ("", "", template)
        if name and (path := self._paths.get(os.path.normpath(name))):
            return f"{self.text(flag)}{equals}{path}"
        return self.text(template)

    def lines(self, template: str) -> str:
        filled = map(self.text, template.splitlines(keepends=True))
        return "".join(line for line in filled if line is not None)

    def words(self) -> list[str]:
        template, declared = self._entry.target.words, self._entry.space.declared
        placed = set(self._entry.target.placeholders) - set(BUILT_IN)
        words: list[str] = []
        for before, word in zip(("", *template), template, strict=False):
            alone = declared.get(word[1:-1]) if re.fullmatch(r"\{.*\}", word) else None
            if word == "{params}":
                for name in self._params:
                    if placed.isdisjoint([name, *(part.name for part in declared[name])]):
                        words += self._with_switch(declared[name][0])
            elif alone and alone[0].flag:
                words += self._with_switch(alone[0]) if alone[0].name in self._params else ()
            elif (filled := self.word(word)) is not None:
                words += filled.split() if alone and alone[0].part and alone[0].split else [filled]
                words += self._job.instance_args if "instance" in placeholders_in(word) else ()
            elif word.startswith("{") and before.startswith("-") and not placeholders_in(before):
                words.pop()  # an inactive parameter takes its flag with it
        return words

    def _with_switch(self, parameter: Parameter) -> list[str]:
        name, switch = parameter.declared_name, parameter.switch
        text = self._params[name]
        if parameter.flag:
            words = [f"--{name}"] if switch is None else switch.split()
            return words if self._job.params[name] else []
        if switch is None:
            return [f"--{name}", *(_split(text) if parameter.split else [text])]
        if "{}" not in switch:
            switch += "{}" if switch.endswith("=") else " {}"
        if parameter.split:
            return _split(switch.replace("{}", text))
        return [word.replace("{}", text) for word in switch.split()]


def arguments(entry: Entry, job: Job) -> list[str]:
    return Filling(entry, job).words()


def _by_item(whole: Any) -> dict[Any, Any]:
    """Each item's share, or its position."""
    return whole if isinstance(whole, dict) else {item: at for at, item in enumerate(whole, 1)}


def _parameter_text(parameter: Parameter, value: Any) -> str:
    if isinstance(value, dict) and not parameter.part:
        return json.dumps(value)
    if isinstance(value, list | dict):
        items = value.values() if isinstance(value, dict) else value
        return (" " if parameter.split else ",").join(map(as_word, items))
    if parameter.digits is not None and isinstance(value, float):
        value = int(value) if value.is_integer() else float(f"{value:.15g}")
    return as_word(parameter.spelled(value))


def _plain(seconds: float | None) -> float | None:
    return int(seconds) if seconds and seconds == int(seconds) else seconds


def as_word(value: Any) -> str:
    """Reals have no exponent, which many solvers' own parsers cannot read."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return format(Decimal(repr(value)), "f")
    return str(value)


def _split(text: str) -> list[str]:
    try:
        return shlex.split(text)
    except ValueError:  # a lone quote is then only a character
        return text.split()
