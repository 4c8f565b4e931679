"""Inputs from tables of focal elements, data, percentiles or nested intervals."""

import math
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from evidence.core.errors import EvidenceError, listed, located, one_of
from evidence.core.guard import guarded
from evidence.files.tables import flags, titles, wide
from evidence.files.tables.experts import Pooling, of_chosen_expert, pooled
from evidence.files.tables.forms import WIDE, TableForm, with_form
from evidence.files.tables.layout import WantedHeader, open_table
from evidence.files.tables.mixing import of_one_quantity, of_one_unit
from evidence.files.tables.numbers import Numbers
from evidence.files.tables.options import (
    Options,
    column_called,
    matching,
    picked,
    read_columns,
    read_rows,
    several,
    table_of,
)
from evidence.files.tables.quantities import Intervals, without_blanks
from evidence.files.tables.remarks import without_remarks
from evidence.files.tables.roles import ENDS, holds_masses
from evidence.files.tables.statements import KINDS, read_statements
from evidence.files.tables.summaries import without_summaries
from evidence.files.tables.table import DataTable
from evidence.inputs.base import Input
from evidence.inputs.evidence.elements import exact_ends
from evidence.inputs.spec import folded

_KIND_IN_WORDS = {"focal": "focal elements", "nested_intervals": "nested intervals"}


def _search(options: Options) -> WantedHeader:
    named = [name for _, name in options.columns if isinstance(name, str)]
    stated = [(role, name) for role, name in options.columns if role != "label" and isinstance(name, str)]

    def wanted(header: Sequence[str]) -> list[int]:
        if not all(matching(header, name) for name in named):
            return []
        roles = ["value" if role == "result" else role for role in titles.roles_of(header)]
        for role, name in stated:
            roles = ["" if each == role else each for each in roles]
            for i in matching(header, name):
                roles[i] = role
        if not stated and titles.are_percentiles(header):
            return [i for i, title in enumerate(header) if titles.level_of(title) is not None]
        found = titles.columns_of_form(roles, [form for _, form in titles.FORMS])
        return found or [i for name in named for i in matching(header, name)]

    expected = "the columns lower, upper and mass, or a column of numbers"
    return WantedHeader(wanted, expected, any_title=True, rows=options.rows)


def _require_rows(table: DataTable) -> DataTable:
    if not len(table):
        raise EvidenceError(f"no row is left to read; left out are {'; '.join(table.left_out)}")
    return table


def _rows_with_values(
    table: DataTable, form: TableForm, options: Options, expert: str | None
) -> tuple[DataTable, Numbers]:
    """The table without the rows that state nothing about the quantity, and the reader of its numbers."""
    filters = [column_called(table, name).number for name in options.where]
    labels = [column_called(table, name).number for role, name in options.columns if role == "label"]

    def has_whole_masses() -> bool:
        return form.kind == "focal" and holds_masses(table[form.roles[-1]])

    is_one_table = bool(options.rows or table.having("parameter") or (form.kind == "focal" and table.having("expert")))
    table = without_remarks(table, table.having(*form.roles), lambda: is_one_table or has_whole_masses())
    table = _require_rows(picked(_require_rows(table), options.where))
    numbers = Numbers(table, table.having(*form.roles, "limit"), options.decimal)
    table = _require_rows(without_summaries(table, form, numbers, filters, is_picked=bool(options.rows)))
    table = table.without_columns(table.having("spare"), "not used")
    table = wide.with_experts(table) if form == WIDE and not table.having("parameter") else table
    table = _require_rows(without_blanks(of_chosen_expert(table, expert), form.roles, options))
    if not (table.having("parameter") and has_whole_masses()):
        table = of_one_quantity(table, [*filters, *labels])
    table = flags.with_flags_accounted(table, [*filters, *labels])
    return of_one_unit(table, table.having(*set(form.roles[:2]) & {*ENDS, "quantile"}, "limit")), numbers


def _interpretations(form: TableForm, options: Options) -> list[str]:
    """What a reader could not tell from the roles alone."""
    if options.kind is None and form.roles == ("lower", "upper"):
        return ["The table has no masses, so its rows count as equally likely observations."]
    if form.roles[-1] == "count":
        return ["The masses are in proportion to the counts."]
    is_guessed = options.kind is None and form.kind == "percentiles" and form.roles[-1] == "probability"
    return ["The probabilities are taken as cumulative, P(X ≤ value)."] * is_guessed


