"""Inputs from tables of focal elements, data, percentiles or nested intervals."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from evidence.core.errors import EvidenceError, listed, located, one_of, shown, suggest
from evidence.core.numbers import Array, exact, plain
from evidence.core.storage import PathLike
from evidence.files import headers
from evidence.files.columns import Numbers, is_number
from evidence.files.sheets import Sheet, clean, read_sheet
from evidence.inputs.base import Input
from evidence.inputs.combine import combine
from evidence.inputs.elements import MASS_ROUNDING, focal
from evidence.inputs.empirical import data
from evidence.inputs.statements import nested_intervals, percentiles

# For each kind of table, the sets of columns that state it.
_FORMS: Sequence[tuple[str, tuple[str, ...]]] = (
    ("focal", ("lower", "upper", "mass")),
    ("nested_intervals", ("lower", "upper", "confidence")),
    ("percentiles", ("lower", "upper", "level")),
    ("focal", ("lower", "upper", "probability")),
    ("focal", ("lower", "upper", "least")),  # "belief" as a name for the mass
    ("nested_intervals", ("lower", "upper", "probability")),
    ("percentiles", ("lower", "upper", "probability")),
    ("percentiles", ("value", "least", "most")),
    ("percentiles", ("value", "lower", "upper")),
    ("percentiles", ("value", "level")),
    ("focal", ("value", "mass")),
    ("percentiles", ("value", "probability")),
    ("focal", ("value", "probability")),
    ("data", ("lower", "upper")),
    ("data", ("value",)),
)
_CONSTRUCTORS: Mapping[str, Any] = {
    "focal": focal,
    "percentiles": percentiles,
    "nested_intervals": nested_intervals,
    "data": data,
}


def _open(path: PathLike, column: str | None, sheet: str | None, encoding: str | None) -> tuple[Sheet, dict[str, int]]:
    def named(header: Sequence[str]) -> list[int]:
        return [i for i, title in enumerate(header) if title.casefold() == str(column).casefold()]

    if column is not None:
        table = read_sheet(
            path,
            lambda row: len(row) * bool(named(row)),
            f"the column {column!r}",
            sheet=sheet,
            encoding=encoding,
        )
        return table, {"value": named(table.header)[0]}
    forms = [set(form) for _, form in _FORMS]
    expected = 'the columns lower, upper and mass, or value (for data under another title, name its column = "...")'
    table = read_sheet(
        path,
        lambda row: 100 * (found := headers.score(row, forms)) + min(len(row), 99) * bool(found),
        expected,
        sheet=sheet,
        encoding=encoding,
    )
    return table, headers.roles_in(table.header)


def _form(sheet: Sheet, roles: Mapping[str, int], kind: str | None) -> tuple[str, tuple[str, ...]]:
    fitting = [(name, form) for name, form in _FORMS if set(form) <= roles.keys() and kind in (None, name)]
    if not fitting:
        raise EvidenceError(f"the columns {listed(sheet.header)} do not state {kind}")
    name, form = fitting[0]
    if kind is None and form == ("value", "lower", "upper"):
        raise EvidenceError(
            "lower and upper beside a value could bound it or its probability; "
            'say kind = "data" or kind = "percentiles"'
        )
    for i, title in enumerate(sheet.header) if kind is None and name == "data" else []:
        # A misspelt "mass" must not turn a body of evidence into equally likely observations.
        unread = i not in [roles[role] for role in form] and headers.role_of(title) not in ("label", "expert")
        if unread and any(map(is_number, sheet.columns[i][:50])):
            advice = suggest(title, ["mass", "lower", "upper", "confidence", "percentile"])
            raise EvidenceError(
                f"the column {title!r} holds numbers that would be ignored. {advice} "
                'For plain observations say kind = "data"'
            )
    return name, form


def _hundredth(values: Array) -> Array:
    if values.dtype == object or len(values) < 1000:
        return np.array([exact(value) / 100 for value in values], object)
    return np.array([float(f"{value!r}e-2") if "e" not in repr(value) else value / 100 for value in values.tolist()])


def _masses(values: Array, percent: bool) -> Array:
    total = float(values.sum())
    return _hundredth(values) if abs(total - 100) <= 100 * MASS_ROUNDING or (percent and total > 2) else values


def _one_source(
    kind: str, form: tuple[str, ...], columns: list[Array], percent: bool, options: dict[str, Any]
) -> Input:
    if kind == "focal":
        columns = [*(columns[:-1] * 2)[:2], _masses(columns[-1], percent)]
    elif kind != "data":
        first = 1 if form[0] == "value" else 2
        if max(each.max() for each in columns[first:]) > 1:
            columns = columns[:first] + [_hundredth(each) for each in columns[first:]]
    table = np.column_stack(columns)
    if kind == "percentiles" and form[0] == "lower":
        return percentiles([((lo, hi), p) for lo, hi, p in table.tolist()], **options)
    rows = table[:, 0] if len(columns) == 1 else table
    result: Input = _CONSTRUCTORS[kind](
        rows if table.dtype == float and kind in ("focal", "data") else rows.tolist(), **options
    )
    return result


def _check_rows(sheet: Sheet, form: tuple[str, ...], columns: list[Array]) -> None:
    """Faults that the constructors would find too, named here by the file's own row numbers."""
    read = dict(zip(form, columns, strict=True))
    for low, high in (("lower", "upper"), ("least", "most")):
        for k in np.flatnonzero(read[low] > read[high])[:1] if low in read and high in read else []:
            ends = (plain(exact(read[role][k])) for role in (low, high))
            raise EvidenceError(f"row {sheet.rows[k]}: the interval [{listed(ends)}] is reversed")
    for role in read.keys() - {"lower", "upper", "value"}:
        for k in np.flatnonzero((read[role] < 0) | (read[role] == np.inf))[:1]:
            raise EvidenceError(f"row {sheet.rows[k]}: {plain(exact(read[role][k]))} cannot be a mass or a probability")


