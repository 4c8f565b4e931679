"""Cells as numbers, however the file's locale writes them."""

import contextlib
import math
import re
from collections.abc import Iterator, Sequence
from decimal import Decimal

import numpy as np

from evidence.core.errors import EvidenceError, shown
from evidence.core.numbers import exact, plain
from evidence.files.tables.cells import IN_PARENTHESES, NUMBER, CellKind, Stored, bare, entry, is_formula, unwrapped
from evidence.files.tables.table import Column, DataTable
from evidence.rigorous.exact import Array, Exact

_EITHER = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
"""1,234 and 1.234 are each a thousand in one locale and a little over one in another."""


def _spellings(table: DataTable, columns: Sequence[Column]) -> Iterator[tuple[int, str]]:
    """The numbers that were typed with a point or a comma, each with its row."""
    for column in columns:
        for k in np.flatnonzero(column.quantities).tolist():
            cell = column.cells[k]
            if ("," in cell or "." in cell) and not isinstance(cell, Stored) and (found := entry(cell)):
                yield from ((k, number) for number in found.numbers)


def _decimal_mark(table: DataTable, columns: Sequence[Column]) -> str:
    if table.separator != ";" and not any("," in "".join(each.cells[each.quantities].tolist()) for each in columns):
        return "."
    doubtful, has_comma = None, table.separator == ";"
    for k, number in _spellings(table, columns):
        word = bare(number)
        marks = [mark for mark, pattern in NUMBER.items() if pattern.fullmatch(word)]
        may_be_interval = table.separator != ";" and "," in word and IN_PARENTHESES.fullmatch(number)
        if len(marks) == 1 and not may_be_interval:
            return marks[0]
        has_comma |= "," in word
        if doubtful is None and _EITHER.fullmatch(word):
            doubtful = k, word
    if doubtful is not None and has_comma:
        raise EvidenceError(
            f"{table.place(doubtful[0])}: {doubtful[1]!r} could have a decimal mark or a thousands separator, and no "
            'other cell tells which; say decimal = "," or decimal = "."'
        )
    return "."


def compact(values: Sequence[Exact]) -> Array:
    """Floats, unless one of them is a fraction that is no decimal."""
    decimals = all(isinstance(each, float) or not isinstance(plain(each), str) for each in values)
    return np.array(values, float if decimals else object)


def roughly(column: Column) -> Array:
    """The numbers of a column before its decimal mark is known: good enough to tell what sort of column it is."""
    cells, values = column.cells[column.kinds == CellKind.NUMBER], []
    with contextlib.suppress(ValueError):
        return np.array([cell.replace(",", ".") for cell in cells], float)
    for cell in cells:
        with contextlib.suppress(ValueError):
            values.append(float(exact(bare(cell)) if "/" in cell else bare(cell).replace(",", ".")))
    return np.array(values)


def adds_up(masses: Array, tolerance: float = 0.02) -> bool:
    """Whether these make a whole, as fractions or in percent. The default allows for masses that were rounded."""
    with np.errstate(all="ignore"):
        return any(abs(float(masses.sum()) / whole - 1) <= tolerance for whole in (1, 100))


class Numbers:
    """Reads the cells of a table with one decimal mark, which those of `columns` must settle."""

    def __init__(self, table: DataTable, columns: Sequence[Column], decimal: str | None = None) -> None:
        if decimal not in (None, ".", ","):
            raise EvidenceError(f'decimal must be "." or ",", not {shown(decimal)}')
        self.mark = decimal or _decimal_mark(table, columns)

    def one(self, cell: str) -> Exact | None:
        """A cell with a percent sign is divided by 100. None if it is no number with this decimal mark."""
        word, percent = bare(cell), unwrapped(cell).endswith("%")
        mark = "." if isinstance(cell, Stored) else self.mark
        if NUMBER[mark].fullmatch(word):
            digits = re.sub(rf"[^0-9eE+\-{mark}]", "", word).replace(",", ".")
            value = float(Decimal(digits).scaleb(-2) if percent else digits)
            return value if math.isfinite(value) else None
        try:
            return None if "." in word else exact(word.replace(" /", "/").replace("/ ", "/")) / (100 if percent else 1)
        except EvidenceError:
            return None

    def _at_once(self, cells: Array) -> Array | None:
        """The usual column, of nothing but plain numbers."""
        joined = "\n".join(cells.tolist())
        if (self.mark == "," and "." in joined) or not re.fullmatch(r"[0-9eE.,+\-\n]*", joined):
            return None
        try:
            values = np.array(joined.replace(",", ".").split("\n") if self.mark == "," else cells, float)
        except ValueError:
            return None
        return values if len(values) == len(cells) and np.isfinite(values).all() else None

    def of(self, column: Column) -> Array:
        """The plain numbers of a column, and NaN for its other cells. Objects, if one is a fraction like 1/3."""
        is_number = column.kinds == CellKind.NUMBER
        found = self._at_once(column.cells[is_number])
        if found is None:
            found = compact([math.nan if each is None else each for each in map(self.one, column.cells[is_number])])
        values = np.full(len(is_number), np.nan, found.dtype)
        values[is_number] = found
        return values

    def required(self, table: DataTable, column: Column, excused: Array | bool = False) -> Array:
        """A column in which every cell must be a plain number, but for those of the rows that are `excused`."""
        values = self.of(column)
        for k in np.flatnonzero((values != values) & ~np.asarray(excused))[:1]:
            raise self.not_a_number(table, column, k)
        return values

    def not_a_number(self, table: DataTable, column: Column, k: int, advice: str = "") -> EvidenceError:
        cell, place = column.cells[k], table.place(k, column)
        if not cell:
            is_end = column.role in ("lower", "upper")
            return EvidenceError(f"{place} is empty" + " (an open end is written inf or -inf)" * is_end)
        if is_formula(cell):
            return EvidenceError(f"{place}: the formula {shown(cell)} has no result yet; open and save the workbook")
        if column.kinds[k] == CellKind.BROKEN:
            return EvidenceError(
                f"{place}: {shown(cell)} is a failed formula; mend it, then open and save the workbook"
            )
        found = entry(cell)
        if found and any(NUMBER["." if self.mark == "," else ","].fullmatch(bare(each)) for each in found.numbers):
            unread = [each for each in found.numbers if self.one(each) is None and re.search("[.,]", each)]
            if unread:
                return EvidenceError(
                    f"{place}: {unread[0]!r} does not use the decimal mark {self.mark!r} of the other cells"
                )
        return EvidenceError(f"{place}: {shown(cell)} is not a number{advice}")
