"""Percentiles that are named: P5 in a cell, or a column for each with a row for each expert."""

from dataclasses import replace
from decimal import Decimal
from fractions import Fraction

import numpy as np

from evidence.core.errors import EvidenceError
from evidence.files.tables import titles
from evidence.files.tables.cells import CellKind, Stored
from evidence.files.tables.table import Column, DataTable


def _percentage(level: Fraction) -> Stored:
    return Stored(f"{Decimal(100 * level.numerator) / level.denominator:f}%")


def with_levels_as_numbers(table: DataTable) -> DataTable:
    """P5, 95th and median in a column of percentiles become percentages."""
    for column in table.having("percentile"):
        if (column.kinds == CellKind.TEXT).any():
            cells = list(column.cells)
            for k in np.flatnonzero(column.kinds == CellKind.TEXT):
                if (level := titles.level_of(cells[k])) is not None:
                    cells[k] = _percentage(level)
            table = table.with_columns([replace(Column.of(column.number, cells), title=column.title, role=column.role)])
    return table


def with_experts(table: DataTable) -> DataTable:
    """Each row of a wide table is a whole distribution, so several rows must be those of experts."""
    if len(table) == 1 or table.having("expert"):
        return table
    names = table.having("label")
    if names and (not names[0].title or titles.stem(names[0].title) in ("name", "id")):
        return table.with_roles({names[0]: "expert"})
    named = names[0].reference if names else '"..."'
    raise EvidenceError(
        f'each of {table.places(slice(None))} states a distribution; pick one, as in rows = "{table.rows[0]}", '
        f"or, if they are experts on one quantity, say columns = {{ expert = {named} }}"
    )


def lengthened(table: DataTable) -> DataTable:
    """One row for each cell of a wide table, with the value and its percentile."""
    quantiles = table.having("quantile")
    rows = np.repeat(np.arange(len(table)), len(quantiles))
    cells, kinds = (np.column_stack([getattr(each, part) for each in quantiles]).ravel() for part in ("cells", "kinds"))
    levels = [_percentage(titles.level_of(each.title) or Fraction(0)) for each in quantiles] * len(table)
    title = f"{quantiles[0].title} to {quantiles[-1].title}"
    columns = (
        Column(quantiles[0].number, cells, kinds, title, "value"),
        replace(Column.of(quantiles[-1].number, levels), title=title, role="percentile"),
        *(each[rows] for each in table.having("expert", "limit")),
    )
    long = replace(table, columns=columns, rows=table.rows[rows], set_off=table.set_off[rows])
    return long.without_rows(kinds == CellKind.BLANK, "only the percentiles that are blank")
