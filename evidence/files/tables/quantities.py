"""The values of a table as intervals: thin for a number, wide for a censored value, a range or a tolerance."""

import math
from dataclasses import dataclass

import numpy as np

from evidence.core.errors import EvidenceError, shown
from evidence.core.numbers import exact, finite, plain
from evidence.files.tables import flags
from evidence.files.tables.cells import IN_PARENTHESES, CellKind, Entry, bracketed, entry
from evidence.files.tables.numbers import Numbers, compact
from evidence.files.tables.options import Options, equal_to
from evidence.files.tables.table import Column, DataTable, any_filled
from evidence.rigorous.exact import Array, Exact

_SENTINELS = (-999, -9999, -99999, -999.9, -999.99, -9999.9)
"""What loggers write for a missing value."""


def without_blanks(table: DataTable, roles: tuple[str, ...], options: Options) -> DataTable:
    """Without the rows that state no value, or one that the user calls missing."""
    for column in table.having(*roles, "qualifier") if options.missing else ():
        column = next(each for each in table.columns if each.number == column.number)  # without the rows gone so far
        table = table.without_rows(equal_to(column, options.missing), "missing")
    is_flagged = flags.censoring(table)[0] != 0
    return table.without_rows(~any_filled(table.having(*roles)) & ~is_flagged, "no value")


def _filled_in(values: Array, rows: Array, found: Array) -> Array:
    values = values.astype(object if object in (values.dtype, found.dtype) else float)
    values[rows] = found
    return values


