"""Envelopes as CSV: ours going out, and other tools' coming in to be audited."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from evidence.analysis.audit import ImportedEnvelope, ImportedIntervals
from evidence.analysis.comparison import Comparison, envelope_data
from evidence.core.errors import EvidenceError, listed, located, shown, suggest
from evidence.core.guard import guarded
from evidence.core.numbers import count
from evidence.core.storage import PathLike, write_text
from evidence.files.tables import titles
from evidence.files.tables.experts import Pooling
from evidence.files.tables.layout import WantedHeader, open_table
from evidence.files.tables.numbers import Numbers
from evidence.files.tables.options import Options
from evidence.files.tables.read import input_of
from evidence.files.tables.remarks import without_remarks
from evidence.files.tables.table import Column, DataTable
from evidence.results.result import Result

_ENVELOPES = (("value", "p_low", "p_high"), ("value", "lower", "upper"), ("value", "percentile"))
_INTERVALS = (("lower", "upper", "mass"), ("lower", "upper", "probability"), ("lower", "upper"))
_LARGEST_DIP = 0.02
"""Sampling noise can make another tool's CDF fall by this. One that falls further is an exceedance curve."""


def inert(cell: Any) -> Any:
    """Text that a spreadsheet would run as a formula, marked as text. Numbers pass as they are."""
    return "'" + cell if isinstance(cell, str) and cell.lstrip()[:1] in tuple("=+-@") else cell


def write_rows(path: PathLike, rows: Iterable[Sequence[Any]]) -> None:
    buffer = io.StringIO()
    csv.writer(buffer).writerows([inert(cell) for cell in row] for row in rows)
    text = buffer.getvalue()
    write_text(path, text if text.isascii() else "\ufeff" + text)  # Excel needs the mark to read UTF-8


@guarded
def write_envelope(source: Result | Comparison | Sequence[Comparison], path: PathLike) -> None:
    """Write bounds on the CDF as CSV: output, method, guarantee, threshold, lower, upper.

    Args:
        source: A result, a comparison for all its methods, or a list of comparisons.
        path: The CSV file.

    Example:
        >>> import evidence as ev
        >>> from pathlib import Path
        >>> ev.write_envelope(ev.independent(ev.Problem("x", {"x": ev.interval(0, 2)})), "envelope.csv")
        >>> Path("envelope.csv").read_text().splitlines()[0]
        'output,method,guarantee,threshold,lower,upper'
    """
    rows: list[list[Any]] = [["output", "method", "guarantee", "threshold", "lower", "upper"]]
    for each in source if isinstance(source, list | tuple) else [source]:
        if isinstance(each, Result):
            found = {each.method: envelope_data(*each.envelope())}
            output = each.problem.outputs[0]
        elif isinstance(each, Comparison):
            output = each.document["output"]
            found = {name: method["envelope"] for name, method in each.document["methods"].items()}
        else:
            raise EvidenceError(f"expected a result or a comparison, not {shown(each)}")
        for name, envelope in found.items():
            columns = (map(float, envelope[key]) for key in ("thresholds", "lower", "upper"))
            rows += [[output, name, envelope["guarantee"], *row] for row in zip(*columns, strict=True)]
    write_rows(path, rows)


def _rounding(columns: Sequence[Column]) -> float:
    """Half a unit in the last place, if the numbers look printed to a few decimals."""
    digits = max(
        map(len, (found for each in columns for found in re.findall(r"[.,](\d*)", " ".join(each.cells)))), default=0
    )
    return 0.5 * 10.0**-digits if 2 <= digits <= 8 else 0.0


def _of_method(table: DataTable, method: str | None) -> DataTable:
    column = next((each for each in table.columns if each.title.casefold() == "method"), None)
    known = column.distinct if column else []
    if method is None and len(known) > 1:
        raise EvidenceError(f"it holds several methods ({listed(known)}); choose one with method")
    if method is not None and method not in known:
        raise EvidenceError(f"it has no method {method!r}. {suggest(method, known)}")
    return table.without_rows(~column.among([method]), "other methods") if column and method else table


def _envelope(
    table: DataTable, used: Sequence[int], decimal: str | None, samples: int | None, label: str
) -> ImportedEnvelope:
    """`used` are the positions of the thresholds and of the one or two probabilities."""
    columns = [table.columns[i] for i in (used[0], used[1], used[-1])]
    numbers = Numbers(table, columns, decimal)
    x, lower, upper = (numbers.required(table, each).astype(float) for each in columns)
    scale = 100 if titles.is_percent(columns[-1].title) and upper.max(initial=0) > 1 else 1
    lower, upper = lower / scale, upper / scale
    for k in np.flatnonzero(~((lower >= 0) & (lower <= upper) & (upper <= 1 + 1e-9)))[:1]:
        raise EvidenceError(f"{table.place(k)}: [{lower[k]}, {upper[k]}] are not bounds on a probability")
    order = np.flatnonzero(np.isfinite(x))
    order = order[np.lexsort((upper[order], lower[order], x[order]))]
    # A step drawn as two points at one threshold has its value at the top.
    order = order[np.append(np.diff(x[order]) > 0, True)] if len(order) else order
    if not len(order) or min(np.diff(end[order]).min(initial=0) for end in (lower, upper)) < -_LARGEST_DIP:
        raise EvidenceError(
            "the bounds must be on one P(Y ≤ threshold), which rises; take 1 − p of an exceedance curve"
        )
    return ImportedEnvelope(x[order], lower[order], upper[order], samples, _rounding(columns[1:]) / scale, label)


@guarded
def read_envelope(
    path: PathLike,
    *,
    samples: int | None = None,
    method: str | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
) -> ImportedEnvelope | ImportedIntervals:
    r"""Another tool's result, for `audit`.

    Args:
        path: A table with the columns threshold, lower and upper, or with output intervals as lower and upper.
        samples: How many independent samples a sampled envelope rests on, so that noise is not held against it.
            Intervals with no masses count as one sample each.
        method: The method whose rows to take, if the table holds several.
        sheet: The sheet of a workbook.
        decimal: "," or ".", where the numbers do not show which.

    Example:
        >>> import evidence as ev
        >>> from pathlib import Path
        >>> _ = Path("theirs.csv").write_text("threshold,lower,upper\n1,0.4,0.6\n2,1,1\n")
        >>> ours = ev.independent(ev.Problem("x", {"x": ev.interval(0, 2)}))
        >>> ev.audit(ev.read_envelope("theirs.csv"), ours).verdict
        'not conservative'
    """
    samples, label = samples and count(samples, "samples"), method or f"the result in {Path(path).name}"
    with located(str(path)):
        search = WantedHeader(
            lambda header: titles.columns_of_form(titles.roles_of(header), _ENVELOPES + _INTERVALS),
            "the columns threshold, lower and upper, or lower and upper",
        )
        table = open_table(path, search, sheet=sheet)
        roles = titles.roles_of([each.title for each in table.columns])
        if used := titles.columns_of_form(roles, _ENVELOPES):
            for i in (i for i in used if roles.count(roles[i]) > 1):
                raise EvidenceError(f"{table.columns[i].name} and another column both give the {roles[i]}; keep one")
            table = without_remarks(table, [table.columns[i] for i in used], lambda: True)
            return _envelope(_of_method(table, method), used, decimal, samples, label)
        weighted = bool({"mass", "count", "probability"} & set(roles))
        options = Options(kind="focal" if weighted else None, decimal=decimal)
        elements, size = input_of(table, Path(path).name, options, Pooling(), {})
    return ImportedIntervals(elements, samples or (None if weighted else size), label)
