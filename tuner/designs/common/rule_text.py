"""Gives a rule in words, with a table of its configurations."""

import math
from collections.abc import Iterator
from typing import Any

from tuner.report.blocks import Block, Table, Text
from tuner.space.rule import ANY_NUMBER, Rule, Split, Tree
from tuner.space.space import Space

LETTERS = "ABCDEFGH"  # the names of the specialists


def rule_blocks(rule: Rule, space: Space) -> list[Block]:
    return [Text(" ".join(_in_words(rule))), _specialists(rule, space)]


def _in_words(rule: Rule) -> list[str]:
    """Returns sentences on which specialist an instance gets, and on each power."""
    sentences = []
    if tree := rule.outline or next(iter(rule.trees), None):
        if rule.outline:
            sentences.append(
                f"The rule is {len(rule.trees)} trees. On {100 * rule.agreement:.0f} % of the "
                "training instances, they pick as follows."
            )
        cases = list(_cases(rule, tree, 0, {}))
        for at in sorted({at for at, _ in cases}):
            own = "; or if ".join(condition for each, condition in cases if each == at)
            sentences.append(f"Use {LETTERS[at]} if {own}." if own else f"Use {LETTERS[at]}.")
    for letter, each in zip(LETTERS, rule.specialists, strict=False):
        where = f"In {letter}, " if rule.trees else ""
        sentences += [
            f"{where}{name} = {power}, kept within {power.low:g} to {power.high:g}."
            for name, power in each.powers.items()
        ]
    return sentences


def _picks(tree: Tree, at: int) -> set[int]:
    node = tree[at]
    if isinstance(node, Split):
        return _picks(tree, node.yes) | _picks(tree, node.no)
    return {node.index(min(node))}


def _cases(
    rule: Rule, tree: Tree, at: int, known: dict[tuple[str, str], list[Any]]
) -> Iterator[tuple[int, str]]:
    """Yields each pick below a node with its conditions. `known` has those on the way there."""
    node = tree[at]
    if len(picks := _picks(tree, at)) == 1 or not isinstance(node, Split):
        told = {name for name, how in known if how == "is"}
        clauses = [
            f"{name} {how} "
            + " or ".join(each if isinstance(each, str) else f"{each:.10g}" for each in values)
            if values
            else f"{name} {how}"
            for (name, how), values in known.items()
            if how == "is" or name not in told
        ]
        yield min(picks), " and ".join(clauses)
        return
    name, value = list(rule.ranges)[node.feature], node.value
    answers: list[tuple[str, list[Any]]] = [("is at most", [value]), ("is above", [value])]
    if isinstance(value, str):
        answers = [("is", [value]), ("is not", [*known.get((name, "is not"), []), value])]
    elif math.isclose(value, ANY_NUMBER):
        answers = [("is known", []), ("is missing", [])]
    for child, (how, values) in zip((node.yes, node.no), answers, strict=True):
        yield from _cases(rule, tree, child, known | {(name, how): values})


def _specialists(rule: Rule, space: Space) -> Table:
    columns = [space.shown(each.params) | each.powers for each in rule.specialists]
    names = [name for name in space.declared if any(name in each for each in columns)]
    rows = [(name, *(str(each.get(name, "–")) for each in columns)) for name in names]
    header = LETTERS[: len(columns)] if rule.trees else ["rule"]
    return Table("rule", "", ["parameter", *header], rows)
