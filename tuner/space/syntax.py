"""Parses expressions, such as conditions, into trees.

One grammar accepts both Python's spelling and R's: `a and x in [1, 2]`, or `a & x %in% c(1, 2)`.
"""

import functools
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

MAX_LENGTH = 10_000  # the most characters in an expression
MAX_NESTING = 100  # the deepest nesting of operators, calls and brackets

_TOKEN = re.compile(
    r"""\s*(?:
      (?P<number>(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)L?(?![\w.])
    | (?P<text>"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*')
    | (?P<symbol>not\s+in\b|(?:and|or|not|in)(?![\w.])
        |%in%|%/%|%%|\*\*|//|&&|\|\||[=!<>]=|[-+*/^%<>&|!:(),\[\]])
    | (?P<name>[\w.]+|`[^`]+`)
    )""",
    re.VERBOSE,
)
_SYNONYMS = {"&": "and", "&&": "and", "|": "or", "||": "or", "!": "not", "**": "^"}
_SYNONYMS |= {"%%": "%", "%/%": "//"}
_CONSTANTS = {"true": True, "True": True, "TRUE": True, "NA": None, "NULL": None}
_CONSTANTS |= {"false": False, "False": False, "FALSE": False}

COMPARISONS = ("==", "!=", "<", "<=", ">", ">=")
# The precedence of operators, where a higher number binds more tightly.
_NOT = 3
_COMPARE = 4
_SIGN = 9  # unary plus and minus
_BINDING = {"or": 1, "and": 2, **dict.fromkeys((*COMPARISONS, "in", "not in"), _COMPARE)}
_BINDING |= {"+": 5, "-": 5, "*": 6, "/": 6, "%in%": 7, "%": 7, "//": 7, ":": 8, "^": 10}


class ExpressionError(ValueError):
    """Raised when an expression cannot be parsed or compiled."""


@dataclass(frozen=True)
class Node:
    """A node of an expression's tree.

    If `kind` is "value", `value` is a constant. If it is "name", `value` is a parameter's name. If
    it is "call", `value` names the function or operator that is applied to `arguments`. A list is a
    call of `c`, as in R.
    """

    kind: str
    value: Any
    arguments: tuple["Node", ...] = ()

    def walk(self) -> Iterator["Node"]:
        """Yields this node and all the nodes below it."""
        yield self
        for argument in self.arguments:
            yield from argument.walk()

    @property
    def names(self) -> set[str]:
        """The names of the parameters that the expression refers to."""
        return {node.value for node in self.walk() if node.kind == "name"}


def _call(function: str, *arguments: Node) -> Node:
    return Node("call", function, arguments)


@functools.lru_cache(maxsize=4096)
def parse(text: str) -> Node:
    """Returns an expression's tree, or raises ExpressionError if its syntax is wrong."""
    if len(text) > MAX_LENGTH:
        raise ExpressionError(f"is longer than the limit of {MAX_LENGTH} characters")
    parser = _Parser(text)
    tree = parser.expression(0, depth=0)
    parser.expect("")
    return tree


def _tokens(text: str) -> Iterator[tuple[str, str, int]]:
    """Yields each token's kind, text and column. An empty symbol marks the end."""
    at, end = 0, len(text.rstrip())
    while at < end:
        match = _TOKEN.match(text, at)
        if match is None or match.lastgroup is None:
            stray = text[at:].lstrip()[0]
            hint = {"=": "; compare with ==", '"': ", never closed", "'": ", never closed"}
            column = text.index(stray, at) + 1
            raise ExpressionError(f"unexpected {stray} at column {column}{hint.get(stray, '')}")
        kind, word = match.lastgroup, match[match.lastgroup]
        if kind == "symbol":
            word = _SYNONYMS.get(word, " ".join(word.split()))
        yield kind, word, match.start(kind) + 1
        at = match.end()
    yield "symbol", "", end + 1


class _Parser:
    """A precedence-climbing parser. `tokens` is in reverse order, so the next one is the last."""

    def __init__(self, text: str) -> None:
        self.tokens = list(_tokens(text))[::-1]

    def peek(self) -> str | None:
        """Returns the next token if it is a symbol, and otherwise None."""
        kind, word, _ = self.tokens[-1]
        return word if kind == "symbol" else None

    def expect(self, symbol: str) -> None:
        if self.peek() != symbol:
            raise self.unexpected_token()
        self.tokens.pop()

    def unexpected_token(self) -> ExpressionError:
        _, word, column = self.tokens[-1]
        return ExpressionError(f"unexpected {word} at column {column}" if word else "ends early")

    def expression(self, floor: int, depth: int) -> Node:
        """Parses an expression, and stops at an operator whose precedence is `floor` or lower."""
        left = self.operand(depth)
        compared: Node | None = None
        while (operator := self.peek()) in _BINDING and (binding := _BINDING[operator]) > floor:
            self.tokens.pop()
            # Powers group from the right: 2^3^2 is 2^(3^2).
            right = self.expression(binding - 1 if operator == "^" else binding, depth + 1)
            if operator in ("and", "or") and left.kind == "call" and left.value == operator:
                left = _call(operator, *left.arguments, right)
                continue
            depth += 1
            if operator in COMPARISONS and compared is not None:  # a chain, as in 0 < x < 1
                left = _call("and", left, _call(operator, compared, right))
            else:
                left = _call(operator.replace("%in%", "in"), left, right)
            compared = right if operator in COMPARISONS else None
        return left

    def operand(self, depth: int) -> Node:
        """Parses a constant, a name, a call, a unary operation, or something in brackets."""
        if depth > MAX_NESTING:
            raise ExpressionError(f"is nested deeper than the limit of {MAX_NESTING}")
        kind, word, _ = self.tokens[-1]
        if kind == "symbol" and word not in ("not", "-", "+", "(", "["):
            raise self.unexpected_token()
        self.tokens.pop()
        if kind == "number":
            return Node("value", float(word))
        if kind == "text":
            return Node("value", re.sub(r"\\([\\'\"])", r"\1", word[1:-1]))
        if kind == "name":
            if self.peek() == "(":
                self.tokens.pop()
                return _call(word, *self.items(")", depth))
            if word in _CONSTANTS:
                return Node("value", _CONSTANTS[word])
            return Node("name", word.strip("`"))
        if word == "not":
            return _call("not", self.expression(_NOT, depth + 1))
        if word in "-+":
            return _call(word, Node("value", 0.0), self.expression(_SIGN, depth + 1))
        items = self.items(")" if word == "(" else "]", depth)
        return items[0] if word == "(" and len(items) == 1 else _call("c", *items)

    def items(self, closer: str, depth: int) -> list[Node]:
        """Parses expressions between commas, up to and including the closing bracket."""
        items = []
        while self.peek() != closer:
            items.append(self.expression(0, depth + 1))
            if self.peek() != closer:
                self.expect(",")
        self.tokens.pop()
        return items
