"""Columns of text as numbers, however the file's locale writes them."""

import math
import re
from collections.abc import Sequence
from decimal import Decimal

import numpy as np

from evidence.core.errors import EvidenceError, shown
from evidence.core.numbers import Array, exact
from evidence.files.sheets import Sheet, clean

_EITHER = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
"""1,234 and 1.234 are each a thousand in one locale and a little over one in another."""
_NUMBER = {
    mark: re.compile(
        rf"[+-]?(([0-9]+|[1-9][0-9]{{0,2}}([{group} '’][0-9]{{3}})+)([{mark}][0-9]*)?|[{mark}][0-9]+)"
        r"([eE][+-]?[0-9]{1,3})?"
    )
    for mark, group in ((".", ","), (",", "."))
}
_STORED = re.compile(r"-?[0-9.]+e[+-]?[0-9]+")


def _bare(cell: str) -> str:
    """Without the marks that keep a spreadsheet from reading it, or a percent sign."""
    cell = clean(cell).removeprefix("'").removesuffix("%").rstrip()
    cell = cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell
    cell = re.sub(r"^\(([0-9.,][0-9., ]*)\)$|^([0-9.,][0-9., ]*)-$", r"-\1\2", cell)  # accountants' negatives
    return re.sub(r"^([+-]) +", r"\1", cell)


def is_number(cell: str) -> bool:
    return any(pattern.fullmatch(_bare(cell)) for pattern in _NUMBER.values())


class Numbers:
    """Reads some columns of a sheet with one decimal mark, which the cells themselves must settle."""

    def __init__(self, sheet: Sheet, used: Sequence[int], decimal: str | None = None) -> None:
        if decimal not in (None, ".", ","):
            raise EvidenceError(f'decimal must be "." or ",", not {shown(decimal)}')
        self._sheet = sheet
        self._mark = decimal or self._settled_mark(used)

    def _settled_mark(self, used: Sequence[int]) -> str:
        sheet = self._sheet
        if sheet.separator != ";" and not any("," in "".join(sheet.columns[i]) for i in used):
            return "."
        doubtful = None
        for i in used:
            for row, cell in zip(sheet.rows, map(_bare, sheet.columns[i]), strict=True):
                marks = [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(cell)]
                if len(marks) == 1 and not (sheet.separator is None and _STORED.fullmatch(cell)):
                    return marks[0]
                if doubtful is None and _EITHER.fullmatch(cell):
                    doubtful = row, cell
        if doubtful is not None:
            raise EvidenceError(
                f"row {doubtful[0]}: {doubtful[1]!r} could have a decimal mark or a thousands separator, and no "
                'other cell tells which; say decimal = "," or decimal = "."'
            )
        return "."

    def has_percent_signs(self, column: int) -> bool:
        return "%" in "".join(self._sheet.columns[column])

    def __call__(self, column: int) -> Array:
        """Floats, or objects if some cell is a fraction. A cell with a percent sign is divided by 100."""
        cells = self._sheet.columns[column]
        joined = "\n".join(cells)
        if self._mark == "," and "." not in joined:
            joined = joined.replace(",", ".")
        elif self._mark == ",":
            joined = "?"
        if re.fullmatch(r"[0-9eE.+\- \n]*", joined):  # the usual column, read at once
            try:
                values = np.array(joined.split("\n"), float)
                if len(values) == len(cells) and np.isfinite(values).all():
                    return values
            except ValueError:
                pass
        read = [self._one(cell, row, column) for cell, row in zip(cells, self._sheet.rows, strict=True)]
        return np.array(read, float if all(isinstance(value, float) for value in read) else object)

    def _one(self, cell: str, row: int, column: int) -> object:
        word, percent = _bare(cell), clean(cell).endswith("%")
        place = f"row {row}, column {self._sheet.header[column]!r}"
        stored = self._sheet.separator is None and _STORED.fullmatch(word)
        if stored or _NUMBER[self._mark].fullmatch(word):
            digits = word if stored else re.sub(r"[^0-9eE+\-" + self._mark + "]", "", word).replace(",", ".")
            if math.isfinite(value := float(Decimal(digits).scaleb(-2) if percent else digits)):
                return value
        if not word:
            raise EvidenceError(f"{place} is empty (an open end is written inf or -inf)")
        if is_number(word) and not _NUMBER[self._mark].fullmatch(word):
            raise EvidenceError(f"{place}: {word!r} does not use the decimal mark {self._mark!r} of the other cells")
        try:
            return exact(word, place) / (100 if percent else 1)
        except EvidenceError:
            raise EvidenceError(f"{place}: {shown(clean(cell))} is not a number") from None
