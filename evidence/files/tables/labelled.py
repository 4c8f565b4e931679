"""Which rows that bear the name of a statistic are summaries.

A label is a hint and the arithmetic is evidence: "Somme" is a total if it equals the sum, and otherwise a river.
"""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from evidence.files.tables import titles, words
from evidence.files.tables.arithmetic import COMPUTED, LONGEST_BLOCK, SummaryCheck
from evidence.files.tables.cells import Aggregate, CellKind
from evidence.files.tables.forms import TableForm
from evidence.files.tables.numbers import Numbers, adds_up
from evidence.files.tables.roles import NAMES
from evidence.files.tables.table import Column, DataTable, any_quantity
from evidence.inputs.evidence.elements import MASS_ROUNDING
from evidence.rigorous.exact import Array

Verdicts = tuple[Array, list[int]]
"""A mask of the rows that are summaries, and the positions of those that may be."""


@dataclass(frozen=True)
class _Label:
    text: str
    statistic: str
    is_sure: bool
    """Whether the word can mean nothing else."""
    column: Column
    leads: bool
    """Whether it is the first cell of its row."""


def _named_percentiles(column: Column) -> list[int]:
    """The last rows that are labelled like P95 or 75%, unless that is how the column names its rows."""
    last = range(max(0, len(column.cells) - LONGEST_BLOCK), len(column.cells))
    if not last or titles.level_of(column.cells[0]) is not None or column.cells[0][:1] in "pPqQ":
        return []
    return [k for k in last if re.fullmatch(r"[pPqQ](50|75|9[059])|\d+%", column.cells[k])]


def _labels(table: DataTable, numeric: Sequence[Column], unread: Sequence[int]) -> dict[int, _Label]:
    """The rows that bear the name of a statistic."""
    labels, begun = dict[int, _Label](), np.zeros(len(table), bool)
    for column in table.columns:
        if (column.role in (*NAMES, "spare") or column in numeric) and column.number not in unread:
            for k in np.flatnonzero(column.texts_like(words.statistic_of)).tolist():
                text = column.cells[k]
                # Beside a name, a word in place of the number is a result. So is "LOD" in any column of numbers.
                is_result = (column in numeric and begun[k]) or (
                    column.kinds[k] != CellKind.TEXT and column.role != "label"
                )
                if (found := words.statistic_of(text)) and not is_result and text[0] != "<":
                    labels.setdefault(k, _Label(text, *found, column, not begun[k]))
        for k in _named_percentiles(column) if column.role in ("label", "spare") and not begun.any() else ():
            labels.setdefault(k, _Label(column.cells[k], "other", False, column, True))
        begun |= column.filled
    return dict(sorted(labels.items()))


def _recurring_names(labels: Mapping[int, _Label], check: SummaryCheck) -> set[int]:
    """A word that labels several rows is a name, such as N for north, unless each of them bears it out."""
    rows = defaultdict[str, list[int]](list)
    for k, label in labels.items():
        if not (label.is_sure and label.leads) and not (k - 1 in labels and labels[k - 1].is_sure and label.leads):
            rows[label.text.casefold()].append(k)
    several = (each for each in rows.values() if len(each) > 1)
    return {k for each in several if not all(check.in_any_column(j, labels[j].statistic) for j in each) for k in each}


def _is_odd(label: _Label, ordinary: Array) -> bool:
    """Whether a word stands among names such as A1 and A2."""
    names = list(filter(None, label.column.cells[ordinary[:LONGEST_BLOCK]]))
    return 2 * sum(bool(re.search(r"\d", name)) for name in names) > max(2, len(names)) and label.column.role == "label"


@dataclass(frozen=True)
class _Indications:
    """What speaks for a labelled row being a summary."""

    agrees: bool
    """Its number is that statistic."""
    is_refuted: bool
    """Its number is not, though that could be checked, and nothing but the label sets the row apart."""
    is_apart: bool
    goes_on: bool
    """From a summary above it."""
    is_at_top: bool


def _is_summary(label: _Label, signs: _Indications) -> bool | None:
    """None where that is in doubt."""
    is_limit, is_placed_so = label.statistic == "limit" and signs.is_at_top, signs.is_apart or signs.goes_on
    if label.column.role not in (*NAMES, "spare"):  # it stands where a number should, so the row is no observation
        return label.statistic != "limit" and (label.is_sure or is_placed_so)
    if label.is_sure and signs.agrees:
        return True
    if label.is_sure and label.leads:
        return True if is_placed_so or is_limit else None
    if label.column.role in ("note", "parameter") or signs.is_refuted:
        return False
    if signs.agrees + signs.is_apart + signs.goes_on > 1:
        return True
    is_an_expert = label.column.role == "expert" and not (signs.agrees or signs.goes_on)
    return None if (signs.agrees or is_limit or is_placed_so) and not is_an_expert else False


def by_label(table: DataTable, form: TableForm, numbers: Numbers, unread: Sequence[int]) -> Verdicts:
    numeric, sure = table.having(*form.roles), np.zeros(len(table), bool)
    labels = _labels(table, numeric, unread)
    if labels and form.kind == "focal" and adds_up(numbers.of(table[form.roles[-1]]), MASS_ROUNDING):
        labels = {k: each for k, each in labels.items() if each.is_sure}  # the masses need the other rows
    for column in numeric if table.separator is None else ():
        sure |= [isinstance(cell, Aggregate) for cell in column.cells]
    ordinary = ~sure
    ordinary[list(labels)] = False
    for k in _recurring_names(labels, SummaryCheck(table, numeric, numbers, ordinary)):
        ordinary[k] = not sure[k]
        del labels[k]
    check, doubtful = SummaryCheck(table, numeric, numbers, ordinary), []
    positions = np.flatnonzero(ordinary & any_quantity(numeric))
    first, last = (positions[0], positions[-1]) if len(positions) else (len(table), -1)
    is_checkable = all((each.kinds == CellKind.NUMBER).all() for each in numeric)
    for k, label in labels.items():
        agrees, is_alone = check.in_any_column(k, label.statistic), k - 1 not in labels and k + 1 not in labels
        is_set_off = table.set_off[k] and (k + 1 in labels or table.set_off[k : k + 2].all())
        stands_out = bool(is_set_off or _is_odd(label, positions))
        signs = _Indications(
            agrees=agrees,
            is_refuted=is_checkable and label.statistic in COMPUTED and is_alone and not (agrees or stands_out),
            is_apart=bool(k > last) or stands_out,
            goes_on=bool(k > 0 and sure[k - 1] and not table.set_off[k]) or (not len(positions) and len(labels) > 2),
            is_at_top=bool(k < first),
        )
        verdict = True if sure[k] else _is_summary(label, signs)
        sure[k] = bool(verdict)
        doubtful += [k] * (verdict is None)
    return sure, doubtful
