"""Rows of words among the numbers: comments, footnotes, headings, and the headers of further tables."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import cache, cached_property

import numpy as np

from evidence.core.errors import EvidenceError
from evidence.files.tables import titles, words
from evidence.files.tables.cells import CellKind
from evidence.files.tables.headers import two_tables
from evidence.files.tables.table import Column, DataTable, any_filled, any_quantity

_RULE = re.compile(r"[-=_:+*]{2,}|```\w*")
_ID = re.compile(r"(?=.*\d)[\w/-]+")
_CENSORING = re.compile(r"detect|limit|lo[dq]|trace|below|above|less|more|than|numerous|[<>]", re.IGNORECASE)
_HEADING, _REPEATED, _SUMMARY, _NOTES = "headings", "the header again", "summaries", "notes"


class _Lines:
    """Tells why a row is no row of the table. A row for which it has no reason stays, and must then be numbers."""

    def __init__(self, table: DataTable, numeric: Sequence[Column]) -> None:
        self.table, self.numeric = table, numeric
        self.has_number = any_quantity(numeric)
        with_numbers = np.flatnonzero(self.has_number)
        self.first, self.last = (int(with_numbers[0]), int(with_numbers[-1])) if len(with_numbers) else (0, len(table))
        breaks = np.flatnonzero(table.set_off[self.last + 1 :])
        self.footer = self.last + 1 + breaks[0] if len(breaks) else len(table)
        """Where the rows begin that a blank row parts from the last number."""

    def _lead(self, k: int) -> Column:
        return next(each for each in self.table.columns if each.kinds[k] != CellKind.BLANK)

    @cached_property
    def _titles(self) -> list[str]:
        return [words.folded(titles.stem(each.title)) for each in self.numeric]

    def _is_comment(self, k: int) -> bool:
        lead = self._lead(k)
        text = lead.cells[k]
        if lead.kinds[k] != CellKind.TEXT or not words.REMARK.match(text):
            return False
        if lead in self.numeric:  # "*0.12" is a value with a mark
            return bool(re.search(r"[^\W\d]{2}|^#(?!\d)", text))
        if not any(each.cells[k] for each in self.numeric):
            return True
        if lead.role == "note" or re.match(r"[*†]|# ?\d|#\w", text):  # "# 1" and "*A3" are names
            return not self.has_number[k] and len(text.split()) > 2
        if text.startswith("#") and self.has_number[k]:
            raise EvidenceError(
                f"{self.table.place(k)} ({self.table.quoted(k)}) could be a comment or a row of the table; "
                "remove the # or the row"
            )
        return True

    def _block_below(self, k: int) -> range:
        """The rows with numbers that follow without a break."""
        stop = k + 1
        while stop < len(self.table) and self.has_number[stop] and not (self.table.set_off[stop] and stop > k + 1):
            stop += 1
        return range(k + 1, stop)

    def _is_statistic(self, k: int) -> bool:
        return words.statistic_of(self._lead(k).cells[k]) is not None

    def _goes_with_the_header(self, k: int) -> bool:
        """Whether a row above the first number describes the columns. A lone word may as well be a result."""
        described = [each for each in self.numeric if each.kinds[k] == CellKind.TEXT or each.cells[k] == "-"]
        names = [each.cells[k] for each in self.table.columns if each.role == "label" and each.cells[self.first]]
        if not described or any(each.cells[k] for each in self.numeric if each not in described):
            return False
        text = described[0].cells[k]
        if len(self.numeric) > 1:
            return all(each.cells[k] != text for each in described[1:]) or not _CENSORING.search(text)
        has_no_name = bool(names) and all(name in ("", "-") or titles.role_of(name) == "label" for name in names)
        return (has_no_name or bool(re.search(r"[^\W\d]/[^\W\d]", text))) and not _CENSORING.search(text)

    def _is_unlike_a_name(self, k: int, column: Column) -> bool:
        """Whether a lone cell in a column of names stands out among names such as A1 and A2."""
        names = column.cells[: self.first + 20][self.has_number[: self.first + 20]]
        text = column.cells[k]
        is_substance = words.folded(text) in words.QUANTITIES
        return (
            is_substance
            or text.endswith(":")
            or (all(re.search(r"\d", name) for name in names) and not re.search(r"\d", text))
        )

    def _of_lone_words(self, k: int) -> str | None:
        lead = self._lead(k)
        text, is_value = lead.cells[k], lead in self.numeric and len(self.numeric) == 1
        if k > self.last:
            is_prose = bool(re.search(r"[^\W\d].*(: |=)", text)) or (
                len(text.split()) > 3 and not _CENSORING.search(text)
            )
            return _NOTES if not is_value or is_prose or (k >= self.footer and not _CENSORING.search(text)) else None
        if k < self.first or k + 1 == len(self.table):
            return None if is_value or lead not in self.numeric else _NOTES
        if is_value:  # it may be a result in words
            return _HEADING if self.table.set_off[k] and not _CENSORING.search(text) else None
        if lead in self.numeric or self.table.set_off[k] or self._is_unlike_a_name(k, lead):
            return _HEADING
        # Names that come again under a lone word make that word a heading.
        return _HEADING if lead.cells[k + 1] == lead.cells[self.first] != text else None

    def reason(self, k: int) -> str | None:
        cells = list(filter(None, self.table.line(k)))
        kinds = {each.kinds[k] for each in self.numeric}
        if all(map(_RULE.fullmatch, cells)) and (len(cells) > 1 or len(cells[0]) > 3 or cells[0] == "```"):
            return "rules"
        if any(self._titles) and [words.folded(titles.stem(each.cells[k])) for each in self.numeric] == self._titles:
            return _SUMMARY if self._heads_summaries(k) else _REPEATED
        if self._is_comment(k):
            return _NOTES
        if k < self.first and self._goes_with_the_header(k):
            return "a second row of titles"
        if not kinds <= {CellKind.BLANK, CellKind.TEXT}:
            return None
        if self._heads_summaries(k):
            return _SUMMARY
        if len(cells) == 1:
            lead = self._lead(k)
            if lead.kinds[k] != CellKind.TEXT or lead.role in ("qualifier", "detected", "nondetect", "limit"):
                return None
            return self._of_lone_words(k)
        if kinds == {CellKind.BLANK}:
            return None
        if k >= self.footer and not any(_CENSORING.search(each.cells[k]) for each in self.numeric):
            return _NOTES
        if self.first < k < self.last and self.table.set_off[max(0, k - 1) : k + 1].any():
            raise two_tables(self.table, self.first, k)
        return None

    def _heads_summaries(self, k: int) -> bool:
        stands_apart = self.table.set_off[max(0, k - 1) : k + 1].any() or self._is_statistic(k)
        return bool(
            stands_apart and k > self.first and (below := self._block_below(k)) and all(map(self._is_statistic, below))
        )

    def suspects(self) -> list[int]:
        """The rows that lack a number, or that begin like a comment."""
        lacking = ~np.all([each.quantities for each in self.numeric], axis=0)
        lead = self.table.columns[0]
        if lead not in self.numeric:
            # An id such as A7 with no number beside it is a blank observation, of which there may be very many.
            has_id = (lead.kinds == CellKind.NUMBER) | lead.texts_like(_ID.fullmatch)
            lacking &= ~has_id | any_filled(self.numeric) | self.table.set_off
            lacking |= lead.texts_like(words.REMARK.match)
        return np.flatnonzero(lacking).tolist()


def without_figures(table: DataTable) -> DataTable:
    """Without blocks of summaries that run across: a row that names statistics, and one row with their figures."""
    main = max(table.groups(), key=lambda group: sum(each.quantities.sum() for each in group))
    numeric, gone = np.append(any_quantity(main), False), np.zeros(len(table), bool)
    is_last = ~numeric[1:] | np.append(table.set_off[1:], True)
    for k in np.flatnonzero(~numeric[:-2] & numeric[1:-1] & is_last[1:] & (np.cumsum(numeric)[:-2] > 0)):
        named = [each for each in main if each.cells[k]]
        are_names = all(words.statistic_of(each.cells[k]) and not each.cells[k][-1].isdigit() for each in named)
        is_sure = table.set_off[k] or len(named) > 1 or any(len(each.cells[k]) > 2 for each in named)
        if named and are_names and is_sure and all(each.kinds[k + 1] >= CellKind.NUMBER for each in named):
            gone[k : k + 2] = True
    return table.without_rows(gone, _SUMMARY)


def without_remarks(table: DataTable, numeric: Sequence[Column], is_one_table: Callable[[], bool]) -> DataTable:
    """Headings between the rows are an error, unless something else shows that it `is_one_table`."""
    lines, gone = _Lines(table, numeric), defaultdict[str, list[int]](list)
    is_one_table = cache(is_one_table)
    for k in lines.suspects():
        reason = lines.reason(k)
        # A header that follows numbers at once is that of a new page. One that stands apart begins a new table.
        divides = reason == _HEADING or (reason == _REPEATED and table.set_off[k])
        if divides and lines.first < k < lines.last and not is_one_table():
            raise two_tables(table, lines.first, k)
        if reason:
            gone[reason].append(k)
    numbers = {reason: table.rows[rows] for reason, rows in gone.items()}
    for reason, rows in numbers.items():
        table = table.without_rows(np.isin(table.rows, rows), reason)
    return table
