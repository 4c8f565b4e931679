"""The kind of table that the roles of its columns make, and the doubts that the user must settle."""

import re
from dataclasses import dataclass

import numpy as np

from evidence.core.errors import EvidenceError, listed, shown, suggest
from evidence.files.tables import titles, words
from evidence.files.tables.cells import CellKind
from evidence.files.tables.companions import COMPANIONS, with_companions, with_own_companions
from evidence.files.tables.numbers import roughly
from evidence.files.tables.options import Options, column_called
from evidence.files.tables.roles import ENDS, NAMES, SHARES, holds_masses, is_surely_a_share, numbers_rows, with_roles
from evidence.files.tables.table import Column, DataTable
from evidence.inputs.evidence.elements import MASS_ROUNDING


@dataclass(frozen=True)
class TableForm:
    kind: str
    roles: tuple[str, ...]


WIDE = TableForm("percentiles", ("quantile",))
"""The form of a table with a column for each percentile."""


def _fitting(table: DataTable, kind: str | None) -> TableForm | None:
    present = {each.role for each in table.columns}
    for name, roles in ((WIDE.kind, WIDE.roles), *titles.FORMS):
        needs_intervals = roles == ("value", "confidence") and "value" in present
        fits = set(roles) <= present and not (needs_intervals and CellKind.ENTRY not in table["value"].kinds)
        if fits and kind in (None, name):
            return TableForm(name, roles)
    return None


def _only_value(table: DataTable) -> Column:
    """The column of the values in a table whose titles do not tell."""
    candidates = [each for each in table.having("", *ENDS, *SHARES, "quantile") if each.quantities.any()]
    shares = [each for each in candidates if each.role in SHARES]
    unknown = [each for each in candidates if not each.role]
    if len(unknown) == 1 and len(candidates) == 1 + len(shares) and shares:
        are_classes = CellKind.ENTRY in unknown[0].kinds and [each.role for each in shares] == ["count"]
        may_be_ids = numbers_rows(unknown[0]) and shares[0].role in ("mass", "probability")
        if are_classes or (all(map(is_surely_a_share, shares)) and not may_be_ids):
            return unknown[0]
    if len(candidates) == 1:
        # Numbers beside words may be the masses of classes such as "low" and "high".
        only, has_classes = candidates[0], any(not each.quantities.any() for each in table.having(""))
        may_be_masses = bool(shares) or (len(table) > 1 and abs(roughly(only).sum() - 1) < MASS_ROUNDING)
        if not (has_classes and may_be_masses) and not (shares and is_surely_a_share(only)):
            return only
    if not any(each.title for each in table.columns):
        raise EvidenceError(
            f"found no header, and {table.place(0)} has several numbers; add a line such as lower,upper,mass, "
            "or count the columns from 1, as in columns = { lower = 1, upper = 2, mass = 3 }"
        )
    found = candidates or [each for each in table.columns if each.quantities.any()] or table.columns
    raise EvidenceError(
        f"the titles do not tell what the numbers under {listed(each.name for each in found)} are. Give each its "
        'role, as in columns = { lower = "...", upper = "...", mass = "..." }, or name a column of observations, '
        'as in column = "..."'
    )


def _refuse_split_numbers(table: DataTable, options: Options) -> None:
    """Where commas separate cells, a decimal comma or a thousands separator pushes digits past the last title."""
    titled = [each for each in table.columns if each.title]
    is_bare_list = not titled and len(table.columns) == 1 and options.decimal is None
    if is_bare_list and all("," in cell for cell in table.columns[0].cells):
        raise EvidenceError(
            'found no header to tell whether the commas separate cells; add one, or say decimal = "," if they do not'
        )
    beyond = [each for each in table.columns if titled and each.number == titled[-1].number + 1]
    for extra in beyond if table.separator == "," else ():
        last = titled[-1]
        pushed = last.quantities & extra.filled & (last.role in NAMES)
        for k in np.flatnonzero((extra.kinds == CellKind.NUMBER) | pushed).tolist():
            if re.match(r"\d", last.cells[k]) and not words.REMARK.match(next(filter(None, table.line(k)))):
                raise EvidenceError(
                    f"{table.place(k)} has more cells than the header's {last.number}: {shown(table.line(k))}. "
                    "With decimal commas, separate the cells by semicolons"
                )


