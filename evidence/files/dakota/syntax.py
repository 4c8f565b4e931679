"""The free-form syntax of Dakota's input files: keywords, each followed by its numbers or strings."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from evidence.core.errors import EvidenceError, listed, located, shown
from evidence.core.numbers import exact
from evidence.rigorous.exact import Exact

MOST_VALUES = 100_000
_SURE_PREFIX = 11  # shorter beginnings, such as "parameters" or "analysis", are shared by several keywords
_NUMBER = r"[+-]?(?:(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eEdD][+-]?[0-9]+)?|(?i:inf(?:inity)?)\b)"
_TOKEN = re.compile(
    r"(?P<skip>[\s,=\\]+|#[^\n]*)"
    rf"|(?:(?P<times>[0-9]{{1,9}})\s*\*\s*)?(?:(?P<numbers>{_NUMBER}(?:\s*:\s*{_NUMBER}){{0,2}})"
    r"|(?P<text>'[^']*'|\"[^\"]*\"))|(?P<word>[A-Za-z]\w*)"
)
_TYPOGRAPHY = str.maketrans({"‘": "'", "’": "'", "“": '"', "”": '"', "−": "-"})


@dataclass(frozen=True)
class Keyword:
    name: str
    line: int
    values: list[Exact | str] = field(default_factory=list)

    def numbers(self) -> list[Exact]:
        numbers = [value for value in self.values if not isinstance(value, str)]
        if len(numbers) < len(self.values) or not numbers:
            raise EvidenceError(f"line {self.line}: {self.name} takes numbers")
        return numbers

    def counts(self, least: int = 1) -> list[int]:
        if not all(
            isinstance(n, Fraction) and n.denominator == 1 and least <= n <= MOST_VALUES for n in self.numbers()
        ):
            raise EvidenceError(f"line {self.line}: {self.name} takes whole numbers from {least} to {MOST_VALUES:,}")
        return [int(n) for n in self.numbers()]


def _sequence(text: str) -> list[Exact]:
    """A number, L:U, or L:S:U."""
    parts = [exact(part.strip().lower().replace("d", "e")) for part in text.split(":")]
    if len(parts) == 1:
        return parts
    first, step, last = parts if len(parts) == 3 else (parts[0], Fraction(1), parts[1])
    if (
        not all(isinstance(part, Fraction) for part in parts)
        or not step
        or not 0 <= (last - first) / step < MOST_VALUES
    ):
        raise EvidenceError(f"the sequence {shown(text)} does not end within {MOST_VALUES:,} steps")
    return [first + k * step for k in range(int((last - first) / step) + 1)]


def keywords(text: str) -> list[Keyword]:
    found: list[Keyword] = []
    text, position, line, total = text.translate(_TYPOGRAPHY), 0, 1, 0
    while position < len(text):
        match = _TOKEN.match(text, position)
        with located(f"line {line}"):
            if match is None:
                hint = "; expand the template first" if text[position] == "{" else ""
                raise EvidenceError(f"{text[position]!r} has no meaning in a Dakota input{hint}")
            if match["word"]:
                found.append(Keyword(match["word"].lower(), line))
            elif not match["skip"]:
                values = [match["text"][1:-1]] if match["text"] else _sequence(match["numbers"])
                total += len(values) * int(match["times"] or 1)
                if not found or total > 10 * MOST_VALUES:
                    raise EvidenceError("there are too many values" if found else "a value comes before any keyword")
                found[-1].values.extend(values * int(match["times"] or 1))
        position, line = match.end(), line + match.group().count("\n")
    return found


def expanded(word: str, known: Iterable[str]) -> str | None:
    """The keyword that `word` is, or unambiguously begins."""
    names = list(known)
    begun = [name for name in names if name.startswith(word)] if len(word) > 2 else []
    return word if word in names else begun[0] if len(begun) == 1 else None


def find(block: Iterable[Keyword], *names: str) -> Keyword | None:
    """The first keyword that is one of `names`. A long name may be cut short, as in `analysis_driver`."""
    for word in block:
        if any(name == word.name or (len(word.name) >= _SURE_PREFIX and name.startswith(word.name)) for name in names):
            return word
    return None


def texts(block: Iterable[Keyword], *names: str) -> list[str]:
    """The strings after one of the keywords `names`; none if it is absent."""
    word = find(block, *names)
    if word and not (word.values and all(isinstance(value, str) for value in word.values)):
        raise EvidenceError(f"line {word.line}: {word.name} takes text in quotes")
    return [str(value) for value in word.values] if word else []


def shared_out(values: list[Any], counts: Keyword | None, size: int, what: Keyword) -> list[list[Any]]:
    """Values split by the given counts, or else evenly."""
    sizes = counts.counts(0) if counts else [len(values) // size] * size
    if len(sizes) != size or sum(sizes) != len(values):
        how = f"as {counts.name} says" if counts else "evenly"
        raise EvidenceError(f"line {what.line}: the {len(values)} {what.name} cannot be shared among {size} {how}")
    items = iter(values)
    return [[next(items) for _ in range(each)] for each in sizes]


def described(block: Iterable[Keyword]) -> str:
    """Keywords with their strings, for a note."""
    words = (word.name + "".join(f" {v!r}" for v in word.values if isinstance(v, str)) for word in block)
    return listed(dict.fromkeys(words), 60)
