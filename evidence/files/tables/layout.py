"""Finding a table in a file: its separator or sheet, its header and units, and what stands around it."""

import os
import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from evidence.core.errors import EvidenceError, listed, shown
from evidence.core.storage import decode, read_bytes
from evidence.files.tables import pages, titles, words
from evidence.files.tables.cells import CellKind
from evidence.files.tables.headers import HEADER_WITHIN, Header, Wanted, find_header
from evidence.files.tables.options import Spans, within
from evidence.files.tables.remarks import without_figures
from evidence.files.tables.table import Column, DataTable, any_filled, any_quantity
from evidence.files.tables.workbooks import workbook_pages

_ENOUGH_TEXT = 100_000
"""So many characters are tried with each separator."""


@dataclass(frozen=True)
class WantedHeader:
    """What table to look for."""

    wanted: Wanted
    expected: str
    """The columns in words, for when they are not found."""
    any_title: bool = False
    """Whether a table will do whose titles are not known, or that has none."""
    rows: Spans = ()


def _transposed(page: DataTable, search: WantedHeader) -> DataTable | None:
    """The page on its side, if every row with a number begins with a known title."""
    numeric = np.flatnonzero(any_quantity(page.columns[1:]))
    if not 0 < len(numeric) < HEADER_WITHIN:
        return None
    names = list(page.columns[0].cells[numeric])
    used = search.wanted(names)
    known = [i in used or bool(titles.role_of(name)) for i, name in enumerate(names)]
    if not used or not all(known) or (len(used) == 1 and len(page.columns) < 3):
        return None
    if any(titles.role_of(title) for each in page.columns[1:] for title in each.cells[: numeric[0]]):
        return None  # it has a header after all, as classes called "low" and "high" have one over their masses
    lone = np.sum([each.filled for each in page.columns], axis=0) == 1
    page = page.without_rows(lone & page.columns[0].filled, "titles or notes")
    columns = tuple(Column.of(int(number), page.line(k)) for k, number in enumerate(page.rows))
    numbers = np.array([each.number for each in page.columns])
    return replace(page, columns=columns, rows=numbers, set_off=np.diff(numbers, prepend=0) > 1, transposed=True)


def _located(page: DataTable, search: WantedHeader, *, strict: bool) -> tuple[DataTable, Header | None]:
    header = find_header(page, search.wanted, search.rows, strict=strict)
    if not (header and header.wanted) and (turned := _transposed(page, search)):
        return turned, find_header(turned, search.wanted, search.rows, strict=strict)
    return page, header if header and (header.wanted or search.any_title) else None


def _known_columns(page: DataTable, search: WantedHeader) -> int:
    """How many columns with known titles a page has, or -1 if it has no table."""
    _, header = _located(page, search, strict=False)
    return len(header.wanted) if header else -1


def _merit(start: DataTable, search: WantedHeader) -> tuple[int, ...]:
    """How well a separator splits the start of a file."""
    page, header = _located(start, search, strict=False)
    if header is None:
        return (-1,)
    known, numeric = len(header.wanted), [page.columns[i] for i in header.wanted] or page.columns
    has_number = any_quantity(numeric)[header.at.stop :]
    width = max((each.number for each, title in zip(page.columns, header.titles, strict=True) if title), default=0)
    is_space = start.separator == " "
    if is_space and header.at and width < 2:
        return (-1,)  # "5 million" is one cell
    # Spaces separate cells only where nothing else does, and a comma inside a title is no separator.
    return (
        known > 1 and not is_space,
        known > 1 or 2 * has_number.sum() > len(has_number) or (known and not is_space and width > 1),
        known > 1 or not is_space,
        min(width, 2),
        known,
        width * bool(known),
        has_number.sum(),
    )


def _text_page(text: str, search: WantedHeader) -> DataTable:
    start = text[:_ENOUGH_TEXT]
    possible = [each for k, each in enumerate(pages.separators(text)) if not k or each in start]
    best = max(possible, key=lambda each: _merit(pages.text_page(start, each, 2 * HEADER_WITHIN), search))
    return pages.text_page(text, best)


def _sheet(data: bytes, search: WantedHeader, name: str | None) -> DataTable:
    sheets = workbook_pages(data, name)
    known = {title: _known_columns(page, search) for title, page in sheets.items()}
    best = [title for title in sheets if known[title] >= min(max(known.values()), 2)]
    if len(best) > 1 and known[best[0]] >= 0:
        raise EvidenceError(f'the sheets {listed(best)} each hold a table; choose one, as in sheet = "{best[0]}"')
    others = [repr(title) for title, page in sheets.items() if title != best[0] and len(page)]
    left_out = f"sheet{'s' * (len(others) > 1)} {listed(others)} (the table is on {best[0]!r})"
    return replace(sheets[best[0]], left_out=(left_out,) if others else ())