def _refuse_year_as_title(table: DataTable, options: Options) -> None:
    """In a column with no header, 2019 above small numbers is more likely a title than one of them."""
    for column in table.having("value") if not any(each.title for each in table.columns) and not options.rows else ():
        is_year = re.fullmatch(r"(19|20)\d\d", column.cells[0])
        if is_year and len(table) > 1 and (np.abs(roughly(column[1:])) < int(column.cells[0]) / 2).all():
            raise EvidenceError(
                f'{table.place(0)} ({table.quoted(0)}) could be a title or a value; say rows = "{table.rows[1]}-" to '
                f'leave it out, or rows = "{table.rows[0]}-" to count it'
            )


def _refuse_doubts(table: DataTable, form: TableForm, options: Options) -> None:
    for role in (*form.roles, "expert"):
        if role != "quantile" and len(both := table.having(role)) > 1:
            raise EvidenceError(
                f"the columns {both[0].name} and {both[1].name} both give the {role}; "
                f"pick one, as in columns = {{ {role} = {both[0].number} }}"
            )
    if options.kind is not None:
        return
    if form.roles == ("value", "lower", "upper"):
        raise EvidenceError(
            "lower and upper beside a value could bound it or its probability; "
            'say kind = "data" or kind = "percentiles"'
        )
    for column in table.having("doubtful"):
        raise EvidenceError(
            f"{listed(column.distinct, 3)} under {column.name} could be percentiles or names; "
            f'say columns = {{ percentile = {column.reference} }} or kind = "data"'
        )


def _refuse_ignored_numbers(table: DataTable, form: TableForm, options: Options) -> None:
    """A misspelt "mass" must not turn a body of evidence into equally likely observations."""
    named_by_user = any(role in ENDS for role, _ in options.columns)
    for column in table.having("", *ENDS, *SHARES, "result"):
        is_number = column.kinds == CellKind.NUMBER
        is_stray = not column.title and 2 * is_number.sum() <= len(table)
        if column.role in form.roles or is_stray or not is_number.any() or not column.holds_quantities:
            continue
        if form == WIDE:
            if column.role == "mass":
                raise EvidenceError(
                    f"the column {column.name} would be ignored; give the experts' weights as weights = [...], "
                    f"and say columns = {{ label = {column.reference} }}"
                )
        elif not named_by_user or holds_masses(column) or column.role in SHARES or roughly(column).max(initial=0) <= 1:
            hint = suggest(column.title, ["mass", "lower", "upper", "confidence", "percentile"])
            used = listed(each.name for each in table.having(*form.roles))
            raise EvidenceError(
                f"the column {column.name} holds numbers that would be ignored. "
                + f"{hint} " * hint.startswith("Did")
                + f"Give it a role, as in columns = {{ mass = {column.reference} }} if it holds masses, "
                f"or columns = {{ label = {column.reference} }} if the observations are {used} alone"
            )


def _role_of_the_rest(column: Column) -> str:
    if column.holds_quantities or not column.filled.any() or column.role == "spare":
        return "spare"
    return "label" if column.title or column.number == 1 else "note"


def with_form(table: DataTable, options: Options) -> tuple[DataTable, TableForm]:
    """The table with a role for each column. That of numbers which play no part is "spare"."""
    table, stated = with_roles(table, options)
    filters = [column_called(table, name) for name in options.where]
    table = table.with_roles({each: "label" for each in filters if each.role in ("", "spare", "doubtful")})
    _refuse_split_numbers(table, options)
    table = with_companions(table, stated)
    if not table.having("value"):
        table = table.with_roles(dict.fromkeys(table.having("result"), "value"))
    if not _fitting(table, None):
        table = table.with_roles({_only_value(table): "value"})
    form = _fitting(table, options.kind)
    if form is None:
        needed = next(roles for kind, roles in titles.FORMS if kind == options.kind)
        raise EvidenceError(
            f"the columns {listed(each.name for each in table.columns)} do not state {options.kind}, "
            f"which takes columns such as {listed(needed)}"
        )
    _refuse_doubts(table, form, options)
    _refuse_year_as_title(table, options)
    table = with_own_companions(table, form.roles, stated)
    if (form.kind == "data" and options.kind is None) or form == WIDE:
        _refuse_ignored_numbers(table, form, options)
    others = [each for each in table.columns if each.role not in (*form.roles, *NAMES, *COMPANIONS)]
    return table.with_roles({each: _role_of_the_rest(each) for each in others}), form
