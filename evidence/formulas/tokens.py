"""The symbols of a formula, each in one spelling, and a reader that steps through them."""

import re
import unicodedata
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from types import MappingProxyType

from evidence.core.errors import EvidenceError, shown

MOST_TOKENS = 10_000
MOST_STORED_TOKENS = 100_000
"""A loop over inputs soon builds a longer formula than anyone would type."""
BRACKETS = MappingProxyType({"(": ")", "[": "]", "{": "}"})
COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
OPERATORS = ("+", "-", "*", "/", "^", "**", ".^", *COMPARISONS)
_RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹"
_LOWERED = str.maketrans(_RAISED + "⁻⁺", "0123456789-+")
_TYPOGRAPHY = str.maketrans("−–×·⋅∙∗÷∕⁄", "--*****///")
_SPELLINGS = MappingProxyType(
    {".*": "*", "./": "/", "≤": "<=", "≥": ">=", "≠": "!=", "<>": "!=", "~=": "!=", "\n": ";"}
    | {"∧": "&&", "∨": "or", "~": "!", "¬": "!"}
)
_TOKEN = re.compile(
    r"(?P<space>[^\S\n]+|#[^\n]*)"
    r"|(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)"
    r"|(?P<name>(?:(?:np|numpy|math|(?:scipy\.)?special)\.)?[^\W\d]\w*)"
    r"|(?P<symbol>\*\*|\.[*/^]|[<>=!~]=|<>|&&|[-+*/^()\[\]{},=;<>\n|&!~%√≤≥≠∧∨¬])"
)
_SUPERSCRIPT = re.compile(rf"(?P<superscript>[⁻⁺]?[{_RAISED}]+)")
_ASSIGNED = re.compile(r"\s*=(?!=)")


class StoredText(str):
    """The formula of a saved document or of an expression, which nobody typed.

    Its commas part arguments, as they did for the numbers saved with it, and it may be longer.
    """

    __slots__ = ()


def normal_name(name: str) -> str:
    """One spelling for letters that look alike, such as the micro sign and mu."""
    return unicodedata.normalize("NFC", name).replace("µ", "μ")


@dataclass(frozen=True)
class Token:
    kind: str
    text: str
    place: str
    joined: bool = False
    """Whether it follows the token before with no space."""


def _match(text: str, position: int, names: set[str]) -> re.Match[str] | None:
    """The next token. In x² the 2 is an exponent, unless a step has that very name."""
    match = _TOKEN.match(text, position)
    if match and match.lastgroup == "name" and (raised := _SUPERSCRIPT.search(text, position, match.end())):
        if _ASSIGNED.match(text, match.end()):
            names.add(match.group())
        if match.group() not in names:
            match = _TOKEN.match(text, position, raised.start())
    return match or _SUPERSCRIPT.match(text, position)


def _tokens(text: str, inputs: Collection[str], most: int) -> Iterator[Token]:
    position, depth, line, line_start, count = 0, 0, 1, 0, 0
    names, last, joined = set(inputs), "", False
    while position < len(text):
        column = position - line_start + 1
        several = line > 1 or "\n" in text[position : position + 500]
        place = f"line {line}, column {column}" if several else f"column {column}"
        match = _match(text, position, names)
        if match is None:
            raise EvidenceError(f"{place}: {text[position]!r} has no meaning in a formula")
        kind, word, position = str(match.lastgroup), match.group(), match.end()
        count += kind != "space"
        if count > most:
            raise EvidenceError(f"the formula is past the limit of {most:,} symbols; use a Python function")
        depth += (word in BRACKETS) - (word in BRACKETS.values())
        if word == "\n":
            line, line_start = line + 1, position
        # A line goes on inside brackets and after an operator.
        skipped = kind == "space" or (word == "\n" and (depth > 0 or last in ("", "=", *OPERATORS)))
        if not skipped:
            last = word.translate(_LOWERED) if kind == "superscript" else _SPELLINGS.get(word, word)
            yield Token(kind, last, place, joined)
        joined = not skipped
    yield Token("end", "", "at the end")


class Reader:
    """A position in the tokens of a text."""

    def __init__(self, text: str, inputs: Collection[str]) -> None:
        most = MOST_STORED_TOKENS if isinstance(text, StoredText) else MOST_TOKENS
        self.tokens, self.at = list(_tokens(normal_name(text).translate(_TYPOGRAPHY), inputs, most)), 0

    @property
    def token(self) -> Token:
        return self.tokens[self.at]

    def peek(self, ahead: int) -> Token:
        return self.tokens[min(self.at + ahead, len(self.tokens) - 1)]

    def take(self, *words: str) -> str | None:
        """Step over the next token if it is one of `words`, in any letter case."""
        word = self.token.text.lower()
        if word not in words:
            return None
        self.at += 1
        return word

    def after_brackets(self, ahead: int) -> Token:
        """The token that follows the brackets which open so far ahead."""
        depth = 0
        for i, token in enumerate(self.tokens[self.at + ahead :]):
            depth += (token.text in BRACKETS) - (token.text in BRACKETS.values())
            if depth <= 0:
                return self.peek(ahead + i + 1)
        return self.tokens[-1]

    def expected(self, what: str) -> EvidenceError:
        token, hint = self.token, ""
        if what.startswith("an operator"):
            if token.text in ("if", "then", "else"):
                hint = " (write where(condition, a, b))"
            elif token.text == "mod":
                hint = " (write a - b * floor(a / b))"
            elif token.kind in ("name", "number") or token.text in ("(", "√"):
                hint = " (write * to multiply)"
            elif token.text == "," and self.peek(1).kind == "number" and self.peek(-1).kind == "number":
                hint = " (write numbers with a decimal point and no commas)"
            elif token.text == "%":
                hint = " (write a percentage as 5/100, and start a comment with #)"
            elif token.text == "=":
                hint = " (write == to compare)"
        found = "" if token.kind == "end" else f" but found {shown(token.text)}"
        return EvidenceError(f"{token.place}: expected {what}{found}{hint}")
