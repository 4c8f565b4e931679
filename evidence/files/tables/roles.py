"""The role of every column, from its title and its cells together."""

from collections.abc import Sequence

import numpy as np

from evidence.core.errors import EvidenceError
from evidence.files.tables import titles, words
from evidence.files.tables.cells import CellKind
from evidence.files.tables.companions import COMPANIONS
from evidence.files.tables.numbers import adds_up, roughly
from evidence.files.tables.options import Options, column_called
from evidence.files.tables.table import Column, DataTable

ENDS = ("value", "lower", "upper")
SHARES = ("mass", "count", "probability", "confidence", "percentile", "exceedance", "p_low", "p_high")
NAMES = ("label", "note", "expert", "parameter")
"""The roles of columns that name or describe rows."""


def _has_numbers(column: Column) -> bool:
    return bool(column.quantities.any())


def _is_whole(column: Column) -> bool:
    values = roughly(column)
    return bool(len(values) and (values == np.floor(values)).all())


def numbers_rows(column: Column) -> bool:
    """Whether a column runs 1, 2, 3 or the like. Summaries below it may break the run."""
    return _is_whole(column) and bool((np.diff(roughly(column)[:3]) == 1).all()) and _rises(column)


def _rises(column: Column) -> bool:
    values = roughly(column)
    return bool(np.isfinite(values).all() and (np.diff(values) > 0).all())


def holds_masses(column: Column) -> bool:
    """Whether its numbers make a whole, with or without a total below them."""
    values = roughly(column)
    return (
        len(values) > 0 and values.min() >= 0 and (adds_up(values) or (adds_up(values[:-1]) and adds_up(values[-1:])))
    )


def _role_of_n(table: DataTable, column: Column) -> str:
    """ "n" numbers the rows if it comes first and rises, and counts observations if it follows them."""
    follows = any(each.number < column.number for each in table.having(*ENDS, "result"))
    if not _has_numbers(column) or (not follows and _is_whole(column) and _rises(column)):
        return "label"
    if numbers_rows(column) and len(table) > 3:
        return "label"
    return "count" if follows and _is_whole(column) and not (numbers_rows(column) and len(table) > 1) else ""


def _is_level(column: Column) -> bool:
    """A column called "level" may as well hold water levels, or the floors of a building."""
    values = roughly(column)
    in_percent = "%" in column.title + column.cells[0]
    return len(values) > 0 and (in_percent or values.max() <= 1 or (values.max() >= 50 and values.max() <= 100))


def is_surely_a_share(column: Column) -> bool:
    """Whether a column holds probabilities or masses, even where no title names the values that they belong to."""
    if column.role == "count" or titles.stem(column.title) == "level":
        return False
    return column.role in ("percentile", "exceedance", "p_low", "p_high") or holds_masses(column)


def _role_of_sample(column: Column, others: Sequence[Column]) -> str:
    """It is the title of ids, unless its numbers are no ids or no `others` could be the observations."""
    if not column.holds_quantities:
        return "label"
    if not others:
        return "value"
    are_shares = all(each.role in SHARES for each in others)
    if not _is_whole(column):
        return "value" if are_shares else ""
    if not are_shares or (numbers_rows(column) and len(column.cells) > 1):
        return "label"
    if all(map(is_surely_a_share, others)):
        return "value"
    return "" if any(holds_masses(each) or (_rises(each) and _is_level(each)) for each in others) else "label"


def _confirmed(table: DataTable, column: Column) -> str:
    """The role that a title suggests, unless the cells speak against it."""
    role, others = column.role, [each for each in table.columns if each is not column and _has_numbers(each)]
    if role == "n":
        return _role_of_n(table, column)
    if role == "sample":
        return _role_of_sample(column, [each for each in others if each.role not in (*NAMES, *COMPANIONS, "n")])
    if role in SHARES and titles.unit_of(column.title) and not holds_masses(column):
        return ""  # "Mass (kg)" and "P (mg/L)" are measurements
    if words.folded(titles.stem(column.title)) == "level" and not titles.are_percentiles(column.distinct[:100]):
        return role if _is_level(column) else ""
    if role in ("parameter", "qualifier", "unit") and (column.kinds == CellKind.NUMBER).sum() > len(table) / 2:
        return "label" if role == "unit" else ""
    if role in (*ENDS, "result") and not _has_numbers(column):
        rivals = [each for each in others if each.role in ("value", "result", *("lower", "upper") * (role == "result"))]
        return "" if rivals else role
    if not column.title and column is table.columns[0] and others and _is_whole(column) and _rises(column):
        could_be_lower_ends = (
            not others[0].title and roughly(others[0]).min(initial=np.inf) > 1 and _is_whole(others[0])
        )
        return "" if could_be_lower_ends or (len(table) < 3 and not others[0].title) else "label"
    return role


def _stated(table: DataTable, options: Options) -> tuple[DataTable, set[int]]:
    """With the roles that the user gave, which no other column then has."""
    given = {column_called(table, name): role for role, name in options.columns}
    if len(given) < len(options.columns):
        raise EvidenceError("columns gives one column two roles")
    taken = set(given.values()) - {"label"}
    if taken & set(SHARES):
        taken |= set(SHARES) - ({"p_low", "p_high"} if taken & {"p_low", "p_high"} else set())
    if taken & set(ENDS) and options.kind != "percentiles":
        taken |= set(ENDS) if "value" in taken else {"value"}
    taken |= {"result", "quantile"} if taken & set(ENDS) else set()
    spare = {each: "spare" if each.role not in ("quantile", "expert") else "" for each in table.having(*taken)}
    return table.with_roles(spare | given), {each.number for each in given}


def _by_titles(table: DataTable) -> DataTable:
    header = [each.title for each in table.columns]
    roles = dict(zip(table.columns, titles.roles_of(header), strict=True))
    if titles.are_percentiles([each.title for each in table.columns if _has_numbers(each)]):
        roles |= {each: "quantile" for each in table.columns if titles.level_of(each.title) is not None}
    table = table.with_roles(roles)
    table = table.with_roles({each: _confirmed(table, each) for each in table.columns})
    for column in table.having("", "label") if not table.having("percentile", "quantile") else ():
        if not _has_numbers(column) and titles.are_percentiles(column.distinct[:100]):
            is_clear = words.folded(column.title) in ("", "statistic", "statistics", "stat")
            table = table.with_roles({column: "percentile" if is_clear else "doubtful"})
    return table


def with_roles(table: DataTable, options: Options) -> tuple[DataTable, set[int]]:
    """The table with the roles that are known so far, and the numbers of the columns whose role the user gave."""
    return _stated(_by_titles(table), options)
