"""Builds a run's command line by filling in placeholders such as `{seed}` and `{params}`.

The result is a list of words that is executed without a shell, so values need no quoting.
"""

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
from tuner.targets.command.templates import filled_in
from tuner.targets.job import Job


class Filling:
    """The values of the placeholders for one run, with methods that fill them into templates.

    `paths` maps file names that the command may mention to the files that this run uses in their
    place: copies, filled-in templates and the cost file.
    """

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
        """Fills in a template, or returns None if it names a parameter that is inactive or null."""
        if not all(name in self._values for name in placeholders_in(template)):
            return None
        return PLACEHOLDER.sub(lambda match: match[1] or self._values[match[2]], template)

    def word(self, template: str) -> str | None:
        """Fills in one word of the command line, as `text` does.

        If the word is a file name in `paths`, alone or as in `--flag=name`, the run's file takes
        its place.
        """
        flag, equals, name = template.rpartition("=") if template[:1] == "-" else ("", "", template)
        if name and (path := self._paths.get(os.path.normpath(name))):
            return f"{self.text(flag)}{equals}{path}"
        return self.text(template)

    def file(self, name: str, template: str) -> str:
        """Fills in one of the study's `templates`."""
        return filled_in(name, template, self._values)

    def words(self) -> list[str]:
        """Returns the whole command line.

        `{params}` expands to every active parameter that has no placeholder of its own. A word with
        an inactive parameter is dropped, and so is the flag before it, as in `--rate {rate}`.
        """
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
                words.pop()  # drop the flag that stood before the inactive parameter
        return words

    def _with_switch(self, parameter: Parameter) -> list[str]:
        """Returns the words that pass one parameter: `--name value`, or as its `switch` says."""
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
    """Returns a job's command line for display, with the original files and not a run's copies."""
    return Filling(entry, job).words()


def _by_item(whole: Any) -> dict[Any, Any]:
    """Maps each item to its share if `whole` is a dict, or to its position in a permutation."""
    return whole if isinstance(whole, dict) else {item: at for at, item in enumerate(whole, 1)}


def _parameter_text(parameter: Parameter, value: Any) -> str:
    """Formats a parameter's value for the command line.

    A permutation or a set of shares is joined with commas, or with spaces if the parameter has
    `split`. Any other dict is written as JSON.
    """
    if isinstance(value, dict) and not parameter.part:
        return json.dumps(value)
    if isinstance(value, list | dict):
        items = value.values() if isinstance(value, dict) else value
        return (" " if parameter.split else ",").join(map(as_word, items))
    if parameter.digits is not None and isinstance(value, float):
        value = int(value) if value.is_integer() else float(f"{value:.15g}")
    return as_word(parameter.spelled(value))


def _plain(seconds: float | None) -> float | None:
    """Turns a whole number of seconds into an int, so that it is written as 10 and not 10.0."""
    return int(seconds) if seconds and seconds == int(seconds) else seconds


def as_word(value: Any) -> str:
    """Formats a value as text, with booleans in lower case and real numbers without an exponent.

    Many solvers parse their arguments themselves, and cannot read an exponent.
    """
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return format(Decimal(repr(value)), "f")
    return str(value)


def _split(text: str) -> list[str]:
    """Splits a text into words as a shell would."""
    try:
        return shlex.split(text)
    except ValueError:  # an unmatched quote, which is then treated as an ordinary character
        return text.split()
