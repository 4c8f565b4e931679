"""From the cells of a table to the numbers that a constructor takes: ends, and masses or probabilities."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from evidence.core.errors import EvidenceError, listed, shown
from evidence.core.numbers import exact, plain
from evidence.files.tables import titles
from evidence.files.tables.cells import CellKind
from evidence.files.tables.forms import TableForm
from evidence.files.tables.numbers import adds_up
from evidence.files.tables.quantities import Intervals
from evidence.files.tables.table import Column, DataTable
from evidence.inputs.base import Input
from evidence.inputs.data.empirical import data
from evidence.inputs.evidence.elements import MASS_ROUNDING, focal
from evidence.inputs.evidence.statements import nested_intervals, percentiles
from evidence.rigorous.exact import Array

KINDS = ("focal", "percentiles", "nested_intervals", "data")


def _hundredth(values: Array) -> Array:
    if values.dtype == object or len(values) < 1000:
        return np.array([exact(value) / 100 for value in values], object)
    return np.array([float(f"{value!r}e-2") if "e" not in repr(value) else value / 100 for value in values.tolist()])


@dataclass(frozen=True)
class Statements:
    """For each row an interval, and the least and the most of its mass or probability. Data have neither."""

    form: TableForm
    lower: Array
    upper: Array
    least: Array
    most: Array
    in_percent: bool = False
    """Whether the title says percent, of cells that have no sign."""

    @property
    def are_counts(self) -> bool:
        return self.form.roles[-1] == "count" and bool((self.least % 1 == 0).all())

    def _focal(self, rows: Any, options: Mapping[str, Any]) -> Input:
        masses = self.least[rows]
        total = float(masses.sum())
        if abs(total - 100) <= 100 * MASS_ROUNDING or (self.in_percent and total > 2):
            masses = _hundredth(masses)
        elif self.are_counts:
            options = {"normalise": True, **options}
        table = np.column_stack([self.lower[rows], self.upper[rows], masses])
        return focal(table if table.dtype == float else table.tolist(), **options)

    def input(self, rows: Any, options: Mapping[str, Any]) -> Input:
        """What some of the rows state. `options` go to the constructor."""
        lower, upper, kind = self.lower[rows], self.upper[rows], self.form.kind
        if kind == "focal":
            return self._focal(rows, options)
        if kind == "data":
            values = lower if np.array_equal(lower, upper) else np.column_stack([lower, upper])
            return data(values if values.dtype == float else values.tolist(), **options)
        least, most = self.least[rows], self.most[rows]
        if self.in_percent or most.max() > 1:
            least, most = _hundredth(least), _hundredth(most)
        if self.form.roles[-1] == "exceedance":
            least, most = (np.array([1 - exact(p) for p in each], object) for each in (most, least))
        stated = list(zip(lower.tolist(), upper.tolist(), least.tolist(), most.tolist(), strict=True))
        if kind == "nested_intervals":
            return nested_intervals([(a, b, p) for a, b, p, _ in stated], **options)
        return percentiles([(a if a == b else (a, b), *{p: 0, q: 0}) for a, b, p, q in stated], **options)


def _check_order(table: DataTable, lower: Array, upper: Array) -> None:
    """The constructors would find this too, but not know the file's own row numbers."""
    for k in np.flatnonzero(lower > upper)[:1]:
        ends = (plain(exact(each[k])) for each in (lower, upper))
        raise EvidenceError(f"{table.place(k)}: the interval [{listed(ends)}] is reversed")


def _check_percent_signs(table: DataTable, column: Column, values: Array) -> None:
    """Beside 5%, 50 may mean 50% or fifty."""
    signed = column.containing("%")
    for k in np.flatnonzero(~signed & (values > 1) & (values < math.inf))[:1] if signed.any() else ():
        raise EvidenceError(
            f"{table.place(k, column)}: {shown(column.cells[k])} has no percent sign, but other cells have; "
            "write them all alike"
        )


def _ends(reader: Intervals, first: Column, last: Column) -> tuple[Array, Array]:
    ends = {column: reader.of(column) for column in dict.fromkeys((first, last))}
    for column, (_, upper) in ends.items():
        _check_percent_signs(reader.table, column, upper)
    _check_order(reader.table, ends[first][0], ends[last][1])
    return ends[first][0], ends[last][1]


def read_statements(reader: Intervals, form: TableForm) -> Statements:
    """Every cell that is still in the table is read here, or is an error."""
    table, columns = reader.table, [reader.table[role] for role in form.roles]
    split = 1 if form.roles[0] == "value" else 2
    lower, upper = _ends(reader, columns[0], columns[split - 1])
    if form.kind == "data":
        return Statements(form, lower, upper, np.empty(0), np.empty(0))
    if form.kind == "focal":
        for k in np.flatnonzero(columns[-1].kinds == CellKind.ENTRY)[:1]:
            raise EvidenceError(
                f"{table.place(k, columns[-1])}: a mass is one number, not {shown(columns[-1].cells[k])}"
            )
        least = most = reader.numbers.required(table, columns[-1])
    else:
        signed = columns[-1].containing("%").any()
        top = 100 if not signed and titles.is_percent(columns[-1].title) else 1
        least, most = _ends(Intervals(table, reader.numbers, reader.options, 0.0, top), columns[split], columns[-1])
    for k in np.flatnonzero((least < 0) | (most == np.inf))[:1]:
        raise EvidenceError(f"{table.place(k)}: {plain(exact(least[k]))} cannot be a mass or a probability")
    if reader.options.kind is None and form.roles == ("value", "probability") and adds_up(least):
        raise EvidenceError(
            'the probabilities could be masses or cumulative; say kind = "focal" or kind = "percentiles"'
        )
    in_percent = titles.is_percent(columns[-1].title) and not columns[-1].containing("%").any()
    return Statements(form, lower, upper, least, most, in_percent)
