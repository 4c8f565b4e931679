"""A table of text that keeps account: it gives up rows and columns only for a reason, which it remembers."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from evidence.core.errors import listed, shown
from evidence.files.tables.cells import CellKind, kind_of
from evidence.rigorous.exact import Array

_PLAIN_NUMBERS = re.compile(r"(?:-?[0-9]++(?:[.,][0-9]++)?+(?:[eE][+-]?[0-9]{1,3})?+\0)*+")
_CELLS_AT_ONCE = 5000
_MOST_GROUPS = 200
_ALIKE = str.maketrans("23456789", "11111111")


def _by_shape(function: Callable[[str], Any], cells: Sequence[str]) -> list[Any]:
    """`function` of each cell, for one that treats the digits 1 to 9 alike. A million dates have only a few shapes."""
    shapes = "\0".join(cells).translate(_ALIKE).split("\0")
    shapes = shapes if len(shapes) == len(cells) else list(cells)
    known = {shape: function(shape) for shape in set(shapes)}
    return list(map(known.__getitem__, shapes))


@dataclass(frozen=True, eq=False)
class Column:
    """The cells under one title. `number` counts the file's columns from 1."""

    number: int
    cells: Array
    kinds: Array
    title: str = ""
    role: str = ""

    @staticmethod
    def of(number: int, texts: Sequence[str]) -> Column:
        cells = np.empty(len(texts), object)
        cells[:] = texts
        kinds = np.full(len(cells), CellKind.NUMBER, np.int8)
        for start in range(0, len(texts), _CELLS_AT_ONCE):
            some = slice(start, start + _CELLS_AT_ONCE)
            if not _PLAIN_NUMBERS.fullmatch("\0".join(texts[some]) + "\0"):
                kinds[some] = _by_shape(kind_of, texts[some])
        return Column(number, cells, kinds)

    def __getitem__(self, rows: Any) -> Column:
        return replace(self, cells=self.cells[rows], kinds=self.kinds[rows])

    @property
    def name(self) -> str:
        """What a message calls it."""
        return shown(self.title, 40) if self.title else f"no. {self.number}"

    @property
    def reference(self) -> str:
        """What an option calls it."""
        return f'"{self.title}"' if self.title and self.title.isprintable() else str(self.number)

    @property
    def filled(self) -> Array:
        return np.asarray(self.kinds != CellKind.BLANK)

    @property
    def quantities(self) -> Array:
        return self.kinds >= CellKind.NUMBER

    @property
    def holds_quantities(self) -> bool:
        """Whether at least half of what it holds are numbers or the like."""
        return bool(2 * self.quantities.sum() >= max(1, self.filled.sum()))

    @cached_property
    def distinct(self) -> list[str]:
        return list(dict.fromkeys(self.cells[self.filled]))

    @property
    def is_varied(self) -> bool:
        """Whether it has so many different cells that they name rows, and cannot be flags or groups of rows."""
        return len(set(self.cells[: 2 * _MOST_GROUPS])) > _MOST_GROUPS or len(self.distinct) > _MOST_GROUPS

    def containing(self, sign: str) -> Array:
        """Which cells have a sign in them."""
        is_anywhere = sign in "".join(self.cells.tolist())
        return self.among(cell for cell in (self.distinct if is_anywhere else ()) if sign in cell)

    def texts_like(self, test: Callable[[str], Any]) -> Array:
        """Which cells are words that pass a test, which must not tell the digits 1 to 9 apart."""
        passes = np.isin(self.kinds, (CellKind.TEXT, CellKind.NONDETECT))
        passes[passes] = _by_shape(lambda cell: bool(test(cell)), self.cells[passes].tolist())
        return passes

    def among(self, texts: Iterable[str]) -> Array:
        """Which cells are one of `texts`."""
        wanted = set(texts)
        if not wanted:
            return np.zeros(len(self.cells), bool)
        return np.fromiter(map(wanted.__contains__, self.cells), bool, len(self.cells))


