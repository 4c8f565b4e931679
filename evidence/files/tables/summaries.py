"""Leaving out totals, means and other statistics, with a label or without. Where in doubt, the user is asked."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from evidence.core.errors import EvidenceError, listed
from evidence.files.tables.arithmetic import COMPUTED, LONGEST_BLOCK, SummaryCheck, digits_of
from evidence.files.tables.forms import TableForm
from evidence.files.tables.labelled import Verdicts, by_label
from evidence.files.tables.numbers import Numbers, adds_up
from evidence.files.tables.table import Column, DataTable, any_filled, spans
from evidence.rigorous.exact import Array


def _without_totals_of_masses(table: DataTable, form: TableForm, numbers: Numbers) -> DataTable:
    """A total needs no label where its ends are blank, or where the masses above it are complete without it."""
    numeric, masses = table.having(*form.roles), table[form.roles[-1]]
    bare_mass = ~any_filled(each for each in numeric if each is not masses)
    ordinary = ~bare_mass & (np.arange(len(table)) < len(table) - 1)
    check, totals = SummaryCheck(table, numeric, numbers, ~bare_mass), np.zeros(len(table), bool)
    for k in np.flatnonzero(bare_mass).tolist():
        totals[k] = check.is_statistic(k, "sum", masses) or adds_up(check.values(masses)[k : k + 1], 1e-9)
    if (last := numbers.one(masses.cells[-1])) is not None and adds_up(np.array([float(last)]), 1e-9):
        totals[-1] |= SummaryCheck(table, numeric, numbers, ordinary).in_every_column(len(table) - 1, "sum")
    return table.without_rows(totals, "totals")


def _unlike_the_rest(table: DataTable) -> tuple[int, bool]:
    """Where the last rows begin whose names break the pattern of those above, and whether they have no names."""
    for column in table.having("label", "expert")[:1]:
        for is_blank, fits in ((True, re.compile(".")), (False, re.compile(r"(?!\d{4} ?- ?\d{4}$).*\d.*(?<!:)$"))):
            start = len(table)
            while start > max(2, len(table) - LONGEST_BLOCK) and not fits.match(column.cells[start - 1]):
                start -= 1
            if start < len(table) and all(map(fits.match, column.cells[:start])):
                return start, is_blank and not column.filled[start:].any()
    return len(table), False


def _is_beyond_chance(table: DataTable, check: SummaryCheck) -> bool:
    """Whether the last row is a total or a mean to more digits than a run like 1, 2, 3, 6 would be by chance."""
    cells, last = check.numeric[0].cells, len(table) - 1
    shown, last_place = digits_of(cells[last])
    is_finer = shown > 2 and all(last_place < digits_of(cell)[1] for cell in cells[:last][:100])
    is_total = shown > 1 and check.in_every_column(last, "sum")
    names = table.having("label")
    has_long_name = bool(names) and len(names[0].cells[last]) > 1 + max(map(len, names[0].cells[:last]))
    is_mean = (is_finer or has_long_name) and check.in_every_column(last, "mean")
    return last > 2 and (is_total or is_mean)


def _by_arithmetic(table: DataTable, numeric: Sequence[Column], numbers: Numbers) -> Verdicts:
    """For the last rows of data, where they bear no label that is known."""
    position, (start, is_unnamed) = np.arange(len(table)), _unlike_the_rest(table)
    is_odd, names = start < len(table), table.having("label", "expert")
    if not is_odd:
        breaks = position[table.set_off & (position >= len(table) - LONGEST_BLOCK)]
        start = int(breaks[-1]) if len(breaks) else len(table) - 1
    check, tail = SummaryCheck(table, numeric, numbers, position < start), range(start, len(table))
    if is_unnamed and len(tail) == 1 and check.in_every_column(start, "sum"):
        return position >= start, []
    if not is_odd and names and re.search(r"\d", names[0].cells[start]):
        is_doubtful = False  # it has a name like A4
    elif is_odd or table.set_off[start]:
        telling = list(COMPUTED) if is_odd else ["sum", "mean", "sd"]
        agrees = any(check.in_every_column(k, each) for k in tail for each in telling)
        is_doubtful = agrees or (is_odd and bool(table.set_off[start]))
    else:
        is_doubtful = _is_beyond_chance(table, check)
    return np.zeros(len(table), bool), list(tail) * is_doubtful


def _coincidences(table: DataTable, numeric: Sequence[Column], numbers: Numbers) -> list[str]:
    """Nothing tells 1, 2, 3 from 1, 2 and their total, so the reader of the result should know."""
    last, names = len(table) - 1, table.having("label", "expert")
    if last < 2 or (names and re.search(r"\d", names[0].cells[last])):
        return []
    check = SummaryCheck(table, numeric, numbers, np.arange(len(table)) < last)
    found = [each for each in ("sum", "mean") if check.in_every_column(last, each)]
    return [
        f"The last {table.place(last)} counts as data, though it equals the {each} of the others." for each in found
    ]


def _settled(table: DataTable, sure: Array, doubtful: list[int], is_picked: bool) -> DataTable:
    if doubtful and not is_picked:
        span = np.arange(table.rows[0], table.rows[-1] + 1)
        others = np.setdiff1d(span, table.rows[doubtful])
        raise EvidenceError(
            f"{table.places(doubtful)} ({listed(map(table.quoted, doubtful[:3]))}) could be a summary or part of the "
            f'data; say rows = "{spans(span)}" to count it'
            + (f', or rows = "{spans(others)}" to leave it out' if len(others) else "")
        )
    if doubtful:
        table = table.noting(f"As picked, {table.places(doubtful)} ({table.quoted(doubtful[0])}) counts as data.")
    names = listed(dict.fromkeys(table.quoted(k) for k in np.flatnonzero(sure)[:LONGEST_BLOCK]))
    table = replace(table, set_off=table.set_off | np.append(False, sure[:-1]))  # what follows a summary stands apart
    return table.without_rows(sure, f"summaries: {names}")


def without_summaries(
    table: DataTable, form: TableForm, numbers: Numbers, unread: Sequence[int], *, is_picked: bool
) -> DataTable:
    """Labels in the columns numbered `unread` are names. Rows in doubt count if the user `is_picked` them."""
    table = _settled(table, *by_label(table, form, numbers, unread), is_picked)
    if form.kind == "focal" and len(table) > 1:
        return _without_totals_of_masses(table, form, numbers)
    if form.kind == "data" and len(table) > 2:
        table = _settled(table, *_by_arithmetic(table, table.having(*form.roles), numbers), is_picked)
        return table.noting(*_coincidences(table, table.having(*form.roles), numbers))
    return table