def _page(source: Any, search: WantedHeader, sheet: str | None, encoding: str | None) -> DataTable:
    if pages.is_frame(source):
        return pages.frame_page(source)
    if not isinstance(source, str | os.PathLike):
        raise EvidenceError(f"expected the name of a file or a data frame, not {shown(source)}")
    data = read_bytes(source)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise EvidenceError("this is an old or a password-protected Excel workbook; save it as xlsx or CSV")
    if data.startswith(b"PK\x03\x04"):
        return _sheet(data, search, sheet)
    return _text_page(decode(data, None if encoding is None else str(encoding)), search)


def _below(page: DataTable, header: Header, rows: Spans) -> DataTable:
    """The rows under the header, whose cells become the titles."""
    position = np.arange(len(page))
    page = page.without_rows(position < header.at.start, "above the header" if header.at else "above the numbers")
    body = slice(len(header.at), None)
    columns = tuple(replace(each[body], title=title) for each, title in zip(page.columns, header.titles, strict=True))
    table = _with_units(replace(page, columns=columns, rows=page.rows[body], set_off=page.set_off[body]))
    return table.without_rows(~within(table.rows, rows), "not among the rows picked") if rows else table


def _is_unit(cell: str) -> bool:
    return bool(re.fullmatch(r"\(\D.*\)|\[\D.*\]|%|percent|fraction", cell) or words.UNIT.fullmatch(cell))


def _with_units(table: DataTable) -> DataTable:
    """A row of units under the header becomes part of the titles."""
    numeric = [each for each in table.columns if each.title and each[1:].holds_quantities]
    units = [each for each in numeric if _is_unit(each.cells[0]) and each.kinds[0] == CellKind.TEXT]
    # Beside a real unit, "1" and "-" are those of pure numbers. Not so "1" in a column that numbers the rows.
    pure = [each for each in numeric if each.cells[0] in ("", "-", "--", "1")]
    is_named = len(table) > 0 and titles.role_of(next(filter(None, table.line(0)), "")) == "unit"
    if not (is_named or (units and len(units) + len(pure) == len(numeric))):
        return table
    titled = (replace(each, title=f"{each.title} ({each.cells[0].strip('()[]')})") for each in units)
    return table.with_columns(titled).without_rows(np.arange(len(table)) == 0, "units")


def _side_blocks(table: DataTable, used: list[int]) -> list[Column]:
    """The columns that a blank column parts from the table, and that have no header like its own."""
    groups = table.groups()
    main = [group for group in groups if any(each.number in used for each in group)]
    main = main or [max(groups, key=lambda group: max(each.quantities.sum() for each in group))]

    def is_beside(group: list[Column]) -> bool:
        if group[0].number < main[0][0].number:  # names of rows may stand there
            return not any(each.title for each in group) and any(each.quantities.any() for each in group)
        has_header = all(each.title and not each.title[0].isdigit() for each in group)
        return not has_header or bool(words.statistic_of(group[0].title) and not titles.role_of(group[0].title))

    return [each for group in groups if group not in main and is_beside(group) for each in group]


def _trimmed(table: DataTable, used: list[int]) -> DataTable:
    """Without what stands beside the table, and the rows and columns that are then empty."""
    table = replace(table, columns=tuple(each for each in table.columns if each.title or each.filled.any()))
    table = table.without_columns(_side_blocks(table, used), "beside the table")
    return table.without_rows(~any_filled(table.columns), "beside the table")


def open_table(
    source: Any, search: WantedHeader, *, sheet: str | None = None, encoding: str | None = None
) -> DataTable:
    """The table in a file or a data frame, with its titles."""
    page, header = _located(_page(source, search, sheet, encoding), search, strict=True)
    if header is None:
        top = f"the first row is {shown(' '.join(filter(None, page.line(0))))}" if len(page) else "the file is empty"
        raise EvidenceError(f"found no header with {search.expected}; {top}")
    table = without_figures(_below(page, header, search.rows))
    if not len(table):
        raise EvidenceError("the table has a header but no rows")
    return _trimmed(table, [page.columns[i].number for i in header.wanted])