@dataclass(frozen=True, eq=False)
class DataTable:
    columns: tuple[Column, ...]
    rows: Array
    """The file's own numbers of the rows."""
    set_off: Array
    """Which rows have a blank row above them."""
    separator: str | None = None
    transposed: bool = False
    left_out: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    @staticmethod
    def of(texts: Sequence[Sequence[str]], separator: str | None = None, first_row: int = 1) -> DataTable:
        """From columns of equal length. Blank rows and columns hold nothing to account for, and go here."""
        columns = [Column.of(number, cells) for number, cells in enumerate(texts, 1) if any(cells)]
        kept = np.flatnonzero(any_filled(columns))
        steps = np.diff(kept, prepend=kept[:1])
        double_spaced = len(steps) > 3 and steps[1:].min() > 1
        set_off = steps > (steps[1:].min() if double_spaced else 1)
        return DataTable(tuple(each[kept] for each in columns), kept + first_row, set_off, separator)

    def __len__(self) -> int:
        return len(self.rows)

    def line(self, k: int) -> list[str]:
        return [each.cells[k] for each in self.columns]

    def groups(self) -> list[list[Column]]:
        """The columns, parted where the file has a blank one."""
        groups: list[list[Column]] = []
        for column in self.columns:
            if not groups or column.number > groups[-1][-1].number + 1:
                groups.append([])
            groups[-1].append(column)
        return groups

    def having(self, *roles: str) -> list[Column]:
        return [each for each in self.columns if each.role in roles]

    def __getitem__(self, role: str) -> Column:
        return self.having(role)[0]

    def place(self, k: int, column: Column | None = None) -> str:
        """A row, or a cell, as the user finds it in the file."""
        return self.places([k]) + (f", {self.column_word} {column.name}" if column else "")

    def places(self, rows: Any) -> str:
        numbers = np.unique(self.rows[rows])
        return f"{'column' if self.transposed else 'row'}{'s' * (len(numbers) > 1)} {spans(numbers)}"

    @property
    def column_word(self) -> str:
        return "row" if self.transposed else "column"

    def quoted(self, k: int) -> str:
        """The first words of a row."""
        return shown(next(filter(None, self.line(k)), ""), 30)

    def without_rows(self, gone: Array, reason: str) -> DataTable:
        """`gone` is a mask."""
        if not gone.any():
            return self
        kept = np.flatnonzero(~gone)
        blanks_so_far = np.cumsum(self.set_off)[kept]
        return replace(
            self,
            columns=tuple(each[kept] for each in self.columns),
            rows=self.rows[kept],
            set_off=np.diff(blanks_so_far, prepend=0) > 0,
            left_out=(*self.left_out, f"{self.places(gone)} ({reason})"),
        )

    def without_columns(self, gone: Sequence[Column], reason: str) -> DataTable:
        if not gone:
            return self
        names = f"{self.column_word}{'s' * (len(gone) > 1)} {listed((each.name for each in gone), 20)}"
        numbers = {each.number for each in gone}
        kept = tuple(each for each in self.columns if each.number not in numbers)
        return replace(self, columns=kept, left_out=(*self.left_out, f"{names} ({reason})"))

    def with_columns(self, changed: Iterable[Column]) -> DataTable:
        """With other titles, roles or spellings for some columns."""
        by_number = {each.number: each for each in changed}
        return replace(self, columns=tuple(by_number.get(each.number, each) for each in self.columns))

    def with_roles(self, roles: Mapping[Column, str]) -> DataTable:
        return self.with_columns(replace(column, role=role) for column, role in roles.items())

    def noting(self, *notes: str) -> DataTable:
        return replace(self, notes=(*self.notes, *notes))


def any_quantity(columns: Iterable[Column]) -> Array:
    """Which rows have a number, or the like, in one of these columns."""
    return np.asarray(np.any([each.quantities for each in columns], axis=0))


def any_filled(columns: Iterable[Column]) -> Array:
    return np.asarray(np.any([each.filled for each in columns], axis=0))


def spans(numbers: Array, most: int = 12) -> str:
    """Rising whole numbers as "2-5, 9"."""
    breaks = np.flatnonzero(np.diff(numbers) > 1)
    firsts, lasts = numbers[np.append(0, breaks + 1)], numbers[np.append(breaks, -1)]
    return listed((str(a) if a == b else f"{a}-{b}" for a, b in zip(firsts, lasts, strict=True)), most)
