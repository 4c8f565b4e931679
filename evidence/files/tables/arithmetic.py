"""Whether a number is the sum, the mean or another statistic of the rows above it."""

from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal, InvalidOperation
from functools import cached_property
from typing import Any

import numpy as np

from evidence.files.tables.cells import bare
from evidence.files.tables.numbers import Numbers
from evidence.files.tables.table import Column, DataTable
from evidence.rigorous.exact import Array

COMPUTED: Mapping[str, Sequence[Callable[[Array], Any]]] = {
    "sum": [np.sum],
    "mean": [np.mean],
    "sd": [np.std, lambda values: np.std(values, ddof=1)],
    "median": [np.median],
    "min": [np.min],
    "max": [np.max],
    "count": [len],
}
LONGEST_BLOCK = 20
"""No block of summaries has more rows than this."""
_ROUNDED_BY = 0.02
"""The largest relative error that passes for rounding."""


def digits_of(cell: str) -> tuple[int, int]:
    """How many significant digits a number shows, and the power of ten of the last."""
    try:
        _, digits, exponent = Decimal(bare(cell).replace(",", ".")).as_tuple()
    except InvalidOperation:
        return 0, 0
    return len(digits), exponent if isinstance(exponent, int) else 0


class SummaryCheck:
    """Checks a row against the statistics of the `ordinary` rows."""

    def __init__(self, table: DataTable, numeric: Sequence[Column], numbers: Numbers, ordinary: Array) -> None:
        self.table, self.numeric, self.numbers, self.ordinary = table, numeric, numbers, ordinary
        self._values: dict[Column, Array] = {}

    @cached_property
    def _group_starts(self) -> Array:
        after_summary = self.ordinary & ~np.append(True, self.ordinary[:-1])
        starts = after_summary | (self.table.set_off & self.ordinary)
        return np.maximum.accumulate(np.where(starts, np.arange(len(starts)), 0))

    def values(self, column: Column) -> Array:
        if column not in self._values:
            self._values[column] = self.numbers.of(column).astype(float)
        return self._values[column]

    def is_statistic(self, k: int, statistic: str, column: Column) -> bool:
        """Of the group above the row or, near either end of the table, of all the rows above it or of all rows."""
        values, is_near_an_end = self.values(column), min(k, len(self.table) - k) <= LONGEST_BLOCK
        size = abs(values[k])
        tolerance = min(0.501 * 10.0 ** min(300, digits_of(column.cells[k])[1]), _ROUNDED_BY * size) + 1e-9 * size
        for rows in [slice(self._group_starts[k], k), *[slice(k), slice(None)] * is_near_an_end]:
            pool = values[rows][self.ordinary[rows] & np.isfinite(values[rows])]
            with np.errstate(all="ignore"):
                if len(pool) > 1 and any(abs(f(pool) - values[k]) <= tolerance for f in COMPUTED.get(statistic, ())):
                    return True
        return False

    def in_any_column(self, k: int, statistic: str) -> bool:
        return any(self.is_statistic(k, statistic, each) for each in self.numeric)

    def in_every_column(self, k: int, statistic: str) -> bool:
        filled = [each for each in self.numeric if each.cells[k]]
        return bool(filled) and all(self.is_statistic(k, statistic, each) for each in filled)
