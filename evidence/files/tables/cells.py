"""What one cell says, before the decimal mark of its table is known."""

import re
import unicodedata
from dataclasses import dataclass
from enum import IntEnum
from typing import Literal

from evidence.files.tables import words


class CellKind(IntEnum):
    """From NUMBER on, a cell stands for a quantity."""

    BLANK = 0
    TEXT = 1
    MISSING = 2
    NUMBER = 3
    ENTRY = 4
    NONDETECT = 5
    BROKEN = 6


class Stored(str):
    """A number that a workbook or a data frame holds as one, so that no locale applies to it."""


class Aggregate(Stored):
    """The result of a formula such as SUM over other rows of its own column."""


@dataclass(frozen=True)
class Entry:
    """A number with something more: a sign of censoring, a second number, a unit or a laboratory's qualifier."""

    form: Literal["point", "below", "above", "range", "plus_minus"]
    numbers: tuple[str, ...]
    unit: str = ""
    qualifier: str = ""


NUMBER = {
    mark: re.compile(
        rf"[+-]?(([0-9]+|[1-9][0-9]{{0,2}}([{group} '’][0-9]{{3}})+)([{mark}][0-9]*)?|[{mark}][0-9]+)"
        r"([eE][+-]?[0-9]{1,3})?"
    )
    for mark, group in ((".", ","), (",", "."))
}
"""A number with each decimal mark."""
UNMARKED = re.compile(r"[+-]?([0-9]+ ?/ ?0*[1-9][0-9]*|inf|infinity|∞|oo)", re.IGNORECASE)
IN_PARENTHESES = re.compile(r"\(([0-9.,][0-9., ]*)\)")
_LONGEST = 100
"""A longer cell is a plain number or text. Stopping there keeps the patterns below quick."""
_SUPERSCRIPTS = str.maketrans("⁻⁺⁰¹²³⁴⁵⁶⁷⁸⁹", "-+0123456789")
_POWER_OF_TEN = re.compile(r"(?<=\d) ?[x×*·] ?10(?:\^\(?([+-]?\d+)\)?|([⁻⁺]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+))$")
_N = r"([+-]?(?:[\d.,](?:[\d.,'’]| (?=\d{3}))*(?:e[+-]?\d+)?(?: ?%)?|inf|∞))"
_FORMS = {
    "below": rf"(?:<=?|≤|=<|less than|below|under|up to|(?:nd|bdl) ?<?) ?{_N}|(?:nd|bdl) ?\(<? ?{_N}\)|{_N} ?uj?",
    "above": rf"(?:>=?|≥|=>|(?:more|greater) than|above|over) ?{_N}|{_N}\+",
    "range": rf"{_N} ?(?:-|\.\.\.?|…|~|to|bis|à|tot) ?{_N}",
    "plus_minus": rf"{_N} ?(?:±|\+/?-) ?{_N}",
}
_PATTERNS = {form: re.compile(pattern, re.IGNORECASE) for form, pattern in _FORMS.items()}
_SUFFIX = re.compile(r"(.*?[\d)\]])(?: ([^\d\s].*)|([^\W\d]{2}.*|[mg€$°].*|[UJ]))")
_QUALIFIER = re.compile(r"UJ?|J[+-]?|B|JB|BJ")


def clean(cell: str) -> str:
    """A cell without invisible characters, odd spaces or typographic minus signs."""
    if cell.isascii():
        return cell.strip()
    cell = re.sub("[\u200b-\u200f\u202a-\u202e\u2060\ufeff]", "", cell)
    cell = re.sub("[\u2010-\u2015\u2212\ufe63]", "-", re.sub("[\xa0\u2007\u2009\u202f]", " ", cell))
    # Full-width digits become plain ones; a superscript must not, or 10² would read as 102.
    return "".join(unicodedata.normalize("NFKC", c) if "\uff00" <= c <= "\uffef" else c for c in cell).strip()


