"""Leaves the inactive parameters out of a template, so that JSON, YAML and TOML stay valid."""

import json
import re
import tomllib
from pathlib import PurePath

from tuner.study.placeholders import PLACEHOLDER

GAP, FILLED = "\0", "\1"  # stand for an inactive parameter, and go before each value that is given
# A string or a comment, within which no bracket counts, or else a bracket or a comma.
TOKEN = re.compile(
    r"""(?<![\w"'])(?:"(?:[^"\\\n]|\\.)*"|'[^'\n]*')|(?<!\S)(?:#|//).*|(?P<mark>[][{},])"""
)


def filled_in(name: str, template: str, values: dict[str, str]) -> str:
    """Returns the text of the template file `name`, without the parameters that have no value.

    Such a parameter takes its line with it. If that would break the file's format, or lose another
    parameter, it takes only its own item out of the brackets that it stands in.
    """

    def value(match: re.Match[str]) -> str:
        return match[1] or (FILLED + values[match[2]] if match[2] in values else GAP)

    text = PLACEHOLDER.sub(value, template)
    kind = _format_of(name, text) if GAP in text else None
    if kind:  # a parameter that only a comment names must not take the line with it
        text = TOKEN.sub(lambda t: t[0].replace(GAP, "") if t[0][0] in "#/" else t[0], text)
    by_lines = _without_lines(text, kind == "yaml")
    loses_others = any(GAP in line and FILLED in line for line in text.splitlines())
    if kind is None or (_is_valid(kind, by_lines) and not loses_others):
        return by_lines
    while shorter := _without_an_item(text):
        text = shorter
    return _without_lines(text, kind == "yaml")


def _format_of(name: str, text: str) -> str | None:
    suffixes = [each.lower().lstrip(".") for each in PurePath(name).suffixes]
    for suffix in reversed(suffixes):
        if suffix in ("json", "jsonc", "yaml", "yml", "toml"):
            return {"yml": "yaml", "jsonc": "json"}.get(suffix, suffix)
    return "json" if re.match(r'\s*\{\s*"', text) else None


def _is_valid(kind: str, text: str) -> bool:
    from ruamel.yaml import YAML, YAMLError

    readers = {"json": json.loads, "toml": tomllib.loads, "yaml": YAML(pure=True).compose}
    try:
        readers[kind](text)  # type: ignore[operator]
    except (ValueError, YAMLError, RecursionError):
        return False
    return True


def _without_lines(text: str, is_yaml: bool) -> str:
    """Drops each line with a gap. In YAML, a list item's dash moves on to the item's next key."""
    kept, dash = [], ""
    for line in text.splitlines(keepends=True):
        if dash and line.strip() and not line.lstrip().startswith("#"):
            is_same_item = len(line) - len(line.lstrip(" ")) == len(dash)
            line, dash = dash + line[len(dash) :] if is_same_item else line, ""
        if GAP not in line:
            kept.append(line)
        elif is_yaml and (item := re.match(r" *- +", line)):
            dash = item[0]
    return "".join(kept).replace(FILLED, "")


def _without_an_item(text: str) -> str | None:
    """Removes the first item in brackets that has a gap, with one comma. None if there is none."""
    marks = [each for each in TOKEN.finditer(text) if each["mark"]]
    starts: list[re.Match[str]] = []  # for each open bracket, the mark before its present item
    for mark in marks:
        if mark[0] in "[{":
            starts.append(mark)
        elif starts:
            before = starts.pop()
            if GAP in (item := text[before.end() : mark.start()]):
                if mark[0] == ",":
                    return text[: before.end()] + text[mark.end() :]
                end = before.start() if before[0] == "," else before.end()
                return text[:end] + item[len(item.rstrip()) :] + text[mark.start() :]
            if mark[0] == ",":
                starts.append(mark)
    return None
