"""What the user says about a table, checked, and the rows that it picks."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from evidence.core.errors import EvidenceError, listed, shown, suggest
from evidence.core.numbers import count
from evidence.files.tables import titles
from evidence.files.tables.cells import CellKind, bare, clean
from evidence.files.tables.table import Column, DataTable
from evidence.files.tables.words import folded
from evidence.rigorous.exact import Array

ROLES = (
    *("value", "lower", "upper", "mass", "count", "confidence", "percentile", "exceedance", "p_low", "p_high"),
    *("probability", "expert", "qualifier", "detected", "nondetect", "limit", "unit", "label"),
)
Spans = Sequence[tuple[int, int]]
_LAST_ROW = 2**40


@dataclass(frozen=True)
class Options:
    kind: str | None = None
    columns: Sequence[tuple[str, Any]] = ()
    """Pairs of a role and the title or number of a column."""
    where: Mapping[Any, Any] = field(default_factory=dict)
    rows: Spans = ()
    decimal: str | None = None
    detection_limit: Any = None
    plus_minus: str | None = None
    missing: Sequence[Any] | None = None


def several(given: Any) -> list[Any]:
    return list(given) if isinstance(given, list | tuple | set) else [given]


def table_of(given: Any, example: str) -> Mapping[Any, Any]:
    if given is not None and not isinstance(given, Mapping):
        raise EvidenceError(f"expected a table such as {example}, not {shown(given)}")
    return given or {}


def read_columns(given: Any) -> list[tuple[str, Any]]:
    pairs = []
    for key, names in table_of(given, 'columns = { lower = "van", upper = "tot" }').items():
        role = str(key).casefold() if str(key).casefold() in ROLES else titles.role_of(str(key))
        if role not in ROLES:
            raise EvidenceError(f"columns: {shown(key)} is not a role; the role comes first. {suggest(key, ROLES)}")
        pairs += [(role, name) for name in several(names)]
    return pairs


def read_rows(given: Any) -> Spans:
    """Text such as "3-9, 12", a pair of the first and the last, or a range."""
    if given is None:
        return ()
    if isinstance(given, range) and given and given.step == 1:
        given = (given[0], given[-1])
    if isinstance(given, list | tuple) and len(given) == 2:
        given = "-".join(str(count(each, "a row", 0)) for each in given)
    parts = [re.fullmatch(r"(\d{1,9}) ?(?:([-:]) ?(\d{1,9})?)?", clean(part)) for part in str(given).split(",")]
    spans = [(int(part[1]), int(part[3] or (_LAST_ROW if part[2] else part[1]))) for part in parts if part]
    if len(spans) < len(parts) or any(first > last for first, last in spans):
        raise EvidenceError(f'rows takes the file\'s row numbers, as in "3-9, 12" or [first, last], not {shown(given)}')
    return spans


def within(rows: Array, spans: Spans) -> Array:
    return np.asarray(np.any([(first <= rows) & (rows <= last) for first, last in spans], axis=0))


def matching(header: Sequence[str], name: Any) -> list[int]:
    """The positions of the titles that `name` means: exactly, or else in any letter case, or else without a unit."""
    text = clean(str(name))
    for spelling in (str, str.casefold, lambda title: folded(titles.stem(title)) or title):
        wanted = spelling(text) if spelling in (str, str.casefold) else folded(text)
        if found := [i for i, title in enumerate(header) if title and spelling(title) == wanted]:
            return found
    return []


def column_called(table: DataTable, name: Any) -> Column:
    header = [each.title for each in table.columns]
    by_number = [each for each in table.columns if type(name) is int and each.number == name]
    by_title = [table.columns[i] for i in matching(header, name)]
    if by_number and by_title and by_number != by_title:
        raise EvidenceError(
            f'{name} is both the title of a {table.column_word} and the number of another; write the title as "{name}"'
        )
    found = by_number or by_title
    if not found:
        raise EvidenceError(f"there is no {table.column_word} {shown(name)}. {suggest(name, filter(None, header))}")
    if len(found) > 1:
        numbers = listed(each.number for each in found)
        raise EvidenceError(f"several {table.column_word}s are called {shown(name)}; give the number of one: {numbers}")
    return found[0]


def _key(cell: Any) -> Any:
    """Equal for two spellings of one name or number."""
    text = clean(str(cell)).casefold().removesuffix(" 00:00:00")
    try:
        return float(bare(text).replace(",", ".")) if re.match(r"[-+]?\d", text) else text
    except ValueError:
        return text


def equal_to(column: Column, wanted: Any) -> Array:
    """Which cells are `wanted`, or one of several."""
    keys = set(map(_key, several(wanted)))
    return column.among(cell for cell in [*column.distinct, ""] if _key(cell) in keys)


def continued(column: Column) -> Column:
    """With each empty cell taking the name above it, as under a merged cell."""
    return column[np.maximum.accumulate(np.where(column.filled, np.arange(len(column.cells)), 0))]


def picked(table: DataTable, where: Mapping[Any, Any]) -> DataTable:
    for name, wanted in where.items():
        column = column_called(table, name)
        heads_groups = len(column.distinct) == column.filled.sum() < len(table) and column.kinds[0] != CellKind.BLANK
        if heads_groups and "" not in several(wanted):
            column = continued(column)
            table = table.with_columns([column]).noting(f"An empty cell of {column.name} continues the one above it.")
        for each in several(wanted):
            if not equal_to(column, each).any():
                raise EvidenceError(f"no row has {shown(each)} under {column.name}. {suggest(each, column.distinct)}")
        table = table.without_rows(~equal_to(column, wanted), f"{column.name} is not {shown(wanted)}")
    return table