def _experts(sheet: Sheet, column: int | None) -> dict[str, Any]:
    """The rows of each expert. An empty cell continues the name above it, as a merged cell does."""
    if column is None:
        return {"": slice(None)}
    rows: dict[str, list[int]] = {}
    spelling: dict[str, str] = {}
    name = ""
    for k, cell in enumerate(sheet.columns[column]):
        if not (name := clean(cell) or name):
            raise EvidenceError(f"row {sheet.rows[k]} names no expert")
        rows.setdefault(spelling.setdefault(name.casefold(), name), []).append(k)
    return rows


def _combined(sources: dict[str, Input], rule: str | None, weights: Any, frame: Any) -> Input:
    if isinstance(weights, Mapping):
        for name in weights.keys() ^ sources.keys():
            raise EvidenceError(f"the weights and the table's experts ({listed(sources)}) differ in {shown(name)}")
        weights = [weights[name] for name in sources]
    result: Input = combine(list(sources.values()), rule or "mixture", weights=weights, frame=frame)
    if rule is None and weights is None:
        result.notes += (
            f"The experts {listed(sources)} are mixed with equal weights; say rule or weights to change that.",
        )
    return result


def read_table(
    path: PathLike,
    *,
    kind: str | None = None,
    column: str | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    expert: str | None = None,
    rule: str | None = None,
    weights: Any = None,
    frame: Any = None,
    **options: Any,
) -> Input:
    """An input from a CSV, TSV or xlsx file. The header tells its `kind`: "focal", "data", "percentiles" or
    "nested_intervals". Other options, such as `normalise` or `confidence`, go to that constructor.

    If a column names experts, `expert` picks one; otherwise they are combined by `rule`, by default a mixture.
    """
    with located(str(path)):
        table, roles = _open(path, column, sheet, encoding)
        wanted = "data" if column is not None else kind and one_of(kind, _CONSTRUCTORS, "kind of table")
        name, form = _form(table, roles, wanted)
        numbers = Numbers(table, [roles[role] for role in form], decimal)
        columns = [numbers(roles[role]) for role in form]
        _check_rows(table, form, columns)
        if (
            wanted is None
            and form == ("value", "probability")
            and min(abs(columns[1].sum() - total) for total in (1, 100)) < 0.02
        ):
            raise EvidenceError(
                'the probabilities could be masses or cumulative; say kind = "focal" or kind = "percentiles"'
            )
        percent = headers.is_percent(table.header[roles[form[-1]]]) and not numbers.has_percent_signs(roles[form[-1]])
        groups = _experts(table, roles.get("expert"))
        if expert is not None:
            chosen = [each for each in groups if each.casefold() == str(expert).casefold()]
            if not chosen:
                raise EvidenceError(f"there is no expert {shown(expert)}. {suggest(expert, groups)}")
            groups = {chosen[0]: groups[chosen[0]]}
        elif (
            rule is None
            and weights is None
            and (name == "data" or (name == "focal" and _is_whole(columns[-1], groups)))
        ):
            groups = {"": slice(None)}
        sources = {}
        for who, rows in groups.items():
            with located(f"expert {who!r}" if who else f"read as {name}"):
                sources[who] = _one_source(name, form, [each[rows] for each in columns], percent, options)
                if wanted is None and form == ("lower", "upper"):
                    sources[who].notes += (
                        "The table has no masses, so its rows count as equally likely observations.",
                    )
        return _combined(sources, rule, weights, frame) if len(sources) > 1 else next(iter(sources.values()))


def _is_whole(masses: Array, groups: Mapping[str, Any]) -> bool:
    """Whether the masses make one body of evidence, in which the experts only label rows."""

    def complete(values: Array) -> bool:
        return any(abs(Fraction(float(values.sum())) / total - 1) <= MASS_ROUNDING for total in (1, 100))

    return complete(masses) and not all(complete(masses[rows]) for rows in groups.values())