def unwrapped(cell: str) -> str:
    """Without the marks that keep a spreadsheet from reading it."""
    cell = cell.removeprefix("'")
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell


def is_formula(cell: str) -> bool:
    """Whether a cell holds a formula in place of its result."""
    return bool(re.match(r'=[^\s"=<>]', cell))


def bare(cell: str) -> str:
    """A number in its usual spelling, without any percent sign."""
    cell = unwrapped(cell).removesuffix("%").rstrip()
    cell = re.sub(rf"^{IN_PARENTHESES.pattern}$|^([0-9.,][0-9., ]*)-$", r"-\1\2", cell)  # accountants' negatives
    cell = _POWER_OF_TEN.sub(lambda power: "e" + (power[1] or power[2].translate(_SUPERSCRIPTS)), cell)
    cell = re.sub(r"(?<=\d)D(?=[+-]\d+$)", "e", cell)  # Fortran's exponent
    return re.sub(r"^([+-]) +", r"\1", cell)


def is_number(cell: str) -> bool:
    word = bare(cell)
    return any(pattern.fullmatch(word) for pattern in (*NUMBER.values(), UNMARKED))


def bracketed(cell: str) -> Entry | None:
    """An interval such as [1, 2] or (1,5; 2]."""
    if len(cell) > 2 and cell[0] in "[(]" and cell[-1] in "])[":
        for separator in (";", ", ", ",", " - ", "-", " "):
            ends = tuple(end.strip() for end in cell[1:-1].split(separator))
            if len(ends) == 2 and all(map(is_number, ends)):
                return Entry("range", ends)
    return None


def _without_suffix(cell: str) -> Entry | None:
    if is_number(cell):
        return Entry("point", (cell,))
    for form, pattern in _PATTERNS.items():
        if match := pattern.fullmatch(cell):
            numbers = tuple(filter(None, match.groups()))
            is_date = form == "range" and any(re.match(r"0\d", end) for end in numbers)
            if all(map(is_number, numbers)) and not is_date:
                return Entry(form, numbers)  # type: ignore[arg-type]
    return bracketed(cell)


def entry(cell: str) -> Entry | None:
    """What a cell states, or None if that is no number or interval."""
    cell = unwrapped(cell)
    if len(cell) > _LONGEST:
        return Entry("point", (cell,)) if is_number(cell) else None
    if found := _without_suffix(cell):
        return found
    if money := re.fullmatch(r"(-?)([$€£¥]) ?(.+)", cell):
        rest, suffix = money[1] + money[3], money[2]
    elif split := _SUFFIX.fullmatch(cell):
        rest, suffix = split[1], split[2] or split[3]
    else:
        return None
    found = _without_suffix(rest)
    if found and _QUALIFIER.fullmatch(suffix):
        return Entry(found.form, found.numbers, qualifier=suffix)
    return Entry(found.form, found.numbers, suffix) if found and words.UNIT.fullmatch(suffix) else None


_MAY_BEGIN_AN_ENTRY = re.compile(r"[\W\d]|inf|oo|nd|bdl|less|below|under|up |more|greater|above|over", re.IGNORECASE)
_DATE = re.compile(r"\d+[-/]\d+[-/]\d\d")


def kind_of(cell: str) -> CellKind:
    if not cell:
        return CellKind.BLANK
    if NUMBER["."].fullmatch(cell):
        return CellKind.NUMBER
    if _MAY_BEGIN_AN_ENTRY.match(cell) and not _DATE.match(cell):
        if is_formula(cell) or words.SPREADSHEET_ERROR.fullmatch(cell):
            return CellKind.BROKEN
        if found := entry(cell):
            return CellKind.NUMBER if found == Entry("point", found.numbers) else CellKind.ENTRY
    if words.NONDETECT.fullmatch(cell):
        return CellKind.NONDETECT
    return CellKind.MISSING if words.MISSING.fullmatch(cell) else CellKind.TEXT
