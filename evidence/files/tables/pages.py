"""The cells of a text file or a data frame, before anything is known of what they mean."""

import csv
import io
import numbers
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import islice, zip_longest
from typing import Any

import numpy as np

from evidence.core.errors import EvidenceError
from evidence.files.tables.cells import CellKind, Stored, clean
from evidence.files.tables.table import DataTable

_SEPARATORS = ("\t", ";", ",", "|", " ")
_ROWS_AT_ONCE = 500
"""Rows are turned into columns a few at a time, since a million small lists are slow to keep."""
FRAME_TITLES = 0
"""The number of the row with a data frame's titles, so that its first row of values is row 1."""
_MOST_CELLS = 100_000_000


def columns_of(rows: Iterable[Sequence[str]]) -> list[list[str]]:
    """Rows of any lengths as columns of one length."""
    columns: list[list[str]] = []
    height, remaining = 0, iter(rows)
    while some := list(islice(remaining, _ROWS_AT_ONCE)):
        parts = list(zip_longest(*some, fillvalue=""))
        if max(len(parts), len(columns)) * (height + len(some)) > _MOST_CELLS:
            raise EvidenceError(f"the sheet spans more than {_MOST_CELLS:,} cells; copy the table to a file of its own")
        columns += [[""] * height for _ in parts[len(columns) :]]
        for column, part in zip_longest(columns, parts):
            column.extend(part or [""] * len(some))
        height += len(some)
    return columns


def separators(text: str) -> Sequence[str]:
    """Those that may separate the cells, the likeliest first."""
    declared = re.match(r'"?sep=(.)"?\n', text)
    return [declared[1]] if declared and declared[1] != '"' else _SEPARATORS


def _records(text: str, separator: str) -> Iterator[list[str]]:
    lines: Iterable[str] = io.StringIO(text)
    if separator == " ":
        lines = (line.strip().replace("# ", "#", 1) for line in lines)
    try:
        yield from csv.reader(lines, delimiter=separator, skipinitialspace=separator != "\t")
    except csv.Error as error:
        raise EvidenceError(f"this is not a readable table ({error}); is a quotation mark left open?") from None


def text_page(text: str, separator: str, most_rows: int | None = None) -> DataTable:
    columns = columns_of(islice(_records(text, separator), most_rows))
    tidy = str.strip if text.isascii() else clean
    return DataTable.of([list(map(tidy, column)) for column in columns], separator)


def cell_text(value: Any) -> str:
    """A value from a workbook or a data frame."""
    if isinstance(value, str):
        return clean(value)
    text = str(value)
    if text in ("None", "nan", "NaT", "<NA>"):
        return ""
    return Stored(text) if isinstance(value, numbers.Number) and not isinstance(value, bool) else text


def is_frame(source: Any) -> bool:
    """Whether this is a data frame or a series of pandas or Polars, neither of which is imported."""
    return hasattr(source, "to_numpy") and (hasattr(source, "to_frame") or hasattr(source, "columns"))


def frame_page(frame: Any) -> DataTable:
    frame = frame if hasattr(type(frame), "columns") else frame.to_frame()
    if hasattr(frame, "get_columns"):
        named = [(series.name, series) for series in frame.get_columns()]
    else:
        index = frame.index  # it holds names, or just counts the rows
        levels = [index.get_level_values(k) for k in range(index.nlevels)]
        named = [(each.name, each) for each in levels if each.name or each.dtype.kind != "i"] + list(frame.items())
    columns = []
    for name, series in named:
        title = " ".join(map(cell_text, name)) if isinstance(name, tuple) else cell_text(name)
        columns.append(["" if title.startswith("Unnamed: ") else str(title), *map(cell_text, series.to_numpy())])
    page = DataTable.of(columns, first_row=FRAME_TITLES)
    is_title = page.rows == FRAME_TITLES  # a title such as 2019 is no observation
    return page.with_columns(
        replace(each, kinds=np.where(is_title & each.filled, CellKind.TEXT, each.kinds)) for each in page.columns
    )
