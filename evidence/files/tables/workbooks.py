"""The cells of an xlsx workbook."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from decimal import Decimal
from itertools import repeat
from typing import Any

from evidence.core.errors import EvidenceError, suggest
from evidence.files.tables.cells import Aggregate, Stored
from evidence.files.tables.pages import cell_text, columns_of
from evidence.files.tables.table import DataTable

_CENSORED_FORMAT = re.compile(r'["\\]?([<>≤≥])')
_OVER_ONE_COLUMN = re.compile(
    r"(?:SUM|SUBTOTAL|AVERAGE|MEDIAN|STDEV|VAR|MIN|MAX|COUNT|GEOMEAN|PERCENTILE|QUARTILE)[A-Z.]*"
    r"\((?:\d+,)?\$?([A-Z]+)\$?\d+:\$?\1\$?\d+"
)


def _text(cell: Any, written: Any) -> str:
    """`cell` has the stored result, and `written` the same cell's formula, if the workbook has any."""
    formula = str(getattr(written.value, "text", written.value)) if written and written.data_type == "f" else ""
    text = cell_text(cell.value)
    if isinstance(text, Stored) and re.search(r'(?<!["\\])%', cell.number_format or ""):
        text = Stored(f"{Decimal(text).scaleb(2):f}%")  # as the user sees it, so that it is not divided again
    if isinstance(text, Stored) and (sign := _CENSORED_FORMAT.match(cell.number_format or "")):
        text = sign[1] + text  # a laboratory's way to show <0.05 and still have a number
    if formula and cell.value is None and cell.data_type == "n":
        text = "=" + formula.lstrip("= ").replace('"', "'")
    over = _OVER_ONE_COLUMN.search(formula)
    return Aggregate(text) if over and over[1] == written.column_letter else text


def _rows(sheet: Any, formulas: Any) -> Iterator[list[str]]:
    for each in filter(None, (sheet, formulas)):
        each.reset_dimensions()  # other programs often record them wrongly
    for row, written in zip(sheet.iter_rows(), formulas.iter_rows() if formulas else repeat(None), strict=False):
        yield list(map(_text, row, written or repeat(None)))


def _has_formulas(data: bytes) -> bool:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = (archive.read(name) for name in archive.namelist() if "worksheets/" in name)
        return any(re.search(rb"[<:]f[ >]", part) for part in parts)


def workbook_pages(data: bytes, wanted: str | None) -> dict[str, DataTable]:
    """The sheet `wanted`, or else every visible one, by name."""
    try:
        import openpyxl
    except ImportError:
        raise EvidenceError(
            "reading xlsx needs openpyxl: install the extra 'excel', or save the sheet as CSV"
        ) from None
    pages = {}
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which hold no numbers
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            # openpyxl gives results or formulas, never both, so a workbook with formulas is read twice.
            written = openpyxl.load_workbook(io.BytesIO(data), read_only=True) if _has_formulas(data) else None
            for sheet in book.worksheets:
                asked_for = sheet.title.casefold() == str(wanted).casefold()
                if asked_for or (wanted is None and sheet.sheet_state == "visible"):
                    pages[sheet.title] = DataTable.of(columns_of(_rows(sheet, written and written[sheet.title])))
    except EvidenceError:
        raise
    except Exception as error:  # openpyxl has no error type of its own for a damaged file
        raise EvidenceError(f"this is not a readable xlsx workbook ({type(error).__name__})") from None
    if not pages:
        raise EvidenceError(f"there is no sheet {wanted!r}. {suggest(wanted, book.sheetnames)}")
    return pages
