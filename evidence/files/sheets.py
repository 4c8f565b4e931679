"""Finding a table in a CSV, TSV or xlsx file: its separator or sheet, its header, and its rows."""

import csv
import io
import re
import unicodedata
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice, zip_longest
from typing import Any

from evidence.core.errors import EvidenceError, listed, shown, suggest
from evidence.core.storage import PathLike, decode, read_bytes

_SEPARATORS = ("\t", ";", ",", "|", " ")
_HEADER_WITHIN = 60
_TOTAL = re.compile(r"(grand |sub)?(totals?|sum|summe|somme|gesamt)( mass| of masses)?:?", re.IGNORECASE)
Score = Callable[[Sequence[str]], int]
"""How well a row would do as the header; 0 if not at all."""


@dataclass(frozen=True)
class Sheet:
    """A header and, for each of its cells, the column below as text. `rows` are the file's row numbers."""

    header: list[str]
    columns: list[Sequence[str]]
    rows: Sequence[int]
    separator: str | None


def clean(cell: str) -> str:
    """A cell without invisible characters, odd spaces or typographic minus signs."""
    if cell.isascii():
        return cell.strip()
    cell = re.sub("[\u200b-\u200f\u202a-\u202e\u2060\ufeff]", "", cell)
    cell = re.sub("[\u2010-\u2015\u2212\ufe63]", "-", re.sub("[\xa0\u2007\u2009\u202f]", " ", cell))
    # Full-width digits become plain ones; a superscript must not, or 10² would read as 102.
    return "".join(unicodedata.normalize("NFKC", c) if "\uff00" <= c <= "\uffef" else c for c in cell).strip()


def _records(text: str, separator: str) -> Iterator[list[str]]:
    try:
        lines = io.StringIO(text) if separator != " " else (line.strip() for line in io.StringIO(text))
        yield from csv.reader(lines, delimiter=separator, skipinitialspace=separator != "\t")
    except csv.Error as error:
        raise EvidenceError(f"this is not a readable table ({error}); is a quotation mark left open?") from None


def _cell_text(cell: Any) -> str:
    if isinstance(cell, float):  # the exponent marks it as a true number, which no locale can misread
        return repr(cell) if "e" in repr(cell) else f"{cell!r}e0"
    return "" if cell is None else str(cell)


def _workbook(data: bytes, wanted: str | None) -> dict[str, list[list[str]]]:
    try:
        import openpyxl
    except ImportError:
        raise EvidenceError(
            "reading xlsx needs openpyxl: install the extra 'excel', or save the sheet as CSV"
        ) from None
    try:
        with warnings.catch_warnings():  # about styles and extensions, which hold no numbers
            warnings.simplefilter("ignore")
            book, sheets = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True), {}
            for sheet in book.worksheets:
                if sheet.title.casefold() == str(wanted).casefold() or (
                    wanted is None and sheet.sheet_state == "visible"
                ):
                    sheet.reset_dimensions()  # other programs often record them wrongly
                    sheets[sheet.title] = [list(map(_cell_text, row)) for row in sheet.iter_rows(values_only=True)]
    except Exception as error:  # openpyxl has no error type of its own for a damaged file
        raise EvidenceError(f"this is not a readable xlsx workbook ({type(error).__name__})") from None
    if not sheets:
        raise EvidenceError(f"there is no sheet {wanted!r}. {suggest(wanted, book.sheetnames)}")
    return sheets


def _header_in(rows: Sequence[list[str]], score: Score) -> tuple[int, int]:
    """The best score among the first rows, and the first row that has it."""
    scores = [
        0 if row and row[0].lstrip().startswith("# ") and len(row) < 2 else score(list(map(clean, row))) for row in rows
    ]
    return max(scores, default=0), scores.index(max(scores)) if scores else 0


def _body(rows: list[list[str]], at: int, separator: str | None) -> Sheet:
    header, numbers, kept = list(map(clean, rows[at])), list[int](), list[list[str]]()
    while header and not header[-1]:
        header.pop()
    width = len(header)
    for number, row in enumerate(islice(rows, at + 1, None), at + 2):
        if len(row) != width or not (row[0] and row[-1]) or not row[0][0].isdigit():
            filled = [cell for cell in map(clean, row) if cell]
            if not filled or filled == [cell for cell in header if cell] or _is_remark(filled, width):
                continue
            if not kept and width > 1 and not re.search(r"(?<![a-z^/])[0-9]|inf|∞|nan|n/a", " ".join(filled).lower()):
                continue  # a row of units under the header
            if any(map(clean, row[width:])):
                raise EvidenceError(
                    f"row {number} has more cells than the header's {width}: {shown(row)}. "
                    "With decimal commas, separate the cells by semicolons"
                )
        numbers.append(number)
        kept.append(row)
    if not kept:
        raise EvidenceError("the table has a header but no rows")
    columns: list[Sequence[str]] = list(zip_longest(*kept, fillvalue=""))
    return Sheet(header, (columns + [[""] * len(kept)] * width)[:width], numbers, separator)


def _is_remark(filled: list[str], width: int) -> bool:
    """A comment, a row of totals, or a line of words on its own."""
    if filled[0].startswith("#") and not filled[0][1:2].isalnum():
        return True
    if _TOTAL.fullmatch(filled[0]):
        return True
    return (
        width > 1
        and len(filled) == 1
        and bool(re.match(r"[^\W\d]{3}|\W*$", filled[0]))
        and not re.search(r"[,;\t|] ?-?\d", filled[0])
    )


def read_sheet(
    path: PathLike, score: Score, expected: str, *, sheet: str | None = None, encoding: str | None = None
) -> Sheet:
    """The table whose header scores best. Rows above the header are titles and are passed over."""
    data = read_bytes(path)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise EvidenceError("this is an old or a password-protected Excel workbook; save it as xlsx or CSV")
    if data.startswith(b"PK\x03\x04"):
        sheets = _workbook(data, sheet)
        found = {name: _header_in(rows[:_HEADER_WITHIN], score) for name, rows in sheets.items()}
        best = [name for name in found if found[name][0] and found[name][0] >= min(max(found.values())[0], 2)]
        if len(best) > 1:
            raise EvidenceError(f'the sheets {listed(best)} each hold a table; choose one, as in sheet = "{best[0]}"')
        if best:
            return _body(sheets[best[0]], found[best[0]][1], None)
        first = next(iter(sheets.values()))
    else:
        text = decode(data, None if encoding is None else str(encoding))
        declared = re.match(r'"?sep=(.)"?\n', text)
        starts = {
            s: list(islice(_records(text[:100_000], s), _HEADER_WITHIN))
            for s in ([declared[1]] if declared else _SEPARATORS)
        }
        # Spaces separate cells only in a file whose header has no other separator.
        scores = {s: _header_in(rows, score)[0] for s, rows in starts.items()}
        separator = max(scores, key=lambda s: (scores[s] > 0, s != " ", scores[s]))
        quality, at = _header_in(starts[separator], score)
        if quality:
            return _body(list(_records(text, separator)), at, separator)
        first = next(iter(starts.values()))
    top = next((row for row in first if any(map(clean, row))), None)
    raise EvidenceError(
        f"found no header with {expected}; "
        + (f"the first row is {shown(' '.join(top))}" if top else "the file is empty")
    )
