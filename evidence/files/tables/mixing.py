"""Checks that the rows of a table are all of one quantity, in one unit."""

from collections.abc import Sequence

import numpy as np

from evidence.core.errors import EvidenceError, listed, shown
from evidence.files.tables import titles, words
from evidence.files.tables.cells import CellKind, entry
from evidence.files.tables.table import Column, DataTable

_MOST_UNITS = 20


def _units_in_cells(table: DataTable, column: Column) -> list[tuple[str, str]]:
    first_rows: dict[str, int] = {}
    with_unit = np.zeros(len(table), bool)
    for k in np.flatnonzero(column.kinds == CellKind.ENTRY).tolist():
        if (found := entry(column.cells[k])) and found.unit:
            with_unit[k] = True
            first_rows.setdefault(found.unit, k)
    if first_rows and not titles.unit_of(column.title) and not table.having("unit"):
        for k in np.flatnonzero(np.isin(column.kinds, (CellKind.NUMBER, CellKind.ENTRY)) & ~with_unit)[:1]:
            first_rows["no unit"] = k
    return [(unit, table.place(k)) for unit, k in first_rows.items()]


def of_one_unit(table: DataTable, measured: Sequence[Column]) -> DataTable:
    """Units may stand in titles, in a column of their own, or behind the numbers."""
    found = [(unit, f"the title {each.name}") for each in measured if (unit := titles.unit_of(each.title))]
    found += [pair for each in measured for pair in _units_in_cells(table, each)]
    advice = ""
    for column in table.having("unit"):
        stated = [cell for cell in column.distinct if not words.MISSING.fullmatch(cell)][:_MOST_UNITS]
        if any(words.UNIT.fullmatch(cell) or not cell.replace(" ", "").isalnum() for cell in stated):
            found += [(cell, table.place(int(np.argmax(column.cells == cell)))) for cell in stated]
            advice = f', or pick one, as in where = {{ {column.reference} = "{stated[0]}" }}' * (len(stated) > 1)
    for unit, place in found:
        if words.unit_key(unit) != words.unit_key(found[0][0]):
            raise EvidenceError(
                f"{found[0][1]} has {found[0][0]}, but {place} has {unit}; convert the numbers to one unit{advice}"
            )
    return table.noting(f"The unit is {found[0][0]}; nothing is converted.") if found else table


def of_one_quantity(table: DataTable, settled: Sequence[int]) -> DataTable:
    """`settled` are the numbers of the columns that the user has picked from, or has called labels."""
    for column in table.having("parameter", "label"):
        if column.number in settled or (column.role == "label" and column.is_varied):
            continue
        groups = {cell.casefold(): cell for cell in reversed(column.distinct)}
        names = list(reversed(groups.values()))
        substances = sum(words.folded(name) in words.QUANTITIES for name in names)
        if len(names) > 1 and (column.role == "parameter" or substances > 1):
            raise EvidenceError(
                f"the column {column.name} names several quantities ({listed(shown(name, 30) for name in names)}); "
                f'pick one, as in where = {{ {column.reference} = "{names[0]}" }}'
            )
        controls = column.among(name for name in names if words.folded(name).rstrip("0123456789") in words.CONTROLS)
        for k in np.flatnonzero(controls)[:1]:
            raise EvidenceError(
                f"{table.place(k)} ({shown(column.cells[k])}) seems to be a control sample; pick the others with "
                f"where or rows, or keep it with columns = {{ label = {column.reference} }}"
            )
        if 1 < len(names) < column.filled.sum() and not titles.role_of(column.title):
            table = table.noting(
                f"Rows that differ in {column.name} ({listed(names, 4)}) are pooled; where picks some."
            )
    return table