def _account(table: DataTable, form: TableForm, name: str) -> list[str]:
    """What was read, and what was not."""
    by_role: dict[str, list[str]] = {}
    for column in table.columns:
        by_role.setdefault("label" if column.role == "note" else column.role, []).append(column.name)
    roles = "; ".join(f"{role} {listed(names)}" for role, names in by_role.items())
    size = f"{len(table):,} {'column' if table.transposed else 'row'}{'s' * (len(table) > 1)}"
    read = f"Read {size} of {name} as {_KIND_IN_WORDS.get(form.kind, form.kind)}: {roles}."
    return [read, *[f"Left out: {'; '.join(table.left_out)}."] * bool(table.left_out), *table.notes]


def input_of(
    table: DataTable, name: str, options: Options, pooling: Pooling, passed_on: Mapping[str, Any]
) -> tuple[Input, int]:
    """The input that a table states, and how many rows state it. `passed_on` goes to the constructor."""
    table, form = with_form(table, options)
    table, numbers = _rows_with_values(wide.with_levels_as_numbers(table), form, options, pooling.expert)
    account, size = _account(table, form, name), len(table)
    if form == WIDE:
        table, form = wide.lengthened(wide.with_experts(table)), TableForm("percentiles", ("value", "percentile"))
    reader = Intervals(
        table, numbers, options, *exact_ends(passed_on.get("low", -math.inf), passed_on.get("high", math.inf))
    )
    statements = read_statements(reader, form)
    censored = [note for role in form.roles[: 1 if "value" in form.roles else 2] for note in reader.notes(table[role])]
    if form.kind in ("focal", "nested_intervals") and censored:  # their constructors take no limits
        passed_on = {key: value for key, value in passed_on.items() if key not in ("low", "high")}
    result = pooled(table, statements, pooling, passed_on)
    result.notes += (*_interpretations(form, options), *account, *censored)
    return result, size


@guarded
def read_table(
    path: Any,
    *,
    kind: str | None = None,
    column: str | int | None = None,
    columns: Mapping[str, Any] | None = None,
    where: Mapping[Any, Any] | None = None,
    rows: Any = None,
    detection_limit: Any = None,
    plus_minus: str | None = None,
    missing: Any = None,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    expert: str | None = None,
    rule: str | None = None,
    weights: Any = None,
    frame: Any = None,
    **options: Any,
) -> Input:
    r"""An input from a table. Its `notes` say what was read and what was left out.

    A cell such as <0.05 or 1-2 is an interval.

    Args:
        path: A CSV, TSV or xlsx file, or a pandas or Polars data frame or series.
        kind: "focal", "data", "percentiles" or "nested_intervals". By default the header tells.
        column: The column of observations, by title or by number from 1.
        columns: Titles by their roles, as in {"lower": "van", "upper": "tot"}.
        where: Rows by their cells, as in {"site": ["A", "B"]}.
        rows: Rows by their numbers in the file, as in "3-9, 12".
        detection_limit: The limit that a cell such as ND stands under.
        plus_minus: "interval" to read 5 ± 1 as [4, 6].
        missing: The words that stand for no value.
        sheet: The sheet of a workbook.
        decimal: "," or ".", where the numbers do not show which.
        encoding: A code page other than Windows-1252.
        expert: If a column names experts, the one to take.
        rule: Otherwise, how to `combine` them. By default, as a mixture.
        weights: The experts' weights in a mixture.
        frame: The range that gets the conflict under Yager's rule.
        **options: Those of the kind's constructor, such as `normalise`, `confidence`, `low` or `high`.

    Example:
        >>> import evidence as ev
        >>> from pathlib import Path
        >>> _ = Path("lead.csv").write_text("Well,Lead\nW1,0.12\nW2,<0.05\nW3,0.3\nW4,0.08\n")
        >>> ev.read_table("lead.csv", low=0).cdf(0.03)
        [0, 0.25] (exact)
    """
    is_file = isinstance(path, str | os.PathLike)
    with located(str(path) if is_file else "table"):
        stated = Options(
            kind="data" if column is not None else None if kind is None else one_of(kind, KINDS, "kind of table"),
            columns=[*read_columns(columns), *[("value", column)] * (column is not None)],
            where=table_of(where, 'where = { parameter = "lead" }'),
            rows=read_rows(rows),
            decimal=decimal,
            detection_limit=detection_limit,
            plus_minus=None if plus_minus is None else one_of(plus_minus, ["interval"], "meaning of ±"),
            missing=None if missing is None else several(missing),
        )
        table = open_table(path, _search(stated), sheet=sheet, encoding=encoding)
        name = Path(path).name if is_file else "the data frame"
        return input_of(table, name, stated, Pooling(expert, rule, weights, frame), folded(options))[0]
