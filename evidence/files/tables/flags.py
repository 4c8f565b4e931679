"""What a flag beside a value says: that it lies below a limit, above one, or nothing that changes it."""

import re
from collections.abc import Sequence

import numpy as np

from evidence.core.errors import EvidenceError, listed, shown
from evidence.files.tables import words
from evidence.files.tables.cells import CellKind
from evidence.files.tables.table import Column, DataTable
from evidence.rigorous.exact import Array

YES = words.words("y yes true t 1 1.0 x ja oui si wahr vrai detected detect")
NO = words.words("n no false f 0 0.0 nein non falsch faux")
_BELOW_SIGNS = ("<", "<=", "≤", "lt", "less than", "left", "left-censored", "left censored")
_ABOVE_SIGNS = (">", ">=", "≥", "gt", "greater than", "right", "right-censored", "right censored")
_UNDETECTED = re.compile(r"[JB]?U[JB]?")


def side_of(flag: str) -> int:
    """-1 if a flag says that the true value is below the number, 1 if above, and otherwise 0."""
    if flag.casefold() in _ABOVE_SIGNS:
        return 1
    parts = [flag, *re.split(r" ?[,;*] ?", flag[:100])]
    undetected = any(_UNDETECTED.fullmatch(part.upper()) or words.NONDETECT.fullmatch(part) for part in parts)
    return -1 if undetected or flag.casefold() in _BELOW_SIGNS else 0


def _answers(table: DataTable, column: Column) -> tuple[Array, Array]:
    """Which rows of a column say yes, and which no."""
    yes = column.among(cell for cell in column.distinct if words.folded(cell) in YES or cell in ("*", "<"))
    no = column.among(cell for cell in column.distinct if words.folded(cell) in NO)
    for k in np.flatnonzero(column.filled & ~yes & ~no & (column.kinds != CellKind.MISSING))[:1]:
        raise EvidenceError(f"{table.place(k, column)}: expected yes or no, not {shown(column.cells[k])}")
    return yes, no


def censoring(table: DataTable) -> tuple[Array, Array]:
    """For each row, the side on which its flags censor it, and whether they do so by a sign.

    After a sign the number is the limit. Beside a word such as ND it may be a stand-in, such as half the limit.
    """
    side, by_sign = np.zeros(len(table), int), np.zeros(len(table), bool)
    for column in table.having("qualifier"):
        for sign in (-1, 1):
            side[column.among(cell for cell in column.distinct if side_of(cell) == sign)] = sign
        by_sign |= column.among(cell for cell in column.distinct if cell.casefold() in _BELOW_SIGNS)
    for column in table.having("detected", "nondetect"):
        yes, no = _answers(table, column)
        side[no if column.role == "detected" else yes] = -1
    return side, by_sign


def with_flags_accounted(table: DataTable, settled: Sequence[int]) -> DataTable:
    """A remark that seems to censor or reject a value, but is no known flag, must not pass as a mere label.

    `settled` are the numbers of the columns that the user has picked from, or has called labels.
    """
    is_exact = (censoring(table)[0] == 0) & np.all(
        [each.kinds == CellKind.NUMBER for each in table.having("value")], axis=0
    )
    for column in (each for each in table.having("qualifier", "note", "label") if each.number not in settled):
        for k in np.flatnonzero(column.texts_like(words.OF_CENSORING.search) & is_exact)[:1]:
            raise EvidenceError(
                f"{table.place(k, column)}: {shown(column.cells[k])} seems to censor the value. If so, write that as "
                f"<0.05 or >100, with the limit; if not, say columns = {{ label = {column.reference} }}"
            )
    for column in table.having("qualifier"):
        for k in np.flatnonzero(column.among(["R"]))[:1]:
            raise EvidenceError(
                f"{table.place(k, column)}: laboratories write 'R' for a rejected result; leave it out with "
                'missing = ["R"], or remove the flag'
            )
    others = [cell for each in table.having("qualifier") for cell in each.distinct if not side_of(cell)]
    others = [shown(each, 20) for each in others if each not in ("=", "-")]
    return table.noting(f"Values flagged {listed(others)} are taken as they stand.") if others else table