@dataclass(frozen=True)
class Intervals:
    """Reads columns of one table. `low` and `high` are where censored values end."""

    table: DataTable
    numbers: Numbers
    options: Options
    low: Exact
    high: Exact

    def _of_entry(self, found: Entry) -> tuple[Exact, Exact] | None:
        spelt = list(found.numbers)
        if found.form == "range" and spelt[1].endswith("%") and not spelt[0].endswith("%"):
            spelt[0] += "%"
        read = [value for value in map(self.numbers.one, spelt) if value is not None]
        if len(read) < len(spelt):
            return None
        if found.form == "plus_minus":
            centre, width = (finite(each, "each number") for each in read)
            width *= abs(centre) if spelt[1].endswith("%") and not spelt[0].endswith("%") else 1
            return centre - width, centre + width
        if found.form == "below" or found.qualifier.startswith("U"):
            return min(self.low, read[0]), read[0]
        return read[0], max(self.high, read[0]) if found.form == "above" else read[-1]

    def _stated(self, column: Column, excused: Array) -> tuple[Array, Array]:
        """What the cells say by themselves. The rows that are `excused` may come out as NaN."""
        points = self.numbers.of(column)
        rows, known = np.flatnonzero(points != points), dict[str, tuple[Exact, Exact]]()
        for k in rows.tolist():
            if (cell := column.cells[k]) in known:
                continue
            found = (bracketed(cell) or entry(cell)) if column.kinds[k] in (CellKind.NUMBER, CellKind.ENTRY) else None
            if found and found.form == "plus_minus" and self.options.plus_minus is None:
                raise EvidenceError(
                    f"{self.table.place(k, column)}: is {shown(cell)} an interval, or a standard deviation? "
                    'If the value is sure to lie within it, say plus_minus = "interval"'
                )
            ends = self._of_entry(found) if found else None
            if ends is not None:
                known[cell] = ends
            elif not excused[k]:
                can_go = column.kinds[k] in (CellKind.MISSING, CellKind.TEXT)
                advice = f'. If there is no value, leave such rows out with missing = ["{cell[:40]}"]' * can_go
                raise self.numbers.not_a_number(self.table, column, k, advice)
        read = [known.get(cell, (math.nan, math.nan)) for cell in column.cells[rows]]
        lower, upper = (_filled_in(points, rows, compact([each[end] for each in read])) for end in (0, 1))
        return lower, upper

    def _limits(self) -> Array:
        """The detection limit of each row, or NaN. Of several, the largest is the safe one."""
        limits = np.full(len(self.table), np.nan)
        if self.options.detection_limit is not None:
            return np.full(len(self.table), float(finite(self.options.detection_limit, "detection_limit")))
        for column in self.table.having("limit"):
            limits = np.fmax(limits, self._stated(column, np.ones(len(self.table), bool))[1].astype(float))
        return limits

    def of(self, column: Column) -> tuple[Array, Array]:
        """The lower and the upper ends."""
        table, is_measured = self.table, column.role in ("value", "quantile", "lower", "upper")
        side, by_sign = flags.censoring(table)
        if column.role != "value":
            side = np.zeros_like(side)
        is_nondetect = (column.kinds == CellKind.NONDETECT) & is_measured
        below, above = (side < 0) | is_nondetect, np.flatnonzero(side > 0)
        lower, upper = self._stated(
            column, below & (is_nondetect | np.isin(column.kinds, (CellKind.BLANK, CellKind.MISSING)))
        )
        self._refuse_sentinels(column, upper)
        if below.any():
            rows, stated = np.flatnonzero(below), upper.astype(float)
            stated[stated <= 0] = np.nan  # a non-detect that is written as 0 has no limit of its own
            limits = np.where(by_sign & (stated == stated), stated, np.fmax(stated, self._limits()))[rows]
            for k in rows[np.isnan(limits)][:1]:
                raise EvidenceError(
                    f"{table.place(k, column)}: {shown(column.cells[k])} is a non-detect with no limit; give the "
                    "laboratory's, as in detection_limit = 0.05, or write the cell as <0.05"
                )
            lower, upper = _filled_in(lower, rows, np.minimum(limits, float(self.low))), _filled_in(upper, rows, limits)
        return lower, _filled_in(upper, above, np.maximum(upper[above], float(self.high))) if len(above) else upper

    def _refuse_sentinels(self, column: Column, values: Array) -> None:
        floats = values.astype(float)
        is_sentinel = np.isin(floats, _SENTINELS)
        if self.options.missing is None and is_sentinel.any() and not (floats[~is_sentinel] < -100).any():
            k = int(np.argmax(is_sentinel))
            code = plain(exact(floats[k]))
            raise EvidenceError(
                f"{self.table.place(k, column)}: {code} may stand for a missing value; "
                f"say missing = [{code}] to leave it out, or missing = [] to keep it"
            )

    def notes(self, column: Column) -> list[str]:
        """How the cells that are not plain numbers were read."""
        side = flags.censoring(self.table)[0] * (column.role == "value")
        side[column.kinds == CellKind.NONDETECT] = -1
        for k in np.flatnonzero(column.kinds == CellKind.ENTRY).tolist():
            if found := entry(column.cells[k]):
                side[k] = (
                    -1 if found.form == "below" or found.qualifier.startswith("U") else found.form == "above" or side[k]
                )
        notes = []
        if (side < 0).any():
            advice = " If the quantity cannot be negative, low = 0 tightens that." * (self.low == -math.inf)
            notes.append(
                f"Values below a limit, in {self.table.places(side < 0)}, run from {plain(self.low)} to it.{advice}"
            )
        if (side > 0).any():
            advice = " Giving high tightens that." * (self.high == math.inf)
            notes.append(
                f"Values above a limit, in {self.table.places(side > 0)}, run from it to {plain(self.high)}.{advice}"
            )
        enclosed = column.cells[column.containing("(")]
        negative = column.among(c for c in enclosed if IN_PARENTHESES.fullmatch(c) and self.numbers.one(c) is not None)
        if negative.any():
            notes.append(
                f"Numbers in parentheses, in {self.table.places(negative)}, are negative, as accountants mean them. "
                "If a laboratory means a detection limit, write them with < instead."
            )
        return notes
